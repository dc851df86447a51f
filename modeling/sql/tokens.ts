import type { Dialect } from '../dialects/dialect';
import { duckdbDialect } from '../dialects/duckdb';
import { QUOTED_TEXT } from '../dialects/quoted-text';

const COMMENT = /--[^\n]*|\/\*[^]*?\*\//;
const WORD_OR_SIGN = /\w+|\S/;

function tokenPattern(fn: Dialect): RegExp {
  const kinds = [COMMENT, ...QUOTED_TEXT[fn.engine], WORD_OR_SIGN];
  return new RegExp(kinds.map(({ source }) => source).join('|'), 'g');
}

export interface Token {
  readonly text: string;
  /** The text in lower case, to compare with keywords. */
  readonly word: string;
  /** Its offset in the SQL. */
  readonly at: number;
  /** How many brackets are open around it. A bracket itself counts as inside. */
  readonly depth: number;
}

/** The words, literals and signs of some SQL, without its comments. The dialect decides where a string ends. */
export function tokensOf(sql: string, fn: Dialect = duckdbDialect): Token[] {
  let depth = 0;
  return [...sql.matchAll(tokenPattern(fn))]
    .filter(([text]) => !/^(?:--|\/\*)/.test(text))
    .map(({ 0: text, index }) => ({
      text,
      word: text.toLowerCase(),
      at: index,
      depth: /^[([{]$/.test(text) ? ++depth : /^[)\]}]$/.test(text) ? depth-- : depth,
    }));
}

/** Splits at each separator that stands outside all brackets. */
export function splitTokens(tokens: readonly Token[], separator: string): Token[][] {
  const parts: Token[][] = [[]];
  for (const token of tokens) {
    if (token.depth === 0 && token.text === separator) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}
