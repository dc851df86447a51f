import type { Dialect } from './dialect';

/** Spark's quoted name. DuckDB has no other use for a backtick, so it is safe to read as one token there too. */
const BACKTICK_NAME = /`(?:[^`]|``)*`/;

/** The strings and quoted names of each dialect. `'a\'` is a whole string in DuckDB, and only the start of one in Spark. */
export const QUOTED_TEXT: Readonly<Record<Dialect['engine'], readonly RegExp[]>> = {
  duckdb: [
    /\$(?<tag>\w*)\$[^]*?\$\k<tag>\$/,
    // Only a string that starts with E has backslash escapes.
    /[eE]'(?:[^'\\]|\\[^]|'')*'/,
    /'(?:[^']|'')*'/,
    /"(?:[^"]|"")*"/,
    BACKTICK_NAME,
  ],
  spark: [
    // Only a string that starts with R has no backslash escapes.
    /[rR]'[^']*'|[rR]"[^"]*"/,
    /'(?:[^'\\]|\\[^])*'/,
    /"(?:[^"\\]|\\[^])*"/,
    BACKTICK_NAME,
  ],
};
