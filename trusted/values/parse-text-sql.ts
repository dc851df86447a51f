import { type DataType, isInteger, isNumeric } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { DateOrder, DecimalMark } from '../options';
import { PATTERNS } from './text-patterns';

/** How a column's doubtful values are to be read. Values that fit only one style never need it. */
export type Convention = DecimalMark | DateOrder;

/** Wide enough for any bigint, with room to see a fraction. */
const EXACT: DataType = { kind: 'decimal', precision: 38, scale: 12 };

/** Trimmed, with blank and `\N` as null. Nothing else is null in text: `NA` is a country. */
export function cleanText(text: string, fn: Dialect): string {
  const trimmed = fn.trim(text);
  return `case ${trimmed} when '' then null when ${fn.literal('\\N')} then null else ${trimmed} end`;
}

export function isFinite(number: string, fn: Dialect): string {
  return `abs(${number}) < ${fn.cast("'Infinity'", 'double')}`;
}

function parseNumber(text: string, type: DataType, convention: Convention | undefined, fn: Dialect): string {
  const point = `when ${fn.matches(text, PATTERNS.pointNumber)} then ${fn.replaceAll(text, PATTERNS.pointNoise, '')}`;
  const comma = `when ${fn.matches(text, PATTERNS.commaNumber)} then replace(${fn.replaceAll(text, PATTERNS.commaNoise, '')}, ',', '.')`;
  const canonical = `case ${convention === 'comma' ? `${comma} ${point}` : `${point} ${comma}`} end`;
  const exact = fn.tryCast(canonical, EXACT);
  const number = fn.tryCast(canonical, type);
  if (isInteger(type)) return `case when ${exact} % 1 = 0 then ${fn.tryCast(exact, type)} end`;
  return type.kind === 'decimal' ? number : `case when ${isFinite(number, fn)} then ${number} end`;
}

/** The usual form of a whole number, its prefix and then digits alone: a test for it, and the value where it holds. */
export function plainInteger(
  text: string,
  type: DataType,
  prefix: string,
  fn: Dialect,
): { isPlain: string; value: string } {
  const digits = prefix ? `substr(${text}, ${prefix.length + 1})` : text;
  return { isPlain: fn.matches(text, `^${prefix}[0-9]{1,9}$`), value: fn.tryCast(digits, type) };
}

/** A whole number, after letters such as `tt` if the column allows them. */
function parseInteger(
  text: string,
  type: DataType,
  prefix: string,
  convention: Convention | undefined,
  fn: Dialect,
): string {
  const { isPlain, value } = plainInteger(text, type, prefix, fn);
  const bare = prefix ? fn.replaceAll(text, `(?i)^\\s*${prefix}`, '') : text;
  // Nearly every value takes the first branch, which is many times cheaper. A plain cast will not do: DuckDB moves the
  // cast of a struct's field into the scan, ahead of the test.
  return `case when ${isPlain} then ${value} else ${parseNumber(bare, type, convention, fn)} end`;
}

/** A date as `y-m-d`, followed by its time of day if `time` is `$4`. */
function isoText(text: string, convention: Convention | undefined, time: '$4' | '', fn: Dialect): string {
  const rewrite = (pattern: string, order: string): string => fn.replaceAll(text, pattern, order + time);
  const part = (group: number): string => fn.cast(fn.extract(text, PATTERNS.yearLastDate, group), 'int');
  const monthFirst = convention === 'mdy' ? `${part(1)} <= 12` : `${part(2)} > 12`;
  return `case
    when ${fn.matches(text, PATTERNS.yearFirstDate)} then ${rewrite(PATTERNS.yearFirstDate, '$1-$2-$3')}
    when ${fn.matches(text, PATTERNS.compactDate)} then ${rewrite(PATTERNS.compactDate, '$1-$2-$3')}
    when ${fn.matches(text, PATTERNS.yearLastDate)} then
      case when ${monthFirst} then ${rewrite(PATTERNS.yearLastDate, '$3-$1-$2')} else ${rewrite(PATTERNS.yearLastDate, '$3-$2-$1')} end
    end`;
}

function parseDate(text: string, convention: Convention | undefined, fn: Dialect): string {
  const iso = `case when ${fn.matches(text, PATTERNS.isoDate)} then ${text} else ${isoText(text, convention, '', fn)} end`;
  return fn.tryCast(iso, 'date');
}

function parseTimestamp(text: string, convention: Convention | undefined, fn: Dialect): string {
  const withSeconds = fn.replaceAll(
    isoText(text, convention, '$4', fn),
    '([T ][0-9]{1,2}:[0-9]{2})($|[Z+-])',
    '$1:00$2',
  );
  return `case when ${fn.matches(withSeconds, PATTERNS.isoTimestamp)} then ${fn.parseTimestamp(withSeconds)} end`;
}

/** SQL that reads text as a scalar type, and gives null where the text is no such value. */
export function parseText(
  text: string,
  type: DataType,
  prefix: string | undefined,
  convention: Convention | undefined,
  fn: Dialect,
): string {
  if (isInteger(type)) return parseInteger(text, type, prefix ?? '', convention, fn);
  if (isNumeric(type)) return parseNumber(text, type, convention, fn);
  if (type.kind === 'date') return parseDate(text, convention, fn);
  if (type.kind === 'timestamp') return parseTimestamp(text, convention, fn);
  const isWord = (pattern: string): string => fn.matches(`lower(${text})`, pattern);
  return `case when ${isWord(PATTERNS.trueWord)} then true when ${isWord(PATTERNS.falseWord)} then false end`;
}
