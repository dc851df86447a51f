import { readFileSync } from 'node:fs';
import path from 'node:path';
import { runPreview } from '../../cli/runs/preview';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { Project } from '../../config/project';
import { exportRelease } from '../../operations/export';
import { chooseTables } from '../../operations/lake-access';
import { testTable } from '../../operations/test-table';
import { portabilityNotices } from '../../tables/analysis/portability';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { duck, readJson, tempFolder } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();

const view = (name, sql, more = {}) => ({ name, kind: 'view', sql, ...more });
const SALE = {
  name: 'sale',
  kind: 'fact',
  columns: { id: { type: 'int' }, shop: { type: 'string' }, amount: { type: 'int' } },
  grain: ['id'],
  partitionBy: ['shop'],
  sql: ({ source }) => `select id, shop, amount from ${source('sales')}`,
};
const byShop = (total = 'sum(amount)') =>
  view('by_shop', `select shop, ${total} as total from {{ table('sale') }} group by shop -- each shop`, {
    grain: ['shop'],
    columns: { total: { description: 'In euros.' } },
  });
const OVERALL = view('overall', ({ table }) => `select sum(total) as total from ${table('by_shop')}`);
const modelOf = (tables, more = {}) => ({
  name: 'm',
  sources: [{ name: 'sales', columns: { id: 'int', shop: 'string', amount: 'int' } }],
  tables: [...tables, SALE],
  ...more,
});
const ASKED = {
  sanity: [
    { name: 'total', sql: 'select total from overall' },
    { name: 'sales', sql: 'select count(*) from sale', equalsRowsOf: 'sale' },
  ],
  questions: [
    {
      name: 'shops',
      title: 'Shops',
      sql: 'select shop, total from by_shop order by shop',
      chart: { kind: 'bar', x: 'shop', y: { total: 'Total' } },
      coverage: { sql: 'select count(*) from by_shop', unit: 'shops' },
    },
  ],
};

test('completion types the views, orders them, and keeps them apart from the tables', async () => {
  const model = await completeModel(modelOf([OVERALL, byShop()]));
  expect(model.tables.map(({ name }) => name)).toEqual(['sale']);
  expect(model.views.map(({ name, columns }) => [name, columns])).toEqual([
    ['by_shop', { shop: { type: 'string' }, total: { type: 'bigint', description: 'In euros.' } }],
    ['overall', { total: { type: 'bigint' } }],
  ]);
  expect(modelFingerprint(await completeModel(model))).toBe(modelFingerprint(model));
  expect(await completeModel(modelOf([]))).not.toHaveProperty('views');
});

const ALL = "select * from {{ table('sale') }}";
const reader = (more) => ({ name: 't', kind: 'fact', grain: ['id'], sql: ALL, ...more });
test.each([
  [[view('v', "select * from {{ source('sales') }}")], 'view v: it reads the source "sales"'],
  [[view('v', "select * from {{ table('sales') }}")], 'view v: it reads the source "sales"'],
  [[view('v', "select * from {{ table('t') }}"), reader({ kind: 'intermediate' })], 'the intermediate table "t"'],
  [[view('v', "select * from {{ table('sal') }}")], 'view v: table "sal" is not declared'],
  [[view('v', "select * from {{ previous('sale') }}")], "view v: previous('sale')"],
  [[view('v', 'select * from sale')], 'view v: "sale" is named by itself'],
  [[view('v', 'select {{ runDate }} as today')], 'view v: it uses runDate'],
  [[view('v', "select nope from {{ table('sale') }}")], /view v: .*nope/],
  [[view('v', "select id, id from {{ table('sale') }}")], 'view v: the SQL returns two columns "id"'],
  [[view('v', ALL, { partitionBy: ['shop'] })], /view v: partitionBy .* stores no rows/],
  [[view('v', ALL, { surrogateKey: 'k' })], /view v: surrogateKey .* stores no rows/],
  [[view('v', ALL, { incremental: true })], /view v: incremental .* stores no rows/],
  [[view('v', ALL, { checks: [{ column: 'id', unique: true }] })], /view v: checks .* has no checks/],
  [[view('v', ALL, { columns: { id: { required: true } } })], /view v, column "id": required/],
  [[view('v', ALL, { columns: { id: 'string' } })], 'declared string, but the SQL returns int'],
  [[view('v', ALL, { grain: ['idd'] })], 'view v: grain column "idd"'],
  [[view('v', ALL), reader({ sql: "select * from {{ table('v') }}" })], 'table t: it reads the view "v"'],
  [[view('v', ALL), reader({ columns: { id: { references: 'v.id' } } })], 'references the view "v"'],
  [[view('a', "from {{ table('b') }}"), view('b', "from {{ table('a') }}")], 'views depend on each other in a cycle'],
  [[view('sale', 'select 1 as n')], 'view sale: a table has the same name'],
  [[view('v', ALL), view('v', ALL)], 'view "v" is declared twice'],
  [[view('v', undefined)], 'view v: its SQL is the file v.sql'],
])('refusal %#', async (tables, message) => {
  await expect(completeModel(modelOf(tables))).rejects.toThrow(message);
});

test('testTable gives the rows of a view, from sources or from the views that it reads', async () => {
  const model = modelOf([OVERALL, byShop()]);
  const sales = [1, 2].map((id) => ({ id, shop: 'a', amount: 5 }));
  expect(await testTable(model, 'overall', { sources: { sales } })).toEqual([{ total: 10 }]);
  expect(await testTable(model, 'overall', { tables: { by_shop: [{ total: 3 }] } })).toEqual([{ total: 3 }]);
});

test('views are published, read, previewed, changed and rolled back with their releases', async () => {
  const lake = lakeOf(direct, modelOf([OVERALL, byShop()], ASKED));
  lake.put('sales/1.csv', 'id,shop,amount', '1,a,10', '2,a,20', '3,b,5');
  const first = await lake.publish();
  const recordOf = ({ release }) => readJson(path.join(lake.root, '_reports', `${release}.json`));
  expect(first.warnings).toEqual([]);
  expect(lake.manifest(first).sanity.map(({ value }) => value)).toEqual([35, 3]);
  expect(recordOf(first).answers[0].result.rows).toEqual([
    ['a', 30],
    ['b', 5],
  ]);
  expect(readFileSync(path.join(lake.root, '_reports', `${first.release}.html`), 'utf8')).toContain('<h2>Views</h2>');
  // The condition narrows the table, and must not narrow what the view reads of it.
  expect(await lake.rows("select amount, total from sale, overall where shop = 'b'")).toEqual(['5 35']);
  expect((await lake.run()).status).toBe('unchanged');

  await direct.open(lake.model, lake.request, async (ports) => {
    const [out, manifest] = [tempFolder(), await ports.releases.find()];
    const tables = chooseTables([manifest], undefined);
    const { rows } = await exportRelease(ports, { manifest, tables, out, format: 'parquet' });
    expect(rows).toEqual({ sale: 3, by_shop: 2, overall: 1 });
    expect(await duck(`select total, typeof(total) as type from '${out}/overall/*.parquet'`)).toEqual([
      { total: 35, type: 'BIGINT' },
    ]);

    const model = await completeModel(
      modelOf([OVERALL, byShop(), view('odd', "select id // 2 as n from {{ table('sale') }}")]),
    );
    const notices = await portabilityNotices(ports.duckdb, model, { database: 'd' });
    expect(notices.map(({ message }) => message)).toEqual([says(/^SQL of view odd: .* on Athena/)]);
  });

  lake.model = modelOf([OVERALL, byShop('max(amount)')], ASKED);
  const project = new Project({ models: [lake.model] });
  const selection = { project, model: await completeModel(lake.model), layer: lake.request };
  const preview = await runPreview(selection, undefined, () => undefined);
  expect(preview.views).toEqual({
    by_shop: { changes: ['its SQL changed', 'column total changed from bigint to int'] },
  });
  expect(preview.answers.shops.after.rows).toEqual([['a', 20]]);
  const part = await runPreview(selection, 'overall', () => undefined);
  expect([Object.keys(part.tables), part.views.overall.sample.rows]).toEqual([['sale'], [[25]]]);
  expect((await runPreview(selection, 'sale', () => undefined)).breaking).toEqual([]);

  lake.model = modelOf([byShop('max(amount)')]);
  const second = await lake.publish();
  expect(lake.manifest(second).tables.sale.path).toBe(lake.manifest(first).tables.sale.path);
  expect(second.warnings).toEqual([
    says('View by_shop: column total changes from bigint to int'),
    says('View overall: it is no longer published'),
  ]);
  expect(recordOf(second).changes).toEqual([says('View by_shop: its SQL changed'), 'View overall is gone']);
  expect(await lake.rows('from by_shop order by shop')).toEqual(['a 20', 'b 5']);
  await expect(lake.rows('from overall')).rejects.toThrow('there is no table "overall"');

  expect((await lake.rollback()).error).toBeUndefined();
  expect(await lake.rows('from overall')).toEqual(['35']);
});
