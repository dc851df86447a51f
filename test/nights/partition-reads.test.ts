// A query and a night open only the partitions that they need, and give what reading everything gives.
import { readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import { defineModel, defineSource, defineTable } from 'refinery';
import { LIMITS } from '../../common/limits';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import { FolderStore } from '../../lake/stores/folder-store';
import { completeModel } from '../../tables/completion/complete-model';
import { assertPartitionCount } from '../../tables/partition-values';
import { useDirect } from '../support/direct';
import { columnsOf, day, lakeOf } from '../support/nights';

const direct = useDirect();
const columns = columnsOf({ id: 'int!', day: 'date', shop: 'string', amount: 'int' });
const sql = ({ source }) => `select id, day, shop, amount from ${source('sales')}`;
const table = (name, more) => defineTable({ name, kind: 'fact', grain: ['day', 'shop', 'id'], columns, sql, ...more });
const model = defineModel({
  name: 'shops',
  sources: [defineSource({ name: 'sales', format: 'csv', columns })],
  tables: [table('fact', { partitionBy: ['day', 'shop'], incremental: true }), table('flat')],
  sanity: [{ name: 'all amounts', sql: 'select sum(amount) from fact' }],
});
const HEADER = 'id,day,shop,amount';
const SALES = [day(1), day(2), day(3), ''].flatMap((date, row) =>
  ['a', "d'Or/50%", ''].map((shop, place) => `${row * 3 + place},${date},${shop},${2 ** (row * 3 + place)}`),
);

async function published() {
  const lake = lakeOf(direct, model);
  lake.put('sales/1.csv', HEADER, ...SALES);
  return { lake, result: await lake.publish() };
}

/** The result of some work, and the fact's partitions that it opened. */
async function watching(work) {
  const spies = [jest.spyOn(DuckDbEngine.prototype, 'run'), jest.spyOn(FolderStore.prototype, 'readRange')];
  try {
    const result = await work();
    const scanned = spies[0].mock.calls.flatMap(([steps]) => steps.flatMap((step) => step.files ?? []));
    const locations = [...scanned, ...spies[1].mock.calls.map(([file]) => file)].map((file) => file.location);
    return { result, opened: [...new Set(locations.flatMap((each) => /\/fact\/.*(day=.*)\//.exec(each)?.[1] ?? []))] };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

const SECOND = `date '${day(2)}'`;
const QUERIES = [
  [3, `select id from $ where day = ${SECOND}`],
  [3, `select id from $ as F where f.DAY = '${day(2)}' and amount > 8`],
  [1, `select id from $ where day = ${SECOND} and shop = 'd''Or/50%'`],
  [6, `select id from $ where day between ${SECOND} and ${SECOND} + interval 1 day`],
  [3, 'select id from $ where day is null'],
  [4, "select id from $ where shop not in ('a', 'b')"],
  [9, 'select id from $ where year(day) = 2026'],
  [0, "select count(*) from $ where day > '2030-01-01'"],
  [6, `select id from $ where day = ${SECOND} union all select id from $ where day is null`],
  [3, `select f.id, o.id as other from $ f left join flat o on o.id = f.id + 3 where f.day = ${SECOND}`],
  [3, `with one as (select * from $ where day = ${SECOND}) select id from one`],
  [12, `select id from $ where day = ${SECOND} or amount = 1`],
  [12, `select id, (select sum(amount) from $) as total from $ where day = ${SECOND}`],
  [12, 'select o.id from flat o left join $ f on f.id = o.id where f.day is null'],
  [12, 'select o.id from $ f right join flat o on f.id = o.id where f.day is null'],
  [12, 'select o.id from flat o asof join $ f on o.id >= f.id where f.day is null'],
  [12, 'select id from $ where day = (select max(day) from flat)'],
  [12, "select a from $ as f(a, b, c, shop) where shop::varchar = '4'"],
  [12, `select * from (select id, day, sum(amount) over () as total from $) where day = ${SECOND}`],
  [12, `select id from $ where day = ${SECOND} union all select id from query_table('$')`],
];

test('a query opens the partitions that its conditions leave, and answers as an unpartitioned copy does', async () => {
  const { lake } = await published();
  for (const [partitions, query] of QUERIES) {
    const { result, opened } = await watching(() => lake.rows(query.replaceAll('$', 'fact')));
    const expected = await lake.rows(query.replaceAll('$', 'flat'));
    expect([query, result.sort(), opened.length]).toEqual([query, expected.sort(), partitions]);
  }
});

test('a query refuses a partition that lost its file', async () => {
  const { lake, result } = await published();
  const folder = path.join(result.tables.fact.location, `day=${day(2)}`, 'shop=a');
  rmSync(path.join(folder, readdirSync(folder)[0]));
  await expect(lake.rows(`select id from fact where day = ${SECOND}`)).rejects.toThrow(/is damaged.*is missing/s);
  expect(await lake.rows(`select sum(amount) from fact where day = '${day(1)}'`)).toEqual(['7']);
});

test('a night opens no clean partition, whether the table gains one or is kept', async () => {
  const { lake } = await published();
  lake.put('sales/2.csv', HEADER, `20,${day(4)},a,5`);
  expect((await watching(() => lake.publish())).opened).toEqual([`day=${day(4)}/shop=a`]);
  lake.model = { ...model, tables: [...model.tables, table('another')] };
  expect((await watching(() => lake.publish())).opened).toEqual([]);
});

test('a model past a limit is refused by its count', async () => {
  const tables = Array.from({ length: LIMITS.tablesPerModel + 1 }, (_, index) => table(`t${index}`));
  await expect(completeModel({ ...model, tables })).rejects.toThrow('5,001 tables, and the limit is 5,000');
  const wide = Object.fromEntries(Array.from({ length: LIMITS.columns + 1 }, (_, index) => [`c${index}`, 'int']));
  await expect(completeModel({ ...model, tables: [table('wide', { columns: wide })] })).rejects.toThrow(
    'table wide: it has 20,001 columns',
  );
  expect(() => assertPartitionCount(model.tables[0], LIMITS.partitionsPerTable)).not.toThrow();
  expect(() => assertPartitionCount(model.tables[0], LIMITS.partitionsPerTable + 1)).toThrow('1,000,001 partitions');
});
