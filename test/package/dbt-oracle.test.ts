// One project, written in dbt and in Refinery. dbt shows what a change does by building twice on the same data.
import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { pythonTools } from '../services/python-tools';
import { cliIn } from '../support/cli';
import { duck, readJson, tempFolder, writeFile, writeParquet } from '../support/files';

jest.setTimeout(600_000);

const PUBLISHED = ['dim_customer', 'fact_order', 'order_tag', 'daily_revenue'];

// Both tools read this SQL. Only the calls differ, and `inDbt` translates them.
const FIRST = {
  stg_order: `
    select id, customer_id, day, status, note, cents, refunded_cents, _synced from {{ source('orders') }}
    where status <> 'test'`,
  dim_customer: "select id as customer_id, name from {{ source('customers') }}",
  fact_order: `
    select id, customer_id, day, note, {{ macros.dollars('cents') }} as revenue, _synced from {{ table('stg_order') }}`,
  order_tag:
    "select order_id, tag from {{ source('tags') }} where order_id in (select id from {{ table('fact_order') }})",
  daily_revenue: "select day, sum(revenue) as revenue from {{ table('fact_order') }} group by day",
};
// Refunds come off the revenue, void orders go, and orders that were wrongly taken for tests come in.
const FIXED = {
  ...FIRST,
  stg_order: FIRST.stg_order.replace("'test'", "'void'"),
  fact_order: FIRST.fact_order.replace("'cents'", "'cents - refunded_cents'"),
};
const REFACTORED = {
  ...FIRST,
  order_tag: "select order_id, tag from {{ source('tags') }} join {{ table('stg_order') }} on id = order_id",
  daily_revenue: "select day, sum({{ macros.dollars('cents') }}) as revenue from {{ table('stg_order') }} group by day",
};

const config = (rate) => `
export default {
  trusted: 'trusted',
  refined: 'refined',
  models: [{ model: {
    name: 'sales',
    sqlBeside: __filename,
    macros: { dollars: (cents: string) => \`cast((\${cents}) * ${rate} as decimal(12,2))\` },
    sources: [
      { name: 'customers', key: ['id'], trim: false, columns: { id: 'int', name: 'string' } },
      { name: 'tags', columns: { order_id: 'int', tag: 'string' } },
      { name: 'orders', key: ['id'], columns: {
        id: 'int', customer_id: 'int', day: 'date', status: 'string', note: { type: 'string', trim: false },
        cents: 'int', refunded_cents: 'int', _synced: 'timestamp',
      } },
    ],
    tables: [
      { name: 'stg_order', kind: 'intermediate' },
      { name: 'dim_customer', kind: 'dimension', grain: ['customer_id'] },
      { name: 'fact_order', kind: 'fact', grain: ['id'],
        columns: { customer_id: { references: { to: 'dim_customer.customer_id', severity: 'warn' } } } },
      { name: 'order_tag', kind: 'fact', grain: 'none' },
      { name: 'daily_revenue', kind: 'fact', grain: ['day'] },
    ],
  } }],
};`;

const [project, dbt] = [tempFolder(), tempFolder()];
const cli = cliIn(project);
afterAll(() => cli.stopAll());

function checkOut(version, rate = '0.01') {
  writeFile(path.join(project, 'refinery.config.ts'), config(rate));
  for (const [name, sql] of Object.entries(version)) writeFile(path.join(project, `${name}.sql`), sql);
}

/** Thirty orders of one day. Customer 4 does not exist, and some tags come twice. */
async function deliver(day) {
  const file = (source) => path.join(project, `trusted/${source}/2030-01-0${day}/a.parquet`);
  const ids = `(select range::int as id from range(${day * 100}, ${day * 100 + 30}))`;
  await writeParquet(
    file('orders'),
    `select id, id % 5 as customer_id, date '2030-01-0${day}' as day, ['test', 'void', 'paid', 'paid', 'paid', 'paid', 'paid'][id % 7 + 1] as status,
       [' gift ', '', null, 'a|b'][id % 4 + 1] as note, id * 37 % 1999 as cents, if(id % 3 = 0, 50, 0) as refunded_cents,
       timestamp '2030-01-0${day} 03:00:00' as _synced from ${ids}`,
  );
  await writeParquet(file('tags'), `select id as order_id, 'web' as tag from ${ids}, range(2) where range <= id % 2`);
}

const inDbt = (sql, prefix) =>
  sql.replaceAll("source('", "source('lake', '").replaceAll("table('", `ref('${prefix}_`).replaceAll('macros.', '');

/** Builds each version, under its name as a prefix, in one invocation and on one copy of the data. */
async function buildInDbt(versions) {
  cpSync(path.join(project, 'trusted'), path.join(dbt, 'trusted'), { recursive: true });
  const foreignKey = (prefix) => ({
    relationships: {
      arguments: { to: `ref('${prefix}_dim_customer')`, field: 'customer_id' },
      config: { severity: 'warn' },
    },
  });
  const files = {
    'dbt_project.yml':
      'name: sales\nprofile: sales\nflags: { send_anonymous_usage_stats: false }\nmodels: { +materialized: table }',
    'profiles.yml': 'sales: { target: test, outputs: { test: { type: duckdb, path: lake.duckdb, threads: 1 } } }',
    'macros/dollars.sql': '{% macro dollars(cents) %} cast(({{ cents }}) * 0.01 as decimal(12,2)) {% endmacro %}',
    'models/schema.yml': JSON.stringify({
      sources: [
        {
          name: 'lake',
          config: { meta: { external_location: "read_parquet('trusted/{name}/*/*.parquet')" } },
          tables: ['customers', 'orders', 'tags'].map((name) => ({ name })),
        },
      ],
      models: [{ name: 'first_fact_order', columns: [{ name: 'customer_id', data_tests: [foreignKey('first')] }] }],
    }),
  };
  for (const [prefix, version] of Object.entries(versions))
    for (const [name, sql] of Object.entries(version)) files[`models/${prefix}_${name}.sql`] = inDbt(sql, prefix);
  for (const [name, text] of Object.entries(files)) writeFile(path.join(dbt, name), text);
  const program = path.join(await pythonTools('dbt'), 'dbt');
  const options = { cwd: dbt, env: { ...process.env, DO_NOT_TRACK: '1' } };
  await promisify(execFile)(program, ['build', '--profiles-dir', '.', '--no-version-check'], options).catch((error) => {
    throw new Error(`dbt failed:\n${error.stdout}${error.stderr}`);
  });
  await duck(`attach '${dbt}/lake.duckdb' as dbt (read_only)`);
}

/** Every row of the published tables as text, so that neither tool's way to print a value matters. */
const everyRow = (prefix) =>
  `${PUBLISHED.map((name) => `select '${name}' as name, to_json(t)::varchar as line from ${prefix}${name} as t`).join(' union all ')} order by all`;
const rowsInDbt = (version) => duck(everyRow(`dbt.${version}_`));
const rowsInRefinery = (...flags) => cli.json('query', 'sales', everyRow(''), '--format', 'json', ...flags);
const number = async (sql) => Number(Object.values((await duck(sql))[0])[0]);
const preview = (...flags) => cli('run', 'sales', '--preview', ...flags);

let published;

beforeAll(async () => {
  await writeParquet(
    path.join(project, 'trusted/customers/2030-01-01/a.parquet'),
    "from (values (0, ' Ana'), (1, 'Bia  '), (2, ''), (3, null)) as t(id, name)",
  );
  await deliver(1);
  await deliver(2);
  checkOut(FIRST);
  [published] = await Promise.all([
    cli.json('run', 'sales', '--json'),
    buildInDbt({ first: FIRST, fixed: FIXED, refactored: REFACTORED }),
  ]);
  await deliver(3);
});

test("the port has dbt's rows, and warns of the foreign key that dbt warns of", async () => {
  const rows = await rowsInRefinery();
  expect(rows).toEqual(await rowsInDbt('first'));
  for (const text of ['"name":" Ana"', '"name":""', '"note":" gift "', '"note":""', '"_synced":"2030'])
    expect(rows.some(({ line }) => line.includes(text))).toBe(true);

  const { results } = readJson(path.join(dbt, 'target/run_results.json'));
  const warned = results.filter(({ status }) => status === 'warn');
  expect(warned).toHaveLength(1);
  expect(published.warnings).toEqual([expect.stringMatching(new RegExp(`customer_id.*\\b${warned[0].failures}\\b`))]);
});

test('a pinned preview of a fix shows what dbt shows by building twice, though new data has landed', async () => {
  checkOut(FIXED);
  const { tables } = await cli.json('run', 'sales', '--preview', '--pinned', '--json');
  expect(await rowsInRefinery('--preview')).toEqual(await rowsInDbt('fixed'));

  for (const [name, key] of Object.entries({ fact_order: 'id', daily_revenue: 'day' })) {
    const [was, now] = [`dbt.first_${name}`, `dbt.fixed_${name}`];
    const { added, removed, changed, totals } = tables[name];
    expect({ added, removed, changed }).toEqual({
      added: await number(`select count(*) from ${now} anti join ${was} using (${key})`),
      removed: await number(`select count(*) from ${was} anti join ${now} using (${key})`),
      changed: await number(`select count(*) from ${was} as was join ${now} as now using (${key}) where was <> now`),
    });
    expect([totals.revenue.before, totals.revenue.after].map(Number)).toEqual([
      await number(`select sum(revenue) from ${was}`),
      await number(`select sum(revenue) from ${now}`),
    ]);
  }
  expect(Math.min(tables.fact_order.added, tables.fact_order.removed, tables.fact_order.changed)).toBeGreaterThan(0);
  expect(tables.order_tag).toMatchObject({
    added: await number('select count(*) from (from dbt.fixed_order_tag except all from dbt.first_order_tag)'),
    removed: await number('select count(*) from (from dbt.first_order_tag except all from dbt.fixed_order_tag)'),
  });
  expect(tables.dim_customer).toMatchObject({ added: 0, removed: 0, changed: 0 });
});

test('the fix breaks no reader, and its review holds the new total and no row', async () => {
  checkOut(FIXED);
  const { code, stdout } = await preview('--pinned', '--format', 'markdown', '--fail-on', 'breaking');
  expect(code).toBe(0);
  expect(stdout.replace(/[,\\]/g, '')).toContain(`${await number('select sum(revenue) from dbt.fixed_fact_order')}`);
  expect(stdout).not.toContain('gift');
});

test('a refactoring passes --fail-on change, but only when it is pinned', async () => {
  expect(await rowsInDbt('refactored')).toEqual(await rowsInDbt('first'));
  checkOut(REFACTORED);
  await deliver(4);
  expect(await preview('--pinned', '--fail-on', 'change')).toMatchObject({ code: 0 });
  expect(await rowsInRefinery('--preview')).toEqual(await rowsInDbt('refactored'));
  expect(await preview('--fail-on', 'change')).toMatchObject({ code: 1 });
});

test('a slip in a macro alone fails --fail-on change', async () => {
  checkOut(FIRST, '0.1');
  const { code, stdout } = await preview('--pinned', '--fail-on', 'change', '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout).tables.fact_order.changed).toBe(
    await number('select count(*) from dbt.first_fact_order where revenue <> 0'),
  );
});
