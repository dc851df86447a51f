import path from 'node:path';
import { Command } from 'commander';
import { showPreviews, withReviewOptions } from '../../cli/output/previews';
import { asMarkdown } from '../../cli/output/review-page';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { parseType } from '../../modeling/column-types';
import { diffReleases } from '../../operations/diff-releases';
import { openLake } from '../../operations/lake-access';
import { countsSql, differingRows } from '../../queries/differing-rows';
import { isCloseSql, isSameSql } from '../../queries/same-values';
import { completeModel } from '../../tables/completion/complete-model';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const HOSTILE = '@ana|`x` <b>[a](http://b.c)';
const dim = {
  name: 'dim',
  kind: 'dimension',
  grain: ['name'],
  surrogateKey: 'sk',
  sql: "select distinct name from {{ source('sales') }}",
};
const modelOf = (columns = 'amount, cast(0.3 as double) as share', others = [dim]) => ({
  name: 'm',
  sources: [{ name: 'sales', columns: { id: 'int', day: 'int', name: 'string', amount: 'decimal(9,2)' } }],
  tables: [
    ...others,
    { name: 'fact', kind: 'fact', grain: ['id'], sql: `select id, day, name, ${columns} from {{ source('sales') }}` },
  ],
  questions: [
    {
      name: 'revenue',
      title: 'Revenue by day',
      sql: 'select day, sum(amount) as revenue from fact group by day',
      chart: { kind: 'bar', x: 'day', y: { revenue: 'Revenue' } },
      coverage: { sql: 'select count(*) from fact', unit: 'sales' },
    },
  ],
});
const selectionOf = async (lake, model = lake.model) => ({
  project: new Project(),
  model: await completeModel(model),
  layer: lake.request,
});
const withEngine = async (work) => openLake(await selectionOf(lakeOf(direct, modelOf())), ({ engine }) => work(engine));

async function output(work) {
  const written = { stdout: '', stderr: '' };
  const spies = Object.keys(written).map((stream) =>
    jest.spyOn(process[stream], 'write').mockImplementation((text) => Boolean((written[stream] += text))),
  );
  try {
    await work();
    return { ...written, code: process.exitCode ?? 0 };
  } finally {
    for (const spy of spies) spy.mockRestore();
    process.exitCode = 0;
  }
}

function shown(previews, flags, isAlone = true) {
  const command = withReviewOptions(new Command()).parse(flags.split(' '), { from: 'user' });
  return output(() => showPreviews(previews, command.opts(), isAlone));
}

test('values are compared as values, in both directions', async () => {
  const cases = [
    ['decimal(9,2)', '100.00', 'decimal(9,3)', '100.000', 'same'],
    ['decimal(9,2)', '1.00', 'decimal(9,3)', '1.001', 'other'],
    ['int', '7', 'bigint', '7', 'same'],
    ['int', '7', 'decimal(3,1)', '7.4', 'other'],
    ['int', 'null', 'bigint', '5000000000', 'other'],
    ['int', 'null', 'string', 'null', 'same'],
    ['int', '7', 'string', "'007'", 'other'],
    ['decimal(38,0)', `'1${'0'.repeat(36)}1'`, 'decimal(38,1)', `'1${'0'.repeat(36)}'`, 'other'],
    ['decimal(38,30)', "'0.000000000000000000000000000001'", 'decimal(38,0)', '0', 'other'],
    ['bigint', '9007199254740993', 'double', '9007199254740992', 'other'],
    ['decimal(38,20)', '0.1', 'double', '0.1', 'same'],
    ['decimal(9,2)', '0.30', 'double', '1e-1 + 2e-1', 'noise'],
    ['float', '6.9', 'double', '6.9', 'same'],
    ['float', '6.123456789', 'double', '6.123456789', 'other'],
    ['double', '0', 'double', '1e-1 + 2e-1 - 3e-1', 'noise'],
    ['double', '1000000000.01', 'double', '1000000000.02', 'other'],
    ['double', "'nan'", 'double', "'nan'", 'same'],
    ['double', "'inf'", 'double', '1e308', 'other'],
    ['double', 'null', 'double', '0', 'other'],
    ['date', "'2026-01-05'", 'timestamp', "'2026-01-05 00:00:00'", 'same'],
    ['date', "'2026-01-05'", 'timestamp', "'2026-01-05 00:00:01'", 'other'],
    ['array<decimal(9,2)>', '[1.5, null]', 'array<decimal(9,3)>', '[1.5, null]', 'same'],
    ['array<int>', '[1, 2]', 'array<bigint>', '[2, 1]', 'other'],
    ['array<double>', '[]', 'array<double>', 'null', 'other'],
    ['array<array<double>>', '[[3e-1], []]', 'array<array<double>>', '[[1e-1 + 2e-1], []]', 'noise'],
    ['struct<a:int,b:double>', '{a: 1, b: 3e-1}', 'struct<b:double,a:bigint>', '{b: 1e-1 + 2e-1, a: 1}', 'noise'],
    ['struct<a:int>', '{a: 1}', 'struct<a:int,b:int>', '{a: 1, b: 2}', 'other'],
    ['struct<a:double>', '{a: null}', 'struct<a:double>', 'null', 'other'],
    ['map<string,int>', "map {'a': 1, 'b': 2}", 'map<string,decimal(9,2)>', "map {'b': 2, 'a': 1}", 'same'],
    ['map<string,double>', "map {'a': 3e-1}", 'map<string,double>', "map {'a': 1e-1 + 2e-1}", 'noise'],
    ['array<int>', '[1]', 'int', '1', 'other'],
  ].flatMap(([a, x, b, y, verdict]) => [
    [a, x, b, y, verdict],
    [b, y, a, x, verdict],
  ]);
  const results = await withEngine((engine) => {
    const fn = engine.dialect;
    const queries = cases.map(([a, x, b, y]) => {
      const pair = [['was', 'now'], [a, b].map(parseType), fn];
      return `select case when ${isSameSql(...pair)} then 'same' when ${isCloseSql(...pair)} then 'noise' else 'other' end
        from (select ${fn.cast(x, a)} as was, ${fn.cast(y, b)} as now)`;
    });
    return engine.run(queries.map((sql) => ({ kind: 'query', sql })));
  });
  expect(cases.map((each, index) => [...each.slice(0, 4), results[index].rows[0][0]])).toEqual(cases);
});

test("rows with no key are counted as DuckDB's own `except all` counts them, and noise is told apart", async () => {
  await withEngine(async (engine) => {
    const shared = [
      { name: 'change', types: ['int', 'decimal(9,2)'].map(parseType) },
      { name: 'x', types: ['double', 'double'].map(parseType) },
    ];
    const rows = (seed, type, factor = 1) =>
      `select cast(nullif(hash(i, ${seed}) % 4, 0) as ${type}) as change, (1 + hash(${seed}, i, 1) % 5) / 10 * ${factor} as x from range(${30 + seed}) t(i)`;
    const compare = async (before, after) => {
      const [counts, oracle] = await engine.run([
        { kind: 'view', name: '_before', sql: before },
        { kind: 'view', name: '_after', sql: after },
        ...differingRows(shared, [], engine.dialect),
        { kind: 'query', sql: countsSql(shared) },
        {
          kind: 'query',
          sql: 'select (select count(*) from (from _after except all from _before)), (select count(*) from (from _before except all from _after))',
        },
      ]);
      return [Object.fromEntries(counts.rows), { added: oracle.rows[0][0], removed: oracle.rows[0][1] }];
    };
    for (const seed of [1, 2, 3, 4]) {
      const [ours, theirs] = await compare(rows(seed, 'int'), rows(seed + 5, 'decimal(9,2)'));
      expect(ours).toEqual(theirs);
    }
    expect((await compare(rows(1, 'int'), rows(1, 'decimal(9,2)', '(1 + 1e-15)')))[0]).toEqual({ noise: 31 });
  });
});

test("users' text is code in Markdown, on one line and in one cell", () => {
  const table = { columns: ['a|b'], rows: [[HOSTILE], ['a\\|b\n# c'], ['``'], [-1.5]] };
  expect(asMarkdown([{ table }]).split('\n')).toEqual([
    '| `a`\\|`b` |',
    '| --- |',
    '| `@ana`\\|`` `x` <b>[a](http://b.c) `` |',
    '| `a\\`\\|`b↵# c` |',
    '| ``` `` ``` |',
    '| -1.5 |',
  ]);
});

test('a refactoring, a fix and a breaking change are reviewed, and diff then says why revenue changed', async () => {
  const lake = lakeOf(direct, modelOf());
  const deliver = (day, ...rows) => lake.put(`sales/2026-01-0${day}.csv`, 'id,day,name,amount', ...rows);
  deliver(1, `1,1,${HOSTILE},100.00`, '2,1,Bia,50.00');
  deliver(2, '3,2,Bia,20.00');
  deliver(3, '4,3,Bia,1.00');
  await lake.publish();
  const preview = async (model) => ({
    m: await runPreview(await selectionOf(lake, model), undefined, () => {}, { samples: 5 }),
  });

  const refactored = await preview(modelOf('cast(amount as decimal(12,3)) as amount, 1e-1 + 2e-1 as share'));
  expect(refactored.m.tables.fact).toMatchObject({ changed: 0, noise: 4, differs: false, definitionChanged: true });
  expect([refactored.m.tables.fact.totals, refactored.m.answers]).toEqual([{}, {}]);
  expect(await shown(refactored, '--fail-on change')).toMatchObject({
    code: 0,
    stdout: says('4 rows of fact with only'),
  });
  expect(await shown(refactored, '--fail-on breaking --fail-on change')).toMatchObject({
    code: 1,
    stderr: says('--fail-on breaking: Table fact: column amount changes from decimal(9,2) to decimal(12,3)'),
  });

  const fix = 'cast(if(id = 1, 90, amount) as decimal(9,2)) as amount, cast(0.3 as double) as share';
  const fixed = await preview(
    modelOf(fix, [{ ...dim, sql: dim.sql.replace('name', "replace(name, 'a|', '|') as name") }]),
  );
  const page = await shown(fixed, '--format markdown --fail-on change');
  expect(page.code).toBe(1);
  for (const part of [
    '| `fact.amount` | 1 |',
    '| `fact.amount` | 171 | 161 |',
    '| 1 | 150.00 |',
    '| 1 | 140.00 |',
    'Keys of dim',
  ])
    expect(page.stdout).toContain(part);
  expect(page.stdout).not.toContain('@an');
  expect((await shown(fixed, '--format markdown --samples 5')).stdout).toContain('`@ana`\\|');
  expect((await shown(fixed, '--fail-on breaking')).code).toBe(1);
  const several = await shown({ ...fixed, other: { status: 'skipped', reason: 'No.' } }, '--format json', false);
  expect([several.code, JSON.parse(several.stdout)]).toMatchObject([
    1,
    { status: 'failed', models: { m: { model: 'm' } } },
  ]);

  lake.model = modelOf('amount', []);
  deliver(2, '3,2,Bia,25.00', '5,2,Bia,5.00');
  lake.remove('sales/2026-01-03.csv');
  deliver(4, '6,4,Bia,7.00');
  const broken = [says('Table dim: it is no longer published'), says('Table fact: column share is dropped')];
  expect((await lake.publish()).warnings).toEqual(expect.arrayContaining(broken));
  const diff = async (request) =>
    openLake(await selectionOf(lake), (opened) => diffReleases(opened, { sampleRows: 0, ...request }));
  const whole = await diff({});
  expect(whole).toMatchObject({
    tables: { fact: { added: 2, removed: 1, changed: 1 }, dim: { schema: ['table removed'], differs: true } },
    answers: { revenue: { before: { rows: expect.arrayContaining([[2, 20]]) } } },
    redefined: ['fact'],
    breaking: broken,
  });
  expect(whole.sources.sales.deliveries).toEqual([
    { name: '2026-01-02', change: 'rewritten', rowsBefore: 1, rows: 2 },
    { name: '2026-01-03', change: 'removed', rowsBefore: 1, rows: null },
    { name: '2026-01-04', change: 'added', rowsBefore: null, rows: 1 },
  ]);
  await expect(diff({ where: 'day = 2' })).rejects.toThrow('Name it with --table');
  await expect(diff({ table: 'fact', where: 'share > 0' })).rejects.toThrow(
    '--where must be a condition on fact in release',
  );

  const folder = tempFolder();
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${JSON.stringify({ models: [lake.model] })};`);
  const flags = ['--refined', lake.request.refined, '--table', 'fact', '--where', 'day = 2 -- yesterday'];
  const { stdout, stderr } = await cliIn(folder)('diff', 'm', ...flags);
  expect(stderr).toBe('');
  for (const line of [
    /fact +1 +2 +1 +0 +1/,
    /fact.amount +20 +30/,
    /amount: 20.00 -> 25.00/,
    /2026-01-02 +rewritten/,
    /definition changed: fact/,
  ])
    expect(stdout).toMatch(line);
});

test('keys and ids have no total', async () => {
  const from = "from {{ source('sales') }}";
  const lake = lakeOf(direct, {
    name: 'm',
    sources: [{ name: 'sales', columns: { n: 'int' } }],
    tables: [
      { name: 'dim', kind: 'dimension', grain: ['n'], sql: `select n, n + 10 as badge, n as staff ${from}` },
      {
        name: 'fact',
        kind: 'fact',
        grain: ['n'],
        columns: { seller: { references: 'dim.badge' } },
        sql: `select n, n + 10 as seller, n as order_id, n as id_loja, n as paid, n / 2 as cost_per_id ${from}`,
      },
    ],
  });
  for (const n of ['1', '2']) {
    lake.put(`sales/${n}.csv`, 'n', n);
    await lake.publish();
  }
  const { tables } = await openLake(await selectionOf(lake), (opened) => diffReleases(opened, { sampleRows: 0 }));
  expect([tables.dim.totals, tables.fact.totals]).toEqual([
    { staff: { before: 1, after: 3 } },
    { paid: { before: 1, after: 3 }, cost_per_id: { before: 0.5, after: 1.5 } },
  ]);
});
