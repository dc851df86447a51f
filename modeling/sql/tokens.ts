const TOKEN =
  /--[^\n]*|\/\*[^]*?\*\/|\$(\w*)\$[^]*?\$\1\$|[eE]'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|\w+|\S/g;

export interface Token {
  readonly text: string;
  /** The text in lower case, to compare with keywords. */
  readonly word: string;
  /** Its offset in the SQL. */
  readonly at: number;
  /** How many brackets are open around it. A bracket itself counts as inside. */
  readonly depth: number;
}

/** The words, literals and signs of some SQL, without its comments. */
export function tokensOf(sql: string): Token[] {
  let depth = 0;
  return [...sql.matchAll(TOKEN)]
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
