// A CTE hides a relation of its name, on every engine. This lets a call such as `table('orders')` reach the table anyway.
import type { Dialect } from '../dialects/dialect';
import { type Token, tokensOf } from './tokens';

/** Characters of private use, which stand around the text of each call while we look for it. */
const CALL_START = '\uE000';
const CALL_END = '\uE001';

/** The words that may follow a relation and are not its alias. */
const CLAUSE_WORDS = new Set(
  `anti asof cluster cross distribute except fetch full group having inner intersect join lateral left limit minus natural
   offset on order pivot positional qualify right select semi sort tablesample union unpivot using where window`.split(
    /\s+/,
  ),
);

interface Cte {
  readonly name: Token;
  /** Whether the CTE's name may mean the CTE at this token. */
  readonly covers: (index: number) => boolean;
}

const nameOf = ({ word }: Token): string => word.replace(/^["`']|["`']$/g, '');

/** The index of the bracket that closes a depth, or else the number of tokens. */
function endOfDepth(tokens: readonly Token[], start: number, depth: number): number {
  const end = tokens.findIndex((token, index) => index > start && token.depth === depth && token.text === ')');
  return end < 0 ? tokens.length : end;
}

/** The CTEs of the `with` clause that starts at a token. */
function* ctesOfClause(tokens: readonly Token[], start: number, depth: number): Generator<Cte> {
  const isRecursive = tokens[start + 1]?.word === 'recursive';
  const queryEnd = endOfDepth(tokens, start, depth);
  const opensBody = (token: Token, index: number): boolean =>
    token.text === '(' && token.depth === depth + 1 && /^(?:as|materialized)$/.test(tokens[index - 1]?.word ?? '');
  let at = start + (isRecursive ? 2 : 1);
  for (;;) {
    const name = tokens[at];
    const bodyStart = tokens.findIndex((token, index) => index > at && opensBody(token, index));
    if (!name || bodyStart < 0 || bodyStart > queryEnd) return;
    const bodyEnd = endOfDepth(tokens, bodyStart, depth + 1);
    const scopeStart = isRecursive ? start : bodyEnd;
    yield { name, covers: (index) => index > scopeStart && index < queryEnd };
    if (tokens[bodyEnd + 1]?.text !== ',') return;
    at = bodyEnd + 2;
  }
}

function ctesOf(tokens: readonly Token[]): Cte[] {
  return tokens.flatMap(({ word, depth }, index) => (word === 'with' ? [...ctesOfClause(tokens, index, depth)] : []));
}

/** Whether the relation at a token goes by its own name in the rest of its query. */
function lacksAlias(tokens: readonly Token[], index: number): boolean {
  // DuckDB reads `alias: relation`, and `table relation` takes no alias.
  if (/^(?::|table)$/.test(tokens[index - 1]?.word ?? '')) return false;
  const next = tokens[index + 1]?.word;
  return next === undefined || /^[,);]$/.test(next) || CLAUSE_WORDS.has(next);
}

export function markCall(relation: string): string {
  return CALL_START + relation + CALL_END;
}

/** The text without the marks of `markCall`, and a test for whether a call wrote the text at an offset. */
function withoutMarks(marked: string): { text: string; isCall: (offset: number) => boolean } {
  const calls: [start: number, end: number][] = [];
  let text = '';
  for (const part of marked.split(CALL_START)) {
    const length = part.indexOf(CALL_END);
    if (length >= 0) calls.push([text.length, text.length + length]);
    text += part.replace(CALL_END, '');
  }
  return { text, isCall: (offset) => calls.some(([start, end]) => offset >= start && offset < end) };
}

/** Whether some SQL has a CTE with the name of one of these relations. */
export function hasNamesakeCte(sql: string, relations: readonly string[], fn: Dialect): boolean {
  if (!/\bwith\b/i.test(sql)) return false;
  return ctesOf(tokensOf(sql, fn)).some(({ name }) => relations.includes(nameOf(name)));
}

/**
 * Makes each marked call that a CTE would capture read a CTE of ours, which stands outside all of the author's. Every
 * line keeps its number. Gives undefined if no call is captured.
 */
export function freeCapturedCalls(marked: string, fn: Dialect): string | undefined {
  const { text, isCall } = withoutMarks(marked);
  const tokens = tokensOf(text, fn);
  const ctes = ctesOf(tokens);
  const outerCtes = new Set<string>();
  let freed = '';
  let copiedTo = 0;
  for (const [index, token] of tokens.entries()) {
    if (!isCall(token.at)) continue;
    const name = nameOf(token);
    const isQualifierOrAlias = tokens[index + 1]?.text === '.' || tokens[index - 1]?.word === 'as';
    if (isQualifierOrAlias || ctes.some((cte) => cte.name === token)) continue;
    if (!ctes.some((cte) => nameOf(cte.name) === name && cte.covers(index))) continue;
    const outerName = `_input_${name}`;
    outerCtes.add(`${outerName} as (select * from ${token.text})`);
    freed += text.slice(copiedTo, token.at) + outerName + (lacksAlias(tokens, index) ? ` as ${token.text}` : '');
    copiedTo = token.at + token.text.length;
  }
  if (outerCtes.size === 0) return undefined;
  return `with ${[...outerCtes].join(', ')} select * from (${freed}${text.slice(copiedTo)}) as _query\n`;
}
