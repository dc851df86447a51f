// The SQL that DuckDB accepts, but reads otherwise than Athena or Spark. What is on the agreed list never gets here.
import type { Target } from './agreed-sql';

/** A construct's operands, with undefined for each that is no constant. */
type Constants = readonly unknown[];

export interface Difference {
  /** Matches a construct as a warning shows it. */
  readonly on: RegExp;
  /** Tells the uses that mean the same on both engines. */
  readonly unless?: (constants: Constants, sql: string) => boolean;
  /** What the other engine does. */
  readonly there: string;
  /** What DuckDB does. */
  readonly here: string;
  /** DuckDB's SQL for what the other engine does. */
  readonly write: string;
}

const isTextWithout = (constant: unknown, signs: RegExp): boolean =>
  typeof constant === 'string' && !signs.test(constant);

const DECIMAL_DIVISION = /^(?:decimal \/ (?:decimal|whole)|whole \/ decimal)$/;
const EXTRACTS_DAY_OF_WEEK = /^(?:extract|date_?part)\('(?:dow|dayofweek)'/;

const ON_BOTH: readonly Difference[] = [
  {
    on: /^regexp_replace\(\w+, \w+, \w+\)/,
    // A pattern that is tied to the start matches once.
    unless: ([, pattern, replacement]) => isTextWithout(pattern, /^(?!\^)|\|/) && isTextWithout(replacement, /[$\\]/),
    there: 'replaces every match, and calls a group $1',
    here: 'replaces the first, and calls it \\1',
    write: "regexp_replace(x, pattern, replacement, 'g'), with \\1 for $1",
  },
  { on: /^concat\(/, there: 'gives null if a part is null', here: 'skips that part', write: 'x || y' },
  {
    on: /^date - date$/,
    there: 'gives an interval',
    here: 'gives a number of days',
    write: "date_diff('day', y, x) for the number, or to_days(x - y) for the interval",
  },
  {
    on: /^the type decimal$/,
    there: 'keeps no places',
    here: 'keeps three',
    write: 'decimal(38,0), or the places that you mean',
  },
  {
    on: /^count_if\(/,
    there: 'gives 0 for no rows',
    here: 'gives null',
    write: 'count(*) filter (where x)',
  },
  {
    on: /^array_position\(/,
    there: 'gives 0 for an item that is not there',
    here: 'gives null',
    write: 'case when x is not null then coalesce(list_position(x, item), 0) end',
  },
  {
    on: /^array_distinct\(/,
    there: 'keeps the order, and one null',
    here: 'keeps neither',
    write: 'list_filter(x, (item, place) -> list_position(x, item) = place)',
  },
  { on: /^element_at\(/, there: "gives a key's value", here: 'gives a list of it', write: 'x[key]' },
  {
    on: /^cast\((?:double|float) as text/,
    there: 'writes ten million as 1.0E7',
    here: 'writes 10000000.0',
    write: "printf('%.2f', x), with the format that you mean",
  },
];

const ON_ATHENA: readonly Difference[] = [
  { on: /^whole \/ whole$/, there: 'drops the fraction, so 1999 / 100 is 19', here: 'gives 19.99', write: 'x // y' },
  {
    on: DECIMAL_DIVISION,
    there: 'rounds to the places of the operands',
    here: 'gives a double with all its digits',
    write: 'cast(x / y as decimal(18,2)), with the places that you mean',
  },
  {
    on: /^avg\(decimal/,
    there: 'rounds to the places of the decimal',
    here: 'gives a double with all its digits',
    write: "cast(avg(x) as decimal(18,2)), with the decimal's own type",
  },
  {
    on: /^(?:try_)?cast\((?:double|float) as whole/,
    there: 'rounds 2.5 to 3',
    here: 'rounds it to 2',
    write: 'cast(round(x) as bigint)',
  },
  {
    on: /^try_cast\(text as whole/,
    there: "gives null for '1.5'",
    here: 'gives 2',
    write: "case when regexp_full_match(x, '[+-]?[0-9]+') then try_cast(x as bigint) end",
  },
  {
    on: /^date_diff\((?!'day', date, date)/,
    there: 'counts whole units, so 31 January to 1 February is 0 months',
    here: 'counts the boundaries between, which is 1',
    write: 'date_sub(unit, x, y)',
  },
  {
    on: /^(?:least|greatest)\(/,
    there: 'gives null if an operand is null',
    here: 'skips that operand',
    write: 'case when x is not null and y is not null then ... end around it',
  },
  {
    on: /^regexp_extract\(/,
    there: 'gives null if nothing matches',
    here: 'gives empty text',
    write: 'case when regexp_matches(x, pattern) then regexp_extract(x, pattern) end',
  },
  {
    on: /^split_part\(/,
    unless: ([, , place]) => place === 1,
    there: 'gives null past the last part',
    here: 'gives empty text',
    write: 'string_split(x, separator)[place]',
  },
  {
    on: /^substr(?:ing)?\(/,
    unless: ([, start]) => start !== 0,
    there: 'gives empty text for a start of 0',
    here: 'starts before the first letter',
    write: 'a start of 1, if you mean the first letter',
  },
  {
    on: /^[lr]?trim\(text\)/,
    there: 'also removes tabs and line breaks',
    here: 'removes only spaces',
    write: "the characters as a second operand: ' ' || chr(9) || chr(10) || chr(13)",
  },
  { on: EXTRACTS_DAY_OF_WEEK, there: 'gives 7 for Sunday', here: 'gives 0', write: 'isodow(x)' },
  {
    on: /^cast\(timestamp as text/,
    there: 'always writes the fraction of a second',
    here: 'leaves out a fraction of zero',
    write: "strftime(x, '%Y-%m-%d %H:%M:%S.%g')",
  },
];

const ON_SPARK: readonly Difference[] = [
  {
    on: DECIMAL_DIVISION,
    there: 'gives a decimal of six places or more',
    here: 'gives a double',
    write: 'cast(x / y as decimal(38,6)), with the places that you mean',
  },
  {
    on: /^(?:avg|mean)\(decimal/,
    there: 'gives a decimal with four more places',
    here: 'gives a double',
    write: 'cast(avg(x) as decimal(38,6)), for a decimal of two places',
  },
  {
    on: /^(?:try_)?cast\((?:double|float|decimal) as whole/,
    there: 'drops the fraction',
    here: 'rounds',
    write: 'cast(trunc(x) as bigint)',
  },
  {
    on: /^cast\(text as whole/,
    there: "gives 1 for '1.5', and null for text that is no number",
    here: 'gives 2, and fails',
    write: 'cast(trunc(try_cast(x as decimal(38,9))) as bigint)',
  },
  {
    on: /^round\((?:double|float), /,
    unless: ([, places]) => places === 0,
    there: 'rounds the digits that are shown, so 1.005 becomes 1.01',
    here: 'rounds the binary number, to 1.0',
    write: 'round(cast(cast(x as varchar) as decimal(38,18)), places)',
  },
  {
    on: /^an ascending order without nulls/,
    there: 'puts nulls first',
    here: 'puts them last',
    write: 'nulls first after it',
  },
  { on: /^log\(\w+\)/, there: 'takes the natural logarithm', here: 'takes that of base 10', write: 'ln(x)' },
  { on: /^whole \^ whole$/, there: 'gives an exclusive or', here: 'gives a power', write: 'xor(x, y)' },
  { on: /^dayofweek\(/, there: 'gives 1 for Sunday', here: 'gives 0', write: 'dayofweek(x) + 1' },
  { on: EXTRACTS_DAY_OF_WEEK, there: 'gives 1 for Sunday', here: 'gives 0', write: 'dayofweek(x) + 1' },
  { on: /^weekday\(/, there: 'gives 0 for Monday', here: 'gives 1', write: 'isodow(x) - 1' },
  {
    on: /^(?:extract|date_?part)\('second', timestamp/,
    there: 'keeps the fraction of a second',
    here: 'drops it',
    write: 'microsecond(x) / 1e6',
  },
  {
    on: /^regexp_extract(?:_all)?\(\w+, \w+\)/,
    there: 'gives the first group',
    here: 'gives the whole match',
    write: '1 as a third operand',
  },
  {
    on: /^split\(/,
    unless: ([, separator]) => isTextWithout(separator, /[\\^$.|?*+()[{]/),
    there: 'splits on a pattern',
    here: 'splits on plain text',
    write: 'regexp_split_to_array(x, pattern)',
  },
  {
    on: /^substr(?:ing)?\(\w+, \w+, /,
    unless: ([, start]) => start !== 0,
    there: 'reads a start of 0 as 1',
    here: 'gives one letter fewer',
    write: 'a start of 1',
  },
  { on: /^array_agg\(/, there: 'skips nulls', here: 'keeps them', write: 'array_agg(x) filter (where x is not null)' },
  {
    on: /^square or curly brackets$/,
    unless: (_, sql) => !/[\w)\]]\[\s*\d+\s*\]/.test(sql),
    there: 'counts the items of an array from 0',
    here: 'counts from 1',
    write: 'x[1] for x[0]',
  },
  {
    on: /^a backslash in text$/,
    there: 'reads it as an escape',
    here: 'keeps it',
    write: "'\\d' for '\\\\d', and chr(10) for '\\n'",
  },
  { on: /^hash\(/, there: 'uses Murmur3', here: 'uses a hash of its own', write: 'md5(x) on both sides' },
];

const DIFFERENCES: Readonly<Record<Target, readonly Difference[]>> = {
  athena: [...ON_BOTH, ...ON_ATHENA],
  spark: [...ON_BOTH, ...ON_SPARK],
};

/** How a construct of some SQL is known to differ between the target and DuckDB, if it is. */
export function differenceOf(
  target: Target,
  construct: string,
  constants: Constants,
  sql: string,
): Difference | undefined {
  return DIFFERENCES[target].find(({ on, unless }) => on.test(construct) && !unless?.(constants, sql));
}
