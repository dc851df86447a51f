// The SQL that means on Spark, or on Athena, what it means on DuckDB. The differential tests run every line here over
// awkward values, and a construct passes without a warning only if it occurs in one of them, with the same types.
import type { ColumnType } from '../column-types';
import type { Dialect } from './dialect';

/** Where SQL that was checked on DuckDB also runs. Glue is Spark, and Athena is tested as Trino. */
export type Target = 'spark' | 'athena';

/** The examples read a column `<name>_a` and a column `<name>_b` of each. No number in the second is zero. */
export const EXAMPLE_TYPES = {
  int: 'int',
  bigint: 'bigint',
  decimal: 'decimal(12,3)',
  double: 'double',
  float: 'float',
  text: 'string',
  date: 'date',
  timestamp: 'timestamp',
  boolean: 'boolean',
} as const satisfies Record<string, ColumnType>;

const WHOLE = ['int', 'bigint'];
const EXACT = [...WHOLE, 'decimal'];
const NUMBERS = [...EXACT, 'double'];
const TIMES = ['date', 'timestamp'];
const ANY = Object.keys(EXAMPLE_TYPES);
const DATE_PARTS = ['year', 'quarter', 'month', 'day'];
const TIME_PARTS = ['hour', 'minute', 'second'];

/** Every way to fill `$1`, `$2` and so on from the lists. */
function each(templates: string | readonly string[], ...lists: readonly (readonly string[])[]): string[] {
  return lists.reduce<string[]>(
    (texts, list, index) => [
      ...new Set(texts.flatMap((text) => list.map((choice) => text.replaceAll(`$${index + 1}`, choice)))),
    ],
    [templates].flat(),
  );
}

const over = (order: string): string => `over (partition by id_b order by ${order}, id_a nulls last)`;
const IN_ORDER = 'partition by id_b order by id_a nulls last';

export interface Examples {
  /** Expressions with a value for each row. */
  readonly rows: readonly string[];
  /** Expressions with a value for each group of rows. */
  readonly groups: readonly string[];
}

const EVERYWHERE: Examples = {
  rows: [
    ...each('$1_a $2 $1_b', ANY, ['=', '<', 'is distinct from']),
    ...each('int_a $1 int_b', ['<>', '!=', '<=', '>', '>=', 'is not distinct from']),
    ...each('$1_a < $2_b', NUMBERS, NUMBERS),
    ...each('float_a < $1_b', ['int', 'double']),
    ...each(['coalesce($1_a, $1_b)', 'nullif($1_a, $1_b)'], ANY),
    'date_a < timestamp_b',
    "date_a between date '2020-01-31' and date '2024-02-29'",
    "timestamp_a > timestamp '2020-01-31 00:00:00'",
    'int_a not in (1, int_b)',
    'boolean_a and not boolean_b or text_a is null',
    'case when boolean_a then int_a else decimal_b end',
    'if(boolean_a, text_a, text_b)',

    ...each('$1_a $3 $2_b', NUMBERS, NUMBERS, ['+', '-', '*']),
    ...each(['double_a / $1_b', '$1_a / double_b'], NUMBERS),
    ...each(['float_a $1 double_b', 'double_a $1 float_b'], ['+', '-', '*', '/']),
    ...each(['$1_a % $2_b', 'mod($1_a, $2_b)'], EXACT, EXACT),
    ...each(['-$1_a', 'abs($1_a)'], [...NUMBERS, 'float']),
    ...each('$2($1_a)', NUMBERS, ['sign', 'floor', 'ceil', 'ceiling', 'round']),
    ...each('round($1_a, $2)', EXACT, ['2', '0', '-1']),
    ...each('$2(abs($1_b))', NUMBERS, ['sqrt', 'ln', 'log10', 'log2']),
    ...each(['power($1_a, 2)', 'pow($1_a, 2)', 'power(abs($1_b), 0.5)', 'exp($1_a / 1e12)'], NUMBERS),

    ...each('cast($1_a as double)', [...NUMBERS, 'float']),
    ...each('cast($1_a as decimal(18,2))', EXACT),
    ...each(['cast(int_a as $1)', 'cast(boolean_a as $1)'], ['int', 'integer', 'bigint']),
    ...each('cast($2($1_a) as bigint)', ['decimal', 'double'], ['round', 'floor']),
    'round(double_a * 100) / 100',
    'cast(round(double_a * 100) as bigint) * 0.01',
    'cast(timestamp_a as date)',
    'cast(date_a as timestamp)',
    "cast('2024-02-29' as date)",

    'text_a || text_b',
    ...each('$1(text_a)', ['length', 'lower', 'upper']),
    ...each(['$1(text_a, 2)', '$1(text_a, 2, 3)'], ['substr', 'substring']),
    ...each("text_a $1 '$2'", ['like', 'not like'], ['%a%', '_ç%', '']),
    ...each("replace(text_a, '$1', text_b)", ['a', 'ã', '.']),
    ...each("translate(text_a, 'aç', '$1')", ['xc', 'x', '']),
    'position(text_b in text_a)',
    ...each("concat_ws('$1', text_a, text_b)", ['-', '']),

    ...each(['$2($1_a)', 'extract($2 from $1_a)'], TIMES, DATE_PARTS),
    ...each('$1(timestamp_a)', TIME_PARTS),
    ...each('extract($1 from timestamp_a)', ['hour', 'minute']),
    ...each('extract(week from $1_a)', TIMES),
    ...each("date_trunc('$2', $1_a)", TIMES, [...DATE_PARTS, 'week']),
    ...each("date_trunc('$1', timestamp_a)", TIME_PARTS),
    ...each("$1_a $2 interval '1' $3", TIMES, ['+', '-'], ['year', 'month', 'day']),
    ...each("timestamp_a $1 interval '90' $2", ['+', '-'], TIME_PARTS),

    ...each(`row_number() ${over('$1_a $2')}`, ANY, ['nulls last', 'desc nulls first']),
    ...each(`row_number() ${over('$1_a desc')}`, ['int', 'text']),
    ...each('$1 over (partition by id_b order by int_a nulls first)', [
      'rank()',
      'dense_rank()',
      'percent_rank()',
      'cume_dist()',
      'count(*)',
      'sum(decimal_a)',
    ]),
    ...each(`$1 over (${IN_ORDER})`, ['ntile(3)', 'lag(text_a)', 'lead(int_a, 2, 0)', 'last_value(text_a)']),
    'first_value(date_a) over (partition by id_b order by id_a desc)',
    `sum(int_a) over (${IN_ORDER} rows between 2 preceding and 1 following)`,
  ],
  groups: [
    'count(*)',
    ...each('$2$1_a)', ANY, ['count(', 'count(distinct ', 'min(', 'max(']),
    ...each(['sum($1_a)', 'sum(distinct $1_a)'], NUMBERS),
    ...each('$2($1_a)', [...WHOLE, 'double'], ['avg', 'stddev_samp', 'stddev_pop', 'var_samp', 'var_pop']),
    ...each('$1(boolean_a)', ['bool_and', 'bool_or']),
    'sum(int_a) filter (where boolean_a)',
  ],
};

const onlyOnSpark = (fn: Dialect): Examples => ({
  rows: [
    ...each('$1_a / $2_b', WHOLE, WHOLE),
    ...each(fn.divide('$1_a', '$2_b'), WHOLE, WHOLE),
    ...each('$2($1_a, $1_b)', ANY, ['least', 'greatest']),
    ...each(['$3($1_a, $2_b)', '$3($2_a, $1_b)'], ['int', 'decimal'], ['decimal', 'double'], ['least', 'greatest']),
    'ifnull(int_a, int_b)',
    'boolean_a is not true',
    ...each('cast($1_a as float)', NUMBERS),
    ...each('cast($1_a as string)', [...EXACT, 'date', 'boolean']),
    ...each(['text_a || $1_b', '$1_a || text_b'], [...WHOLE, 'date']),
    ...each("$1_a >= '2020-01-31'", TIMES),
    ...each('$1(text_a, 2)', ['left', 'right']),
    ...each('$1(text_a, text_b)', ['instr', 'contains']),
    ...each("$1(text_a, 4, '0')", ['lpad', 'rpad']),
    "text_a ilike '%Ç%'",
    'md5(text_a)',
    ...each('$2($1_a)', TIMES, ['last_day', 'dayofmonth', 'dayofyear', 'weekofyear']),
    ...each("date_part('$2', $1_a)", TIMES, DATE_PARTS),
    ...each('date_a $1 int_b', ['+', '-']),
    ...each('$1_a + interval 1 $2', TIMES, ['month', 'day']),
    'make_date(year(date_a), month(date_b), 1)',
    ...each(
      '(select count(*) from (values (1), (2), (2), (null)) as l (a) $1 join (values (1), (1), (null)) as r (b) on a $2 b)',
      ['semi', 'anti'],
      ['=', 'is not distinct from'],
    ),
  ],
  groups: [...each('$1(float_a)', ['sum', 'avg']), ...each('median($1_a)', [...WHOLE, 'double'])],
});

const ONLY_ON_ATHENA: Examples = {
  rows: [
    ...each(`row_number() ${over('$1_a')}`, ['int', 'text']),
    '"int_a"',
    "text_a || 'it''s'",
    "text_a || '\\n'",
    ...each('cast($1_a as varchar)', [...EXACT, 'date', 'boolean']),
    ...each('$1(text_a, text_b)', ['strpos', 'starts_with']),
    ...each("$1(text_a, 4, '0')", ['lpad', 'rpad']),
    "trim(both ' ' from text_a)",
    ...each('$2($1_a)', TIMES, ['week']),
    "date_diff('day', date_a, date_b)",
  ],
  groups: each('array_agg($1_a order by id_a nulls last)', ANY),
};

export function agreedSql(target: Target, fn: Dialect): Examples {
  const own = target === 'spark' ? onlyOnSpark(fn) : ONLY_ON_ATHENA;
  return { rows: [...EVERYWHERE.rows, ...own.rows], groups: [...EVERYWHERE.groups, ...own.groups] };
}
