import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { defineCalendar, testTable } from '../../index';
import { unknownOptions } from '../../modeling/validity/unknown-options';
import { builtInModels } from '../../models';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const vendas = { name: 'vendas', columns: { id: 'int', dia: 'date', estado: 'string', valor: 'decimal(9,2)' } };
const fato = { name: 'fato', kind: 'fact', grain: ['id'], sql: "select * from {{ source('vendas') }}" };
const modelOf = (table, source, more) => ({
  name: 'm',
  sources: [{ ...vendas, ...source }],
  tables: [{ ...fato, ...table }],
  ...more,
});
const typesOf = ({ columns }) => Object.entries(columns).map(([name, { type }]) => `${name} ${type}`);

test('a whole definition keeps its fingerprint, and has no unknown option', async () => {
  for (const model of builtInModels) {
    // A wide view leaves its columns to completion.
    const whole = { ...model, views: undefined };
    expect(modelFingerprint(await completeModel(whole))).toBe(modelFingerprint(whole));
    expect(unknownOptions(model)).toEqual({ problems: [], notices: [] });
  }
});

test.each([
  [{}, { keys: ['id'] }, 'source vendas: "keys" is no option. Did you mean "key"?'],
  [{ check: [] }, {}, 'table fato: "check" is no option. Did you mean "checks"?'],
  [{ partition_by: ['dia'] }, {}, 'Did you mean "partitionBy"?'],
  [{ colums: {} }, {}, 'Did you mean "columns"?'],
  [{ columns: { id: { requierd: true } } }, {}, 'column "id": "requierd" is no option'],
  [{ checks: [{ column: 'estado', value: ['a'] }] }, {}, 'Did you mean "values"?'],
  [{ checks: [{ column: 'valor', min: 0, severity: 'warning' }] }, {}, 'severity is "warning"'],
  [{ checks: [{ column: 'estdo', unique: true }] }, {}, 'Did you mean "estado"?'],
  [{ checks: [{ column: 'estado', values: ['a', null] }] }, {}, 'null must be a string'],
  [{ checks: [{ column: 'valor' }] }, {}, 'it needs a column, and values'],
  [{ sql: 'select * from vendas' }, {}, "Write ${source('vendas')}"],
  [{ sql: 'select * from venda' }, {}, 'there is no source or table "venda". Did you mean "vendas"?'],
  [{ sql: "select * from {{ table('vendas') }}" }, {}, "Write source('vendas')"],
  [{ sql: "select *\nfrom {{ ref('vendas') }}" }, {}, 'line 2: ref is not defined'],
  [{ sql: "select 1 as id where '{{ runDate }}' > ''" }, {}, 'stands inside quotes'],
  [{ sql: '{% set a = 1 %} select 1 as id' }, {}, 'Jinja'],
  [{ sql: undefined }, {}, 'Give the model sqlBeside'],
  [{ sql: "select id, id + 1 from {{ source('vendas') }}" }, {}, 'Name it with "as"'],
  [{ sql: "select id, id from {{ source('vendas') }}" }, {}, 'two columns "id"'],
  [{ sql: "select id, to_days(id) as prazo from {{ source('vendas') }}" }, {}, '"prazo" is INTERVAL'],
  [{ columns: { valr: { required: true } } }, {}, 'Did you mean "valor"?'],
  [{ grain: undefined }, {}, 'has no grain'],
  [{ columns: { id: 'int' } }, {}, 'returns a column "dia" that the table does not declare'],
])('a mistake is refused: %j %j', (table, source, message) =>
  expect(testTable(modelOf(table, source), 'fato', {})).rejects.toThrow(message),
);

test('SQL in files settles columns and types, through an intermediate table that declares nothing', async () => {
  const folder = tempFolder();
  writeFile(
    path.join(folder, 'limpa.sql'),
    "\ufeff-- {{ not called }}\r\nselect id, '{{ text }}' as nota, {{ fn.dayOfWeek('dia') }} as dia, valor from {{ source('vendas') }};\r\n-- end",
  );
  writeFile(
    path.join(folder, 'marts/x.sql'),
    "select nota, sum(id) as ids, sum(valor) as valor, avg(dia) as dia, {'a': {'b': [1]}} as s from {{ table('limpa') }} group by nota",
  );
  const tables = [
    {
      name: 'dim',
      kind: 'dimension',
      grain: ['nota'],
      surrogateKey: 'sk',
      sql: 'marts/x.sql',
      columns: { valor: 'decimal(12,2)' },
    },
    { name: 'limpa', kind: 'intermediate' },
  ];
  const model = modelOf({}, {}, { tables, sqlBeside: pathToFileURL(path.join(folder, 'index.ts')).href });
  const completed = await completeModel(model);
  expect(typesOf(completed.tables[0])).toEqual([
    'sk int',
    'nota string',
    'ids bigint',
    'valor decimal(12,2)',
    'dia double',
    's struct<a:struct<b:array<int>>>',
  ]);
  expect(JSON.stringify(completed)).not.toContain(folder);

  const lake = lakeOf(direct, model);
  lake.put('vendas/a.csv', 'id,dia,estado,valor', '1,2026-01-04,a,1.50', '1,2026-01-04,a,1.50');
  await lake.publish();
  expect(await lake.rows('select sk, nota, ids, valor, dia from dim')).toEqual(['1 {{ text }} 2 3 1']);
  writeFile(path.join(folder, 'marts/x.sql'), "select nota, 9 as valor from {{ table('limpa') }} group by nota");
  lake.model = { ...model };
  expect((await lake.publish()).steps.map(({ name }) => name)).toEqual(['dim']);
});

test('each named check fails on its own rows, and passes nulls and the unknown member', async () => {
  const checks = [
    { column: 'estado', values: ['ab', "d'b"], pattern: /[a-z']+/ },
    { column: 'valor', min: 0, max: 10 },
    { column: 'dia', min: '2026-01-01' },
    { column: ['id', 'valor'], required: true, severity: 'warn' },
    { column: ['dia', 'estado'], unique: true },
    { name: 'twin', failingRows: "select * from {{ table('fato') }} where id = 4" },
    { name: 'twin', failingRows: 'select 1 where false' },
  ];
  const lake = lakeOf(direct, modelOf({ checks, unknownMember: { id: 0, estado: '?' } }));
  const good = ['id,dia,estado,valor', '1,2026-01-01,ab,0', "2,2026-01-01,d'b,10", '3,,,', '7,,,'];
  lake.put('vendas/a.csv', ...good);
  expect((await lake.publish()).warnings).toEqual([says('id, valor is never null: 2 failing rows')]);
  lake.put('vendas/a.csv', ...good, '4,2026-01-01,ab,-0.01', '5,2025-12-31,ab1,10.01', '6,,zz,11');
  expect((await lake.refusal()).split('\n  - fato, ').slice(1)).toEqual([
    "estado is one of ab, d'b: 2 failing rows",
    "estado matches [a-z']+: 1 failing row",
    'valor is at least 0: 1 failing row',
    'valor is at most 10: 2 failing rows',
    'dia is at least 2026-01-01: 1 failing row',
    'dia, estado is unique: 1 failing row',
    'twin: 1 failing row',
  ]);
});

test('a check that warns publishes, and tells of old slices too for as long as it fails', async () => {
  const table = (severity) => ({
    partitionBy: ['dia'],
    incremental: true,
    owner: 'me',
    checks: [{ column: 'valor', min: 0, severity }],
  });
  const lake = lakeOf(direct, modelOf(table('warn')));
  const sell = (id, valor) => lake.put(`vendas/${id}.csv`, 'id,dia,estado,valor', `${id},2026-01-0${id},a,${valor}`);
  const warning = (rows) => `A check warns: fato, valor is at least 0: ${rows}.`;
  sell(1, -1);
  expect(await lake.publish()).toMatchObject({
    alerts: [warning('1 failing row'), says('owner')],
    warnings: [warning('1 failing row'), says('In table fato, "owner" is no option')],
  });
  sell(2, -2);
  expect((await lake.publish()).warnings[0]).toBe(warning('2 failing rows'));
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [warning('2 failing rows'), says('owner')] });
  lake.model = modelOf(table('error'));
  expect(await lake.refusal()).toEqual(says('2 failing rows'));
  lake.model = modelOf(table('warn'));
  [1, 2].forEach((id) => sell(id, 5));
  expect((await lake.publish()).warnings).toEqual([says('owner')]);
});

test('a calendar has every day once', async () => {
  const calendar = defineCalendar({ from: '2020-01-01', to: '2021-01-03', locale: 'en', rename: { data: 'day' } });
  const rows = await testTable({ name: 'm', sources: [], tables: [calendar] }, 'dim_data', {});
  expect([rows.length, ...[rows[59], rows.at(-1)].map((row) => Object.values(row).join(' '))]).toEqual([
    369,
    '20200229 2020-02-29 2020 1 2 February 9 2020 29 7 Saturday true',
    '20210103 2021-01-03 2021 1 1 January 53 2020 3 1 Sunday true',
  ]);
  expect(() => defineCalendar({ from: '2021-02-29', to: '2022-01-01' })).toThrow('must be a day');
});
