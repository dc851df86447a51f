import { tmpdir } from 'node:os';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { changeCountSteps, changeNotices, columnsToWatch } from '../../engines/changed-values';
import { boundTypes } from '../../engines/duckdb/bound-types';
import { DuckDbDatabase } from '../../engines/duckdb/database';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import { FolderStore } from '../../lake/stores/folder-store';
import { testTable } from '../../operations/test-table';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const database = new DuckDbDatabase({ scratchFolder: tmpdir(), threads: 1 });
const engine = new DuckDbEngine(database, new FolderStore());
afterAll(() => database.close());

/** The notice's message, or else whether a query had to run. */
async function outcome(value, type, from = '') {
  const sql = `select ${value} as x ${from}`;
  const columns = columnsToWatch({ x: { type } }, await boundTypes(engine, [], sql), engine.dialect);
  if (columns.length === 0) return 'free';
  return changeNotices({ table: 't' }, columns, await engine.run(changeCountSteps(columns, sql)))[0]?.message ?? 'same';
}

const SHAPES = [
  (value, type) => [value, type],
  (value, type) => [`[null, ${value}]`, `array<${type}>`],
  (value, type) => [`{'N': 1, 'order': ${value}}`, `struct<order:${type},n:int>`],
  (value, type) => [`map {'k': ${value}}`, `map<string,${type}>`],
];

test.each([
  ['0.4', 'int', /0\.4.* became 0\./],
  ['2.5::double', 'decimal(10,0)', /2\.5.* became 3\./],
  ['1234567890.125::double', 'decimal(18,2)', /1234567890\.125/],
  ['1.005', 'decimal(9,2)', /became 1\.01/],
  ["'1.5'", 'bigint', /became 2/],
  ["timestamp '2026-01-05 10:00:00'", 'date', /became 2026-01-05\./],
  ["timestamptz '2026-01-05 10:00:00+00'", 'date', /became 2026-01-05\./],
  ["'2026-01-05 10:00:00'", 'date', /became 2026-01-05\./],
  ['9007199254740993', 'double', /9007199254740993/],
  ['16777217', 'float', /16777217/],
  ['1234567.89', 'float', /1234567\.89/],
  ['2', 'boolean', /became true/],
  ["{'qty': 1, 'a, b': 2}", 'struct<qty:int,b:int>', /a, b became nothing/],
  ['0.1::double + 0.2::double', 'decimal(9,2)', /^same/],
  ['1000000.1::double - 1000000', 'decimal(9,4)', /^same/],
  ['19.99::float', 'decimal(9,2)', /^same/],
  ['6.9::double', 'float', /^same/],
  ['19.99::decimal(38,2)', 'double', /^same/],
  ['3.00', 'int', /^same/],
  ["timestamp '2026-01-05'", 'date', /^same/],
  ['0.4::int', 'bigint', /^free/],
  ['1.5', 'decimal(9,2)', /^free/],
  ['1.5', 'double', /^free/],
  ["date '2026-01-05'", 'timestamp', /^free/],
  ['1.5::double', 'string', /^free/],
])('%s as %s, at every depth', async (value, type, expected) => {
  for (const [index, inner] of SHAPES.entries())
    for (const outer of SHAPES.slice(Math.min(index, 1)))
      expect(await outcome(...outer(...inner(value, type)))).toMatch(expected);
});

test.each([
  ['row(1, 0.4)', 'struct<a:int,b:int>'],
  ["'[0.4]'::json", 'array<int>'],
  ["map {0.4: 'a'}", 'map<int,string>'],
])('%s as %s', async (value, type) => expect(await outcome(value, type)).toMatch(/0\.4.* became 0/));

test('counts exactly the doubles that have a third place, at any size', async () => {
  for (const size of [0, 1e3, 1e6, 1e9])
    expect(await outcome(`${size} + n * 0.001::double`, 'decimal(18,2)', 'from range(1000) r(n)')).toContain(
      '900 rows',
    );
});

const modelOf = (half = 'decimal(9,1)') => ({
  name: 'm',
  sources: [{ name: 'sales', columns: { day: 'int', amount: 'decimal(9,2)', half: { type: half, sql: 'day / 2' } } }],
  tables: [
    {
      name: 'daily',
      kind: 'fact',
      grain: ['day'],
      partitionBy: ['day'],
      incremental: true,
      columns: { day: 'int', total: 'decimal(10,0)' },
      sql: "select day, sum(amount) as total from {{ source('sales') }} group by day",
    },
  ],
});

test('each night tells of the slices that it builds and the files that it reads', async () => {
  const lake = lakeOf(direct, modelOf());
  const night = async (name, ...rows) => {
    lake.put(`sales/${name}.csv`, 'day,amount', ...rows);
    return (await lake.publish()).warnings.filter((message) => message.includes('changed a value'));
  };
  expect(await night('a', '1,0.40', '2,3.00', '3,1.25')).toEqual([
    says(/Table daily.*"total".* 2 rows.*0\.40 became 0/),
  ]);
  expect(await night('b', '4,5.00')).toEqual([]);
  lake.model = modelOf('int');
  expect(await night('c', '5,5.00')).toContainEqual(says(/Source sales.*"half".* 3 rows.*0\.5 became/));
  expect(await night('d', '6,5.00')).toEqual([]);
  expect(await night('e', '7,5.00')).toEqual([says(/Source sales.* 1 row\./)]);
});

test('testTable tells of a change', async () => {
  const notices = [];
  const sources = { sales: [{ day: 1, amount: 0.4 }] };
  await testTable(modelOf(), 'daily', { sources, onNotice: (each) => notices.push(each) });
  expect(notices).toMatchObject([{ code: 'value-changed', subject: { table: 'daily', column: 'total' } }]);
});

test('a preview tells of a change, and a model that makes it an error publishes nothing', async () => {
  const lake = lakeOf(direct, modelOf());
  lake.put('sales/a.csv', 'day,amount', '1,0.40');
  const preview = await runPreview(
    { project: new Project(), model: await completeModel(lake.model), layer: lake.request },
    undefined,
    () => {},
  );
  expect(JSON.stringify(preview)).toContain('0.40 became 0');
  lake.model = { ...lake.model, notices: { 'value-changed': 'error' } };
  expect(await lake.refusal()).toContain('0.40 became 0');
});
