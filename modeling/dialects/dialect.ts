import { type ColumnType, type DataType, formatType, parseType } from '../column-types';

/** A value that can be written into SQL. */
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
  /** Fails on a value that does not fit. To drop a fraction use `toWhole` or `toDecimal`: the engines' casts disagree. */
  cast(expression: string, type: ColumnType | DataType): string;
  /** Null for a value that does not fit. */
  tryCast(expression: string, type: ColumnType | DataType): string;
  /** Division of whole numbers, rounded toward zero. */
  divide(dividend: string, divisor: string): string;
  /** The nearest whole number, as a bigint. A half goes away from zero. */
  toWhole(number: string): string;
  /** A double, rounded as `round(number * 10^places) / 10^places`. For a decimal, SQL's own `round` is exact. */
  round(number: string, places: number): string;
  /** A double, rounded by `round` to the places of a decimal type. The engines agree on up to 15 digits. */
  toDecimal(number: string, type: `decimal(${number},${number})`): string;
  /** The logarithm of a positive number. */
  log(number: string, base: number): string;
  /** An aggregate: the mean, as a double. */
  average(number: string): string;

  /** 1 on Sunday, 7 on Saturday. */
  dayOfWeek(date: string): string;
  /** Negative if `to` is the earlier day. A timestamp counts as its day. */
  daysBetween(from: string, to: string): string;
  /** A date. The count may be negative. */
  addDays(date: string, count: string): string;
  /** A date: the month's last day, if the month is too short. */
  addMonths(date: string, count: string): string;

  /** Without spaces, tabs, line breaks and no-break spaces at either end. */
  trim(text: string): string;
  /** Whether `trim` would change the text. It may also say so of text that starts with a control character. */
  isPadded(text: string): string;
  /** Lower case, without accents and other combining marks, in every script. */
  fold(text: string): string;
  /** The texts one after another, without those that are null. */
  concat(texts: readonly string[]): string;
  startsWith(text: string, start: string): string;
  /** The Levenshtein distance in bytes of UTF-8, so a letter outside ASCII may count more than once. */
  editDistance(text: string, other: string): string;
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

function round(number: string, places: number): string {
  if (!Number.isInteger(places)) throw new Error(`fn.round needs a whole number of places, not ${places}.`);
  const factor = `1e${Math.abs(places)}`;
  const [there, back] = places < 0 ? ['/', '*'] : ['*', '/'];
  return `(round(cast(${number} as double) ${there} ${factor}) ${back} ${factor})`;
}

/** The helpers that are one text on both engines, since it leaves neither a choice. */
export const COMMON_HELPERS: Pick<Dialect, 'toWhole' | 'toDecimal' | 'round' | 'log' | 'average'> = {
  toWhole: (number) => `cast(round(${number}) as bigint)`,
  round,
  toDecimal(number, declared) {
    const type = parseType(declared);
    if (type.kind !== 'decimal') throw new Error(`fn.toDecimal needs a type such as decimal(12,2), not ${declared}.`);
    return `cast(${round(number, type.scale)} as ${formatType(type)})`;
  },
  log(number, base) {
    if (!(base > 0 && base < Infinity) || base === 1) throw new Error(`fn.log cannot have the base ${base}.`);
    // A quotient of logarithms falls just short of 3 for 1,000.
    return base === 10 ? `log10(${number})` : `(ln(${number}) / ln(${base.toExponential()}))`;
  },
  average: (number) => `avg(cast(${number} as double))`,
};

/** Renders a literal, given the engine's way to quote text. */
export function renderLiteral(value: Literal, quote: (text: string) => string): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`${value} has no SQL literal.`);
  return String(value);
}
