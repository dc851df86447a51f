import { readFileSync } from 'node:fs';
import path from 'node:path';
import { foldName } from '../../common/names';
import { modelFingerprint, rowsFingerprint } from '../../config/definition-fingerprint';
import { isOwnName } from '../../modeling/validity/own-names';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { filesBelow, tempFolder, writeFile, writeParquet } from '../support/files';
import { internalNames } from '../support/internal-names';
import { lakeOf, says } from '../support/nights';

jest.setTimeout(120_000);
const direct = useDirect();

const ORDERS = "{{ source('orders') }}";
const modelOf = (table = {}, more = {}) => ({
  name: 'shop',
  sources: [{ name: 'orders', columns: { id: 'int', amount: 'int' } }],
  tables: [{ name: 'fact', kind: 'fact', grain: ['id'], sql: `select * from ${ORDERS}`, ...table }],
  ...more,
});

describe('macros', () => {
  const withMacros = (macros) =>
    modelOf(
      {},
      {
        macros,
        tables: [
          {
            name: 'fact',
            kind: 'fact',
            grain: ['id'],
            sql: `select id, {{ macros.cents('amount') }} + 1 as price from ${ORDERS}`,
            checks: [
              {
                name: 'total',
                actual: "select sum(price - 1) from {{ table('fact') }}",
                expected: `select sum({{ macros.cents('amount') }}) from ${ORDERS}`,
              },
            ],
          },
          { name: 'other', kind: 'fact', grain: ['id'], sql: `select id from ${ORDERS}` },
        ],
        metrics: [{ name: 'dear', sql: `select count(*) from ${ORDERS} where {{ macros.cents('amount') }} > 1` }],
      },
    );

  test('changing one builds the tables that call it, and no others', async () => {
    const cents = (column) => `${column} * 100 -- in cents`;
    const lake = lakeOf(direct, withMacros({ cents }));
    lake.put('orders/a.csv', 'id,amount', '1,2');
    const first = lake.manifest(await lake.publish()).tables;
    expect(await lake.rows('select price from fact')).toEqual(['201']);

    lake.model = withMacros({ cents, unused: () => 'null' });
    expect((await lake.run()).status).toBe('unchanged');

    lake.model = withMacros({ cents: (column) => `${column} * 10` });
    const second = lake.manifest(await lake.publish()).tables;
    expect(await lake.rows('select price from fact')).toEqual(['21']);
    expect(second.other.path).toBe(first.other.path);
  });

  test.each([
    ['macros.cnets(1)', 'the model has no macro "cnets". Did you mean "cents"?'],
    ['macros.toString()', 'the model has no macro "toString"'],
    ['macros.broken()', 'no rate'],
    ['macros.cents', 'it gives no text'],
  ])('%s is told with its file and line', async (call, message) => {
    const file = path.join(tempFolder(), 'fact.sql');
    writeFile(file, `select {{ macros.cents('id') }} as id,\n\n{{ ${call} }} as price from ${ORDERS}`);
    const macros = {
      cents: (column) => `${column}\n * 100`,
      broken() {
        throw new Error('no rate');
      },
    };
    await expect(completeModel(modelOf({ sql: file }, { macros }))).rejects.toThrow(`${file}, line 3: ${message}`);
  });
});

describe('names that start with an underscore', () => {
  test("a user's column cannot take any name that our own SQL uses", async () => {
    const names = internalNames().filter((name) => !name.startsWith('__'));
    expect(names).toEqual(expect.arrayContaining(['_rows', '_bits', '_file', '_key', '_identity_0']));
    // Add a name that shows here to modeling/validity/own-names.ts.
    expect(names.filter((name) => !isOwnName(name))).toEqual([]);

    const columns = Object.fromEntries(['id', ...names].map((name) => [name, 'int']));
    const sql = `select 1 as id, ${names.map((name) => `1 as ${name}`).join(', ')}`;
    const models = [
      modelOf({}, { sources: [{ name: 'orders', columns }] }),
      modelOf({ columns, sql }),
      modelOf({ sql }),
    ];
    for (const model of models) {
      const message = await completeModel(model).catch((error) => error.message);
      expect(message).toMatch(/column "_\w+" has a name that Refinery uses itself/);
    }
  });

  test("a file's columns may have all of those names", async () => {
    const all = [...internalNames(), '_step_1'].filter(isOwnName);
    const names = all.filter((name, index) => all.findIndex((other) => foldName(other) === foldName(name)) === index);
    const read = ['_file', '_line', '_step_1', '_usable', '_rank', '_text'];
    const columns = {
      id: 'int',
      ...Object.fromEntries(read.map((name) => [`my${name}`, { type: 'string', aliases: [name] }])),
    };
    const lake = lakeOf(direct, modelOf({}, { sources: [{ name: 'orders', key: ['id'], columns }] }));
    const rowOf = (id) => ({ id, ...Object.fromEntries(names.map((name) => [name, `${id}${name}`])) });
    lake.put('orders/1.csv', Object.keys(rowOf(1)).join(), Object.values(rowOf(1)).join());
    lake.put('orders/2.jsonl', JSON.stringify(rowOf(2)));
    await writeParquet(path.join(lake.request.trusted, 'orders/3.parquet'), [rowOf(3), rowOf(3)]);
    await writeParquet(path.join(lake.request.trusted, 'orders/4.parquet'), [rowOf(4)]);
    await lake.publish();
    expect(await lake.rows('from fact order by id')).toEqual(
      [1, 2, 3, 4].map((id) => [id, ...read.map((name) => `${id}${name}`)].join(' ')),
    );
  });

  test('so may those of flattened Debezium events', async () => {
    const columns = { id: 'int', file: 'string', operation: 'string' };
    const lake = lakeOf(
      direct,
      modelOf({}, { sources: [{ name: 'orders', key: ['id'], arrives: 'debezium', columns }] }),
    );
    const events = [1, 2].map((id) => ({
      id,
      _file: `f${id}`,
      _operation: 'x',
      __op: 'c',
      __source_lsn: id,
      __ts_ms: id,
    }));
    await writeParquet(path.join(lake.request.trusted, 'orders/1.parquet'), events);
    await lake.publish();
    expect(await lake.rows('from fact order by id')).toEqual(['1 f1 x', '2 f2 x']);
  });

  test('they pass through every format, keys and history, and _id is not id', async () => {
    const columns = { _id: 'string', id: 'int', _fivetran_synced: 'date', file: 'string' };
    const lake = lakeOf(direct, {
      name: 'shop',
      sources: [{ name: 'orders', key: ['_id'], columns }],
      tables: [
        { name: 'dim', kind: 'dimension', grain: ['_id'], surrogateKey: '_sk', sql: `select * from ${ORDERS}` },
        {
          name: 'past',
          kind: 'dimension',
          grain: ['_id', 'valid_from'],
          columns: { _id: { references: 'dim._id' } },
          sql: "select * from {{ versions('orders', ['id']) }}",
        },
      ],
    });
    lake.put('orders/dt=2026-01-01/a.csv', 'ID,_ID,_FIVETRAN_SYNCED,_file', '1,a,2026-01-01,x');
    lake.put(
      'orders/dt=2026-01-02/b.jsonl',
      '{"_id":"b","id":2,"_fivetran_synced":"2026-01-02","_file":"y"}',
      '{"_id":"7","_fivetran_synced":"2026-01-02","_file":"y"}',
    );
    await lake.publish();
    await writeParquet(
      path.join(lake.request.trusted, 'orders/dt=2026-01-03/c.parquet'),
      "select 3 as id, 'a' as _id, date '2026-01-03' as _fivetran_synced, 'z' as _file",
    );
    await lake.publish();
    expect(await lake.rows('select _sk, _id, id, _fivetran_synced, file from dim order by 1')).toEqual([
      '1 7 null 2026-01-02 y',
      '2 a 3 2026-01-03 z',
      '3 b 2 2026-01-02 y',
    ]);
    expect(await lake.rows("select id from past where _id = 'a' order by valid_from")).toEqual(['1', '3']);
  });
});

test("with grain: 'none' rows repeat, and a reference that only warns does so until its row arrives", async () => {
  const shop = (severity) => {
    const table = { kind: 'fact', grain: 'none', sql: `select id, amount from ${ORDERS}` };
    const columns = { id: { references: { to: 'dim.id', severity } } };
    return {
      name: 'shop',
      sources: [
        { name: 'orders', columns: { id: 'int', amount: 'int' } },
        { name: 'people', columns: { id: 'int' } },
      ],
      tables: [
        { name: 'dim', kind: 'dimension', grain: ['id'], sql: "select id from {{ source('people') }}" },
        { name: 'whole', ...table },
        { name: 'sliced', ...table, columns, partitionBy: ['amount'], incremental: true },
      ],
    };
  };
  const dangling = says('foreign key id -> dim.id');
  const lake = lakeOf(direct, shop('warn'));
  lake.put('people/a.csv', 'id', '1');
  lake.put('orders/a.csv', 'id,amount', '1,5', '1,5', '2,6', '2,6');
  const first = await lake.publish();
  expect(first.warnings).toContainEqual(dangling);
  expect(lake.manifest(first).tables.sliced).toMatchObject({
    grain: [],
    columns: [{ references: 'dim.id', referenceSeverity: 'warn' }, {}],
  });

  lake.put('orders/b.csv', 'id,amount', '1,5');
  const second = await lake.publish();
  expect(second.warnings).toContainEqual(dangling);
  expect(lake.written(second, 'sliced')).toEqual(['5']);
  for (const name of ['whole', 'sliced']) {
    expect(await lake.rows(`select id, amount from ${name} order by 1`)).toEqual(['1 5', '1 5', '1 5', '2 6', '2 6']);
    expect(lake.manifest(second).tables[name].rows).toBe(5);
  }
  lake.model = await completeModel(lake.model);
  expect(await lake.differences()).toEqual([]);
  const report = filesBelow(lake.root).findLast((file) => file.includes(second.release) && file.endsWith('.html'));
  const html = readFileSync(path.join(lake.root, report), 'utf8');
  expect(html).toContain('sliced');
  expect(html).not.toContain('grain ()');

  lake.model = shop('error');
  expect(await lake.refusal()).toEqual(dangling);
  lake.model = shop('warn');
  lake.put('people/b.csv', 'id', '2');
  expect((await lake.publish()).warnings).not.toContainEqual(dangling);
});

test('the long forms leave fingerprints as they are', async () => {
  const referring = (references, more) => completeModel(modelOf({ columns: { amount: { references } } }, more));
  const plain = await referring('orders.id');
  const long = await referring({ to: 'orders.id', severity: 'error' }, { macros: { unused: () => '1' } });
  const warning = await referring({ to: 'orders.id', severity: 'warn' });
  expect(modelFingerprint(long)).toBe(modelFingerprint(plain));
  expect(rowsFingerprint(warning.tables[0])).toBe(rowsFingerprint(plain.tables[0]));
});

test.each([
  [{ grain: 'none', surrogateKey: 'sk' }, {}, 'a surrogateKey needs a grain'],
  [{ grain: undefined }, {}, "If rows may repeat, write grain: 'none'"],
  [{ grain: [] }, {}, 'has no grain'],
  [{ grain: 'id' }, {}, "must be a list of names, such as ['id'], or 'none'"],
  [{ columns: { id: { references: { to: 'orders.id', severity: 'warning' } } } }, {}, 'Use: error, warn'],
  [{ columns: { id: { references: { to: 'orders.id', severty: 'warn' } } } }, {}, 'Did you mean "severity"?'],
  [{ columns: { id: { references: { severity: 'warn' } } } }, {}, 'or { to, severity }'],
  [
    { sql: 'select 1 as id, 2 as _shard', partitionBy: ['_shard'] },
    {},
    'partition column "_shard" must start with a letter',
  ],
  [{ name: '_fact' }, {}, 'starting with a letter'],
  [{}, { macros: { cents: 'a / 100' } }, 'must be functions by name'],
  [{ sql: "select '{{ macros.one() }}' as id" }, { macros: { one: () => 1 } }, 'stands inside quotes'],
])('is refused: %j %j', (table, more, message) => expect(completeModel(modelOf(table, more))).rejects.toThrow(message));
