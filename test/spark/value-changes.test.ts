import { changeCountSteps, changeNotices, columnsToWatch } from '../../engines/changed-values';
import { parseType } from '../../modeling/column-types';
import { sparkDialect as fn } from '../../modeling/dialects/spark';
import { useDifferential } from '../support/differential';
import { SMALL_SPARK, useInstalledSpark } from './cluster';

jest.setTimeout(600_000);
beforeAll(useInstalledSpark);
const spark = useDifferential('spark', { fn }, { sparkConf: SMALL_SPARK });

/** A value, its type, the declared type, and whether that changes it. */
const CASES = [
  ['array(0.4, null)', 'array<decimal(1,1)>', 'array<int>', true],
  [
    "map('k', array(named_struct('q', 2.5D)))",
    'map<string,array<struct<q:double>>>',
    'map<string,array<struct<q:int>>>',
    true,
  ],
  ["named_struct('b', 1, 'a', 2)", 'struct<b:int,a:int>', 'struct<a:int,b:int>', true],
  ["timestamp '2026-01-05 10:00:00'", 'timestamp', 'date', true],
  ["timestamp '2026-01-05 00:00:00'", 'timestamp', 'date', false],
  ['0.1D + 0.2D', 'double', 'decimal(9,2)', false],
  ['2.9999999999999996D', 'double', 'int', true],
  ['9007199254740993', 'bigint', 'double', true],
  ['6.9D', 'double', 'float', false],
  ['12345678.99', 'decimal(38,2)', 'double', false],
];

test('Spark finds the values that its own casts change', async () => {
  const declared = Object.fromEntries(CASES.map(([, , type], index) => [`c${index}`, { type }]));
  const bound = new Map(CASES.map(([, type], index) => [`c${index}`, parseType(type)]));
  const columns = columnsToWatch(declared, bound, fn);
  const rows = `select ${CASES.map(([value], index) => `${value} as c${index}`).join(', ')}`;
  const notices = changeNotices({ table: 't' }, columns, await spark.engine().run(changeCountSteps(columns, rows)));
  expect(notices.map(({ subject }) => subject.column)).toEqual(
    CASES.flatMap(([, , , isChanged], index) => (isChanged ? [`c${index}`] : [])),
  );
});
