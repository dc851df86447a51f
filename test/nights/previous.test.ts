import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { runInThisContext } from 'node:vm';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { testTable } from '../../operations/test-table';
import { assertSqlBinds } from '../../tables/bind-model';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const manual = readFileSync(path.join(__dirname, '../../docs/reference/writing-a-model.md'), 'utf8');
const recipe = runInThisContext(`(${/### Compare with the last release[^]*?```ts\n([^]*?)```/.exec(manual)[1]})`);
const FAILS = 'no price moves tenfold: 1 failing row';

const modelOf = (more = {}) => ({
  name: 'm',
  sources: [
    { name: 'products', columns: { sku: 'string', price: 'decimal(9,2)' } },
    { name: 'other', mayBeEmpty: true, columns: { n: 'int' } },
  ],
  tables: [
    {
      name: 'dim_product',
      kind: 'dimension',
      grain: ['sku'],
      sql: "select sku, price from {{ source('products') }}",
      checks: [recipe],
      ...more,
    },
    { name: 'other', kind: 'fact', grain: ['n'], sql: "select n from {{ source('other') }}" },
  ],
});

function shop(more, settings) {
  const lake = lakeOf(direct, modelOf(more), settings);
  lake.put('other/1.csv', 'n', '1');
  lake.price = (price) => lake.put('products/all.csv', 'sku,price', `a,${price}`, 'b,7.00');
  lake.price('2.50');
  return lake;
}
const ofChecks = ({ warnings }) => warnings.filter((warning) => warning.includes('check'));

test("the manual's recipe stops prices in cents, against the release that readers see", async () => {
  const lake = shop();
  expect((await lake.publish()).warnings).toEqual([]);
  lake.price('250');
  expect(await lake.refusal()).toContain(FAILS);
  expect(await lake.refusal()).toContain(FAILS);
  const selection = { project: new Project(), model: await completeModel(lake.model), layer: lake.request };
  expect((await runPreview(selection, 'dim_product', () => {})).error.message).toContain(FAILS);
  lake.price('20');
  expect(ofChecks(await lake.publish())).toEqual([]);
  await lake.rollback();
  // Five times the withdrawn price, and forty times the current one.
  lake.price('100');
  expect(await lake.refusal()).toContain(FAILS);
});

test.each([
  ['a whole table', {}, 'hive'],
  ['an incremental table', { incremental: true, partitionBy: ['sku'] }, 'iceberg'],
])('a warning about %s comes once', async (_, more, tableFormat) => {
  const lake = shop({ ...more, checks: [{ ...recipe, severity: 'warn' }] }, { tableFormat });
  await lake.publish();
  lake.price('250');
  expect(ofChecks(await lake.publish())).toEqual([says(FAILS)]);
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });
  lake.put('other/2.csv', 'n', '2');
  expect(ofChecks(await lake.publish())).toEqual([]);
});

test('a check of an incremental table sees the slices that were kept, on both sides', async () => {
  const count = (helper) => (context) => `select count(*) from ${context[helper]('dim_product')}`;
  const checks = [{ name: 'as many', actual: count('table'), expected: count('previous'), severity: 'warn' }];
  const lake = shop({ incremental: true, partitionBy: ['sku'], checks });
  const sample = (result) => lake.manifest(result).checks.find(({ name }) => name === 'as many').sample.rows;
  expect(sample(await lake.publish())).toEqual([[2, 0]]);
  lake.put('products/more.csv', 'sku,price', 'c,1');
  expect(sample(await lake.publish())).toEqual([[3, 2]]);
});

test("the previous rows have today's names and types", async () => {
  const lake = shop();
  await lake.publish();
  lake.model = modelOf({
    name: 'dim_item',
    renamedFrom: 'dim_product',
    columns: { cost: { renamedFrom: 'price' } },
    sql: "select sku, cast(price as string) as cost, 1 as added from {{ source('products') }}",
    checks: [
      { name: 'all', severity: 'warn', failingRows: "select * from {{ previous('dim_item') }} where sku = 'a'" },
    ],
  });
  const { sample } = lake.manifest(await lake.publish()).checks.find(({ name }) => name === 'all');
  expect(sample).toMatchObject({ columns: ['sku', 'cost', 'added'], rows: [['a', '2.50', null]] });
});

test('a damaged release is never taken for an empty one, and a run still repairs it', async () => {
  const lake = shop();
  const [file] = lake.manifest(await lake.publish()).tables.dim_product.dataFiles;
  rmSync(path.join(lake.root, file.path));
  expect(await lake.refusal({ notices: { 'previous-unreadable': 'error' } })).toContain('is missing');
  const repaired = await lake.publish();
  expect(ofChecks(repaired)).toEqual([says(/it was not run, since dim_product is damaged/)]);
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });

  for (const release of [repaired.release, lake.manifest(repaired).previous])
    rmSync(path.join(lake.root, '_releases', `${release}.json`));
  expect(ofChecks(await lake.publish())).toContainEqual(
    says(/it was not run, since the manifest of release .* is lost/),
  );
});

test('mistakes are found before any data is read', async () => {
  const checking = (failingRows) => modelOf({ checks: [{ name: 'c', failingRows }] });
  const sql = "select * from {{ previous('dim_product') }}";
  for (const [model, message] of [
    [modelOf({ sql }), "table dim_product: previous('dim_product') is only for checks"],
    [{ ...modelOf(), metrics: [{ name: 'n', sql }] }, 'is only for checks'],
    [checking("from {{ previous('products') }}"), '"products" is a source'],
    [checking("from {{ previous('dim_prodcut') }}"), 'previous table "dim_prodcut" is not declared'],
  ])
    await expect(completeModel(model)).rejects.toThrow(message);

  const lake = shop();
  await direct.open(lake.model, lake.request, async ({ engine }) => {
    await assertSqlBinds(engine, await completeModel(lake.model));
    const mistyped = await completeModel(checking(`${sql} where prise > 0`));
    await expect(assertSqlBinds(engine, mistyped)).rejects.toThrow('prise');
  });
});

test('testTable runs the check against the rows that it is given', async () => {
  const sources = { products: [{ sku: 'a', price: 250 }] };
  const after = (price) =>
    testTable(modelOf(), 'dim_product', { sources, previous: { dim_product: [{ sku: 'a', price }] } });
  expect(await testTable(modelOf(), 'dim_product', { sources })).toEqual(sources.products);
  expect(await after(240)).toEqual(sources.products);
  await expect(after(2.5)).rejects.toThrow('check "no price moves tenfold": 1 failing row');
});
