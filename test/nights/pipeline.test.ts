import { rmSync } from 'node:fs';
import path from 'node:path';
import { Project } from '../../config/project';
import { takeInventory } from '../../lake/releases/inventory';
import { defineModel, defineSource, defineTable } from '../../modeling';
import { validateModel } from '../../operations/dry-run';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, writeFile } from '../support/files';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const columns = columnsOf({ id: 'int!', dia: 'date', valor: 'int' });

const salesModel = (table = {}, model = {}, source = {}) =>
  defineModel({
    name: 'm',
    sources: [defineSource({ name: 'vendas', columns, ...source })],
    tables: [
      defineTable({
        name: 'fato',
        kind: 'fact',
        grain: ['id'],
        partitionBy: ['dia'],
        incremental: true,
        columns,
        sql: ({ source }) => `select * from ${source('vendas')}`,
        ...table,
      }),
    ],
    ...model,
  });

function salesLake(model = salesModel(), days = 3) {
  const lake = lakeOf(direct, model);
  lake.sell = (n, valor = 10) => lake.put(`vendas/${day(n)}.csv`, 'id,dia,valor', `${n},${day(n)},${valor}`);
  for (let n = 1; n <= days; n++) lake.sell(n);
  return lake;
}

const codesOf = (result) => result.notices.map(({ level, code }) => `${level} ${code}`);
const AT_MOST_FIVE = { column: 'valor', max: 5 };

test('validate refuses Refined inside Trusted, as a run does', async () => {
  const lake = salesLake();
  const layer = { ...lake.request, refined: path.join(lake.request.trusted, 'refined') };
  const selection = { project: new Project({ models: [lake.model] }), model: lake.model, layer };
  const refusal = await lake.refusal(layer);
  expect(refusal).toEqual(says('overlaps Trusted'));
  await expect(validateModel(selection)).rejects.toThrow(refusal);
});

test.each(['row count', 'written types', 'grain (id)', 'shrinks by at most 30%'])(
  'a failing check stops the run, though a passing one is also named "%s"',
  async (name) => {
    const checks = [{ name, failingRows: ({ table }) => `select * from ${table('fato')}` }];
    const sanity = [{ name, sql: 'select count(*) from fato', equalsRowsOf: 'fato' }];
    expect(await salesLake(salesModel({ checks }, { sanity })).refusal()).toEqual(says(`${name}: 3 failing rows`));
  },
);

test('a unique column of an incremental table is checked against old slices, without reading everything', async () => {
  const lake = salesLake(salesModel({ checks: [{ column: 'valor', unique: true }] }), 0);
  for (const n of [1, 2, 3]) lake.sell(n, n);
  expect(codesOf(await lake.publish())).toEqual([]);
  lake.sell(4, 2);
  expect(await lake.refusal()).toEqual(says('valor is unique: 1 failing row'));
});

test('a description or a new check builds nothing, and the catalog and the audit follow', async () => {
  const lake = salesLake();
  const first = await lake.publish();
  const described = { ...columns, valor: { type: 'int', description: 'In cents' } };
  lake.model = salesModel(
    { description: 'Sales', columns: described },
    {},
    { description: 'Till', columns: described },
  );
  const second = await lake.publish();
  expect([second.steps, second.tables.fato.location]).toEqual([[], first.tables.fato.location]);
  expect(JSON.stringify(readJson(path.join(lake.root, '_catalog.json')))).toMatch(/Sales.*In cents|In cents.*Sales/);

  lake.model = salesModel({ checks: [AT_MOST_FIVE] });
  expect(await lake.run()).toMatchObject({ steps: [], error: { message: says('at most 5: 3 failing rows') } });
  lake.model = salesModel({ checks: [{ column: 'valor', max: 50 }] });
  lake.sell(4);
  expect(lake.written(await lake.publish(), 'fato')).toEqual([day(4)]);
});

test('a renamed table is held to the rows that it had under its old name', async () => {
  const lake = salesLake(salesModel(), 6);
  await lake.publish();
  const sql = ({ source }) => `select * from ${source('vendas')} where id = 1`;
  lake.model = salesModel({ name: 'vendida', renamedFrom: 'fato', sql });
  expect(await lake.refusal()).toEqual(says('shrank from 6 to 1 rows'));
});

describe('notices', () => {
  const warns = { checks: [{ ...AT_MOST_FIVE, severity: 'warn' }] };

  test('are in the result, the record and the webhook, with their subject', async () => {
    const result = await salesLake(salesModel(warns)).publish();
    const message = 'A check warns: fato, valor is at most 5: 3 failing rows.';
    const subject = { table: 'fato', check: 'valor is at most 5' };
    const notices = [{ code: 'check-warned', level: 'warning', message, subject }];
    expect(result).toMatchObject({ notices, warnings: [message], alerts: [message] });
    expect(readJson(result.record).notices).toEqual(notices);
  });

  test('take the level that the settings or the model give, and --strict stops on a warning', async () => {
    const lake = salesLake(salesModel(warns, { notices: { 'check-warned': 'error' } }));
    expect(await lake.refusal()).toEqual(says('at most 5'));
    expect(await lake.refusal({ notices: { 'check-warned': 'warning' }, strict: true })).toEqual(says('--strict'));
    const quiet = await lake.publish({ notices: { 'check-warned': 'info' }, strict: true });
    expect([codesOf(quiet), quiet.warnings, quiet.alerts]).toEqual([['info check-warned'], [], undefined]);
    // Nothing has changed, and the check still fails.
    expect(await lake.refusal()).toEqual(says('at most 5'));
  });

  test("of a source take the source's level first", async () => {
    const stale = { freshness: { warnAfter: '1h' }, notices: { 'source-stale': 'error' } };
    const lake = salesLake(salesModel({}, { notices: { 'source-stale': 'info' } }, stale));
    expect(codesOf(await lake.run())).toEqual(['error source-stale']);
  });

  test('that protect stored data cannot be lowered', async () => {
    expect(await salesLake().refusal({ notices: { 'key-not-unique': 'warning' } })).toEqual(says('cannot be lowered'));
  });
});

test('the inventory names every file, and why it is kept', async () => {
  const lake = salesLake(salesModel({}, {}, { retain: true }));
  await lake.publish({ keep: 1 });
  lake.sell(4);
  const { release } = await lake.publish({ keep: 1 });
  const inventory = () =>
    direct.open(lake.model, lake.request, (ports) => takeInventory(ports.releases, ports.catalog));
  const entries = await inventory();
  expect(entries.map((entry) => entry.path).sort()).toEqual(filesBelow(lake.root));
  expect(entries.filter(({ isKept, reason }) => !isKept || reason === 'not-recorded')).toEqual([]);
  const ofTable = entries.filter((entry) => entry.path.startsWith('fato/'));
  expect(ofTable.map(({ reason, releases }) => [reason, releases])).toEqual(Array(4).fill(['release', [release]]));

  const foreign = writeFile(path.join(lake.root, 'fato/notes.txt'), 'mine');
  expect((await inventory()).find((entry) => entry.path === 'fato/notes.txt')).toMatchObject({
    reason: 'not-recorded',
  });
  rmSync(foreign);
});
