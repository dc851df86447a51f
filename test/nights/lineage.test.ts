import path from 'node:path';
import { Project } from '../../config/project';
import { definitionFingerprint } from '../../config/definition-fingerprint';
import { traceColumn } from '../../operations/trace-column';
import { completeModel } from '../../tables/completion/complete-model';
import { withInheritance } from '../../tables/lineage/inheritance';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf } from '../support/nights';

const direct = useDirect();

const shop = (description = 'In cents') => ({
  name: 'shop',
  macros: { twice: (value) => `(${value} * 2)` },
  sources: [
    {
      name: 'orders',
      key: ['id'],
      columns: {
        id: 'int',
        amount: { type: 'int', description },
        day: 'date',
        year: { type: 'int', sql: 'year(day)' },
        note: 'string',
      },
    },
  ],
  tables: [
    {
      name: 'sales',
      kind: 'fact',
      grain: ['id'],
      surrogateKey: 'sk',
      columns: { own: { description: 'Its own' }, widened: 'double' },
      sql: `select id, amount as cents, amount as own, amount as widened, {{ macros.twice('amount') }} as doubled
            from {{ source('orders') }} where year > 2000`,
    },
    { name: 'counted', kind: 'fact', grain: 'none', sql: `select count(*) as n from {{ table('sales') }}` },
    { name: 'large', kind: 'view', sql: `select cents from {{ table('sales') }} where doubled > 2` },
  ],
});

const finance = (publishedBy) => ({
  name: 'finance',
  sources: [{ name: 'sales', publishedBy, ...(typeof publishedBy === 'string' && { columns: { cents: 'int' } }) }],
  tables: [{ name: 'income', kind: 'fact', grain: 'none', sql: `select cents from {{ source('sales') }}` }],
});

async function trace(models, model, column, direction = 'upstream') {
  const { reached, unknown } = await traceColumn(new Project({ models }), model, column, direction);
  const named = (from) =>
    reached.filter((each) => each.from === from).map(({ name, column, kind }) => `${name}.${column} ${kind}`);
  return {
    sources: named('source').sort(),
    tables: named('table').sort(),
    unknown: unknown.map((each) => each.reason),
  };
}

test('follows macros, keys, counts, views and computed columns to the sources', async () => {
  const models = [shop()];
  const filter = ['orders.day indirect', 'orders.id indirect', 'orders.year indirect'];
  const sourcesOf = async (column) => (await trace(models, 'shop', column)).sources;
  expect(await sourcesOf('sales.doubled')).toEqual(['orders.amount direct', ...filter]);
  expect(await sourcesOf('large.cents')).toEqual(['orders.amount direct', ...filter]);
  expect(await sourcesOf('sales.sk')).toEqual(['orders.day indirect', 'orders.id direct', 'orders.year indirect']);
  expect(await sourcesOf('counted.n')).toEqual(filter);
  expect((await trace(models, 'shop', 'orders.note', 'downstream')).tables).toEqual([]);
  expect((await trace(models, 'shop', 'sales.doubled', 'downstream')).tables).toEqual(['large.cents indirect']);
  await expect(trace(models, 'shop', 'sales.cent')).rejects.toThrow('Did you mean "cents"?');
  await expect(trace(models, 'shop', 'sale.cents')).rejects.toThrow('Did you mean "sales"?');
  await expect(trace(models, 'shop', 'sales')).rejects.toThrow('table.column');
});

test("follows a feed's versions, its order and its deletes", async () => {
  const columns = { id: 'int', city: 'string', mail: 'string', op: 'string', seen: 'timestamp', other: 'int' };
  const arrives = { changes: { order: ['seen'], deleted: "op = 'D'" } };
  const sql = ({ versions }) => `select mail, valid_from from ${versions('people', ['city'])}`;
  const sources = [{ name: 'people', key: ['id'], columns, arrives }];
  const models = [{ name: 'crm', sources, tables: [{ name: 'past', kind: 'fact', grain: 'none', sql }] }];
  const [city, id, op, seen] = ['city', 'id', 'op', 'seen'].map((name) => `people.${name} indirect`);
  expect((await trace(models, 'crm', 'past.mail')).sources).toEqual([city, id, 'people.mail direct', op, seen]);
  expect((await trace(models, 'crm', 'past.valid_from')).sources).toEqual([city, id, op, 'people.seen direct']);
});

test('crosses models, and says where it cannot tell', async () => {
  const owner = shop();
  for (const models of [[owner, finance('shop')], [finance(owner)]])
    expect((await trace(models, 'finance', 'income.cents')).sources).toContain('orders.amount direct');
  const { tables } = await trace([owner, finance('shop')], 'shop', 'orders.day', 'downstream');
  expect(tables).toContain('income.cents indirect');
  expect((await trace([finance('shop')], 'finance', 'income.cents')).unknown).toEqual([
    'the project does not define shop.sales',
  ]);
  expect((await completeModel(finance(owner))).tables[0].columns.cents.description).toBe('In cents');

  const sql = `select amount, id from {{ source('orders') }}, duckdb_settings()`;
  const unclear = { ...owner, tables: [{ name: 'odd', kind: 'fact', grain: 'none', sql }] };
  expect(await trace([unclear], 'shop', 'odd.id')).toMatchObject({
    sources: ['orders.amount direct', 'orders.id direct'],
    unknown: [expect.any(String)],
  });
  expect((await completeModel(unclear)).tables[0].columns.amount.description).toBeUndefined();
});

test('an untouched column inherits its description, and no table is built for it', async () => {
  const lake = lakeOf(direct, shop());
  lake.put('orders/a.csv', 'id,amount,day,note', '1,5,2026-01-01,x');
  const first = lake.manifest(await lake.publish());
  const described = ({ columns }) =>
    columns.flatMap(({ name, description }) => (description ? `${name}: ${description}` : []));
  expect(described(first.tables.sales)).toEqual(['cents: In cents', 'own: Its own']);
  expect(described(first.views.large)).toEqual(['cents: In cents']);

  lake.model = shop('Cents, with tax');
  const second = lake.manifest(await lake.publish());
  expect(second.tables.sales.path).toBe(first.tables.sales.path);
  expect(second.sources.orders.fingerprint).toBe(first.sources.orders.fingerprint);
  const listed = await direct.open(lake.model, lake.request, ({ catalog }) => catalog.list());
  expect(described(listed.find(({ name }) => name === 'sales'))).toContain('cents: Cents, with tax');

  // Earlier formats know a table by the hash of all that its author wrote.
  const [before, after] = await Promise.all([shop(), lake.model].map(completeModel));
  expect(definitionFingerprint(after.tables[0])).toBe(definitionFingerprint(before.tables[0]));
});

test('a model with nothing to pass on needs no engine', async () => {
  const model = await completeModel(finance('shop'));
  expect(await withInheritance(undefined, model)).toBe(model);
});

test('the commands print JSON', async () => {
  const folder = tempFolder();
  const { sources, tables } = shop();
  const model = {
    name: 'shop',
    sources,
    tables: [{ ...tables[0], columns: {}, sql: `select id, amount from {{ source('orders') }}` }],
  };
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${JSON.stringify({ models: [model] })};`);
  const cli = cliIn(folder);
  expect((await cli.json('lineage', 'shop', 'sales.amount', '--json')).sources).toEqual([
    { source: 'orders', column: 'amount', kind: 'direct' },
    { source: 'orders', column: 'id', kind: 'indirect' },
  ]);
  expect(await cli.json('models', 'shop', '--json')).toMatchObject({
    tables: ['sales'],
    columns: { sales: [{ name: 'sk' }, { name: 'id' }, { name: 'amount', type: 'int', description: 'In cents' }] },
    dependencies: { sales: { sources: ['orders'], tables: [], references: [] } },
  });
});
