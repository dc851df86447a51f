import { agreedSql } from '../../modeling/dialects/agreed-sql';
import { sparkDialect } from '../../modeling/dialects/spark';
import { expectChecksToFail } from '../support/check-cases';
import { expectDifferentAndWarned, useDifferential } from '../support/differential';
import { expectDistinctCounts } from '../support/distinct-cases';
import { SMALL_SPARK, useInstalledSpark } from './cluster';

jest.setTimeout(600_000);
beforeAll(useInstalledSpark);
const spark = useDifferential('spark', { fn: sparkDialect }, { sparkConf: SMALL_SPARK });

test.each(['rows', 'groups'])('all that is listed for %s agrees with DuckDB', async (kind) => {
  expect(await spark.differences(kind, (fn) => agreedSql('spark', fn)[kind])).toEqual({});
});

test('distinct rows are counted with bitmaps', () => expectDistinctCounts(spark.engine()));

test('every kind of check fails on data that breaks it', () => expectChecksToFail(spark.engine()));

const words = (fn) => fn.split('text_a', 'a');
const HELPERS = {
  rows: {
    literal: (fn) => [fn.literal("it's a \\n")],
    identifier: (fn) => [fn.identifier('int_a')],
    cast: (fn) => [fn.cast('int_a', 'string'), fn.cast('decimal_a', 'double')],
    tryCast: (fn) => [fn.tryCast('bigint_a', 'int')],
    divide: (fn) => [fn.divide('bigint_a', 'int_b')],
    toWhole: (fn) => ['double_a', 'decimal_a', 'float_a', 'int_a / 2'].map((number) => fn.toWhole(number)),
    round: (fn) =>
      ['double_a', 'double_a / 2', 'decimal_a', 'float_a'].flatMap((number) =>
        [2, 0, -1].map((places) => fn.round(number, places)),
      ),
    toDecimal: (fn) => ['double_a', 'float_a', 'decimal_a'].map((number) => fn.toDecimal(number, 'decimal(18,2)')),
    log: (fn) => [10, 2, 0.5].flatMap((base) => [fn.log('abs(double_b)', base), fn.log('abs(bigint_b)', base)]),
    dayOfWeek: (fn) => [fn.dayOfWeek('date_a'), fn.dayOfWeek('timestamp_a')],
    daysBetween: (fn) => [fn.daysBetween('date_a', 'date_b'), fn.daysBetween('timestamp_a', 'timestamp_b')],
    addDays: (fn) => [fn.addDays('date_a', 'int_b'), fn.addDays('timestamp_a', 'month(date_b)')],
    addMonths: (fn) => [fn.addMonths('date_a', 'int_b'), fn.addMonths('timestamp_a', 'month(date_b)')],
    trim: (fn) => [fn.trim('text_a')],
    isPadded: (fn) => [fn.isPadded('text_a')],
    fold: (fn) => [fn.fold('text_a')],
    concat: (fn) => [fn.concat(['text_a', "'-'", 'text_b']), fn.concat(['text_a', 'int_b'])],
    startsWith: (fn) => [fn.startsWith('text_a', 'text_b')],
    editDistance: (fn) => [fn.editDistance('text_a', 'text_b')],
    matches: (fn) => [fn.matches('text_a', '^a.*[ob]$')],
    replaceAll: (fn) => [fn.replaceAll('text_a', '(a|ç)', '[$1]')],
    extract: (fn) => [fn.extract('text_a', '(a)(.)', 2)],
    extractAll: (fn) => [fn.extractAll('text_a', 'a.')],
    split: (fn) => [words(fn), fn.split('text_a', '.')],
    array: (fn) => [fn.array(['int_a', 'int_b'])],
    struct: (fn) => [fn.struct({ x: 'int_a', y: 'text_b' })],
    positions: (fn) => [fn.positions(words(fn))],
    elementAt: (fn) => [fn.elementAt(words(fn), 'abs(int_b)')],
    size: (fn) => [fn.size(words(fn))],
    slice: (fn) => [fn.slice(words(fn), '2', 'abs(int_b)')],
    contains: (fn) => [fn.contains(words(fn), 'text_b')],
    join: (fn) => [fn.join(words(fn), '|')],
    transform: (fn) => [fn.transform(words(fn), 'word', 'length(word) + int_b')],
    filter: (fn) => [fn.filter(words(fn), 'word', 'word <> text_b')],
    largest: (fn) => [fn.largest(fn.array(['int_a', 'int_b']))],
    toJson: (fn) => [fn.toJson(fn.struct({ x: 'int_a', y: 'text_a' }))],
    fromJson: (fn) => [fn.fromJson("'[' || int_a || ']'", 'array<int>')],
    parseTimestamp: (fn) => [
      fn.parseTimestamp("date_a || 'T23:30:00-03:00'"),
      fn.parseTimestamp("coalesce(text_b, '2024-02-29')"),
    ],
    fromZone: (fn) => [fn.fromZone('timestamp_b', 'America/Sao_Paulo')],
    toZone: (fn) => [fn.toZone('timestamp_b', 'America/Sao_Paulo')],
    fromEpochMicros: (fn) => [fn.fromEpochMicros('bigint_a')],
  },
  groups: {
    average: (fn) => ['decimal_a', 'int_a', 'float_a'].map((number) => fn.average(number)),
    sortedSet: (fn) => [fn.sortedSet('text_a')],
  },
};

test.each(['rows', 'groups'])('the helpers for %s agree with DuckDB, and get no warning', async (kind) => {
  const uses = (fn) => Object.values(HELPERS[kind]).flatMap((use) => use(fn));
  expect(await spark.differences(kind, uses)).toEqual({});
  expect((await spark.unlisted(uses)).flat()).toEqual([]);
});

test('no helper is left out above, but those that give no one value', () => {
  const untried = Object.keys(sparkDialect).filter((name) => !HELPERS.rows[name] && !HELPERS.groups[name]);
  // `explode` makes rows, `decode` takes a type that no column has, and `hash` is documented to differ.
  expect(untried.sort()).toEqual(['decode', 'engine', 'explode', 'hash']);
});

test('SQL that both engines accept and that differs gets a warning', async () => {
  const differences = {
    ...(await expectDifferentAndWarned(spark, 'rows', {
      'cast(double_a as bigint)': 'cast(double as whole)',
      'cast(decimal_a as int)': 'cast(decimal as whole)',
      'cast(double_a as decimal(18,2))': 'cast(double as decimal)',
      "regexp_replace(text_a, 'a', 'x')": 'regexp_replace(text, text, text)',
      'concat(text_a, text_b)': 'concat(text, text)',
      'round(double_a, 2)': 'round(double, whole)',
      'decimal_a / int_b': 'decimal / whole',
      'dayofweek(date_a)': 'dayofweek(date)',
      'log(abs(double_b))': 'log(double)',
      'rank() over (order by int_a)': 'an ascending order without nulls first or nulls last',
      'trim(text_a)': 'trim(text)',
      'left(text_a, int_b)': 'left(text, whole)',
      'levenshtein(text_a, text_b)': 'levenshtein(text, text)',
      'float_a > 6.9': 'decimal in the place of float',
      "'it''s'": "'' in text",
      "'a\\nb'": 'a backslash in text',
      '"text_a"': 'a name in double quotes',
    })),
    ...(await expectDifferentAndWarned(spark, 'groups', { 'avg(decimal_a)': 'avg(decimal)' })),
  };
  expect(Object.values(differences).filter((difference) => !difference.includes(' against '))).toEqual([]);
});

test('the case of a few letters differs, as the manual says', async () => {
  const expressions = ["upper('ß')", "lower('İ')", "lower('ΟΣ')"];
  expect(Object.keys(await spark.differences('rows', () => expressions))).toEqual(expressions);
});
