import type { ColumnType, DataType } from '../column-types';

export type Literal = string | number | boolean | null;

/**
 * The SQL that DuckDB and Spark spell differently. Arguments are SQL expressions, except those named `value`, `name`,
 * `separator`, `pattern` and `replacement`, which are plain text. Positions start at 1. Patterns must keep to the
 * syntax that RE2 and Java share: no look-around and no back-references.
 */
export interface Dialect {
  readonly engine: 'duckdb' | 'spark';

  literal(value: Literal): string;
  identifier(name: string): string;
  /** Fails on a value that does not fit. Round a fraction first: the engines disagree on how to drop it. */
  cast(expression: string, type: ColumnType | DataType): string;
  /** Null for a value that does not fit. */
  tryCast(expression: string, type: ColumnType | DataType): string;
  /** Division of whole numbers, rounded toward zero. */
  divide(dividend: string, divisor: string): string;
  /** 1 on Sunday, 7 on Saturday. */
  dayOfWeek(date: string): string;

  /** Without spaces, tabs, line breaks and no-break spaces at either end. */
  trim(text: string): string;
  /** Whether `trim` would change the text. It may also say so of text that starts with a control character. */
  isPadded(text: string): string;
  /** Lower case, without accents and other combining marks, in every script. */
  fold(text: string): string;
  /** Whether the pattern is found anywhere in the text. */
  matches(text: string, pattern: string): string;
  /** Replaces every match. `$1` in the replacement stands for the first group. */
  replaceAll(text: string, pattern: string, replacement: string): string;
  /** A group of the first match, or the empty string. */
  extract(text: string, pattern: string, group: number): string;
  /** Every match, as an array. */
  extractAll(text: string, pattern: string): string;
  split(text: string, separator: string): string;

  array(elements: readonly string[]): string;
  struct(fields: Readonly<Record<string, string>>): string;
  /** A row per element. Use it as a whole item of a select list, once per select. */
  explode(array: string): string;
  /** The array 1..n for an array of n elements; explode it to walk arrays side by side. */
  positions(array: string): string;
  /** Null beyond the end. */
  elementAt(array: string, position: string): string;
  size(array: string): string;
  slice(array: string, position: string, count: string): string;
  contains(array: string, element: string): string;
  join(array: string, separator: string): string;
  transform(array: string, variable: string, body: string): string;
  filter(array: string, variable: string, condition: string): string;
  /** The greatest element. */
  largest(array: string): string;
  /** An aggregate: the distinct non-null values, in ascending order. */
  sortedSet(expression: string): string;

  /** A 64-bit hash. Its value differs between engines, so never store it. */
  hash(expressions: readonly string[]): string;
  toJson(expression: string): string;
  /** Null for text that is not JSON. */
  fromJson(text: string, type: ColumnType | DataType): string;
  /** Bytes read as UTF-8, or null if they are not that. */
  decode(bytes: string): string;
  /** ISO 8601 text as a time in UTC, or null. */
  parseTimestamp(text: string): string;
  /** The time in UTC at which the clocks of a zone, such as `America/Sao_Paulo`, showed this time. */
  fromZone(timestamp: string, name: string): string;
  /** What the clocks of a zone showed at this time in UTC. */
  toZone(timestamp: string, name: string): string;
  /** The timestamp that is so many microseconds after 1970 began. */
  fromEpochMicros(count: string): string;
}

export const WHITESPACE = ' \t\n\r\u00a0';

/** Renders a literal, given the engine's way to quote text. */
export function renderLiteral(value: Literal, quote: (text: string) => string): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`${value} has no SQL literal.`);
  return String(value);
}
