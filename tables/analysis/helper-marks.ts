// Puts comments into SQL that tell the text of `fn`'s helpers from the text that the model's author wrote.
import type { Dialect } from '../../modeling/dialects/dialect';
import { duckdbDialect } from '../../modeling/dialects/duckdb';

export type Helper = Exclude<keyof Dialect, 'engine'>;

/** How many of a helper's first arguments are SQL. The rest are plain text, numbers or types. */
const SQL_ARGUMENTS: Readonly<Record<Helper, number>> = {
  literal: 0,
  identifier: 0,
  cast: 1,
  tryCast: 1,
  divide: 2,
  toWhole: 1,
  toDecimal: 1,
  round: 1,
  log: 1,
  average: 1,
  dayOfWeek: 1,
  daysBetween: 2,
  addDays: 2,
  addMonths: 2,
  trim: 1,
  isPadded: 1,
  fold: 1,
  concat: 1,
  startsWith: 2,
  editDistance: 2,
  matches: 1,
  replaceAll: 1,
  extract: 1,
  extractAll: 1,
  split: 1,
  array: 1,
  struct: 1,
  explode: 1,
  positions: 1,
  elementAt: 2,
  size: 1,
  slice: 3,
  contains: 2,
  join: 1,
  transform: 3,
  filter: 3,
  largest: 1,
  sortedSet: 1,
  hash: 1,
  toJson: 1,
  fromJson: 1,
  decode: 1,
  parseTimestamp: 1,
  fromZone: 1,
  toZone: 1,
  fromEpochMicros: 1,
};

const MARK = /\/\*fn:(\w*)\*\//g;

/** Says that the text after it is this helper's or, with no helper, the author's. */
function mark(helper = ''): string {
  return `/*fn:${helper}*/`;
}

/** Marks an argument of a helper as the author's text. */
function markArgument(sql: unknown, helper: string): unknown {
  if (typeof sql === 'string') return mark() + sql + mark(helper);
  if (Array.isArray(sql)) return sql.map((item) => markArgument(item, helper));
  if (typeof sql !== 'object' || sql === null) return sql;
  return Object.fromEntries(Object.entries(sql).map(([name, field]) => [name, markArgument(field, helper)]));
}

function markingHelper(helper: Helper): (...given: unknown[]) => string {
  const original = duckdbDialect[helper].bind(duckdbDialect) as (...given: unknown[]) => string;
  return (...given) => {
    const marked = given.map((each, index) => (index < SQL_ARGUMENTS[helper] ? markArgument(each, helper) : each));
    return mark(helper) + original(...marked) + mark();
  };
}

const HELPERS = Object.keys(SQL_ARGUMENTS) as Helper[];

/** DuckDB's dialect, with a mark wherever a helper's own text starts or ends. */
export const markingDialect: Dialect = {
  ...duckdbDialect,
  ...Object.fromEntries(HELPERS.map((helper) => [helper, markingHelper(helper)])),
};

/** Returns a function that gives the helper which wrote the text at an offset, if one did. */
export function helpersOf(sql: string): (offset: number) => Helper | undefined {
  const marks = [...sql.matchAll(MARK)];
  return (offset) => {
    const name = marks.findLast(({ index }) => index <= offset)?.[1];
    return name ? (name as Helper) : undefined;
  };
}
