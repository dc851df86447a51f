import path from 'node:path';
import { testTable } from '../../index';
import { sparkDialect } from '../../modeling/dialects/spark';
import { renderSql } from '../../modeling/plan';
import { completeModel } from '../../tables/completion/complete-model';
import { asSql } from '../../tables/completion/sql-text';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const T = "{{ table('orders') }}";
const S = "{{ source('sales') }}";
const sales = { name: 'sales', key: ['id'], columns: { id: 'int', amount: 'int' } };
const orders = { name: 'orders', kind: 'fact', grain: ['id'], sql: `select * from ${S}` };
const modelOf = (...tables) => ({ name: 'm', sources: [sales], tables });
const total = (sql) => ({ name: 'total', kind: 'fact', grain: ['n'], sql });
const SMALL = '(select 1 as id, 40 as amount)';
const SUM = 'select sum(amount) as n from';

test.each([
  [`with orders as (select * from ${T} where id = 1) select sum(orders.amount) as n from ${T}`, 100],
  [`with orders as (select * from ${T} where id = 1) ${SUM} orders`, 40],
  [`WITH "Orders"(id, amount) AS MATERIALIZED ${SMALL} ${SUM} ${T} o where o.id > 0 -- end`, 100],
  [`with orders as ${SMALL} select sum(${T}.amount) as n from ${T} left join orders as few using (id);`, 100],
  [`with é as (select 1), orders as ${SMALL}, b as (with c as (from ${T}) from c) ${SUM} b`, 100],
  [`with a as (select * from ${T}), orders as ${SMALL} ${SUM} a`, 100],
  [`with orders as ${SMALL} ${SUM} (with orders as (select * from ${T}) select * from orders)`, 100],
  [`with recursive orders as (from ${T} union all select id + 2, 1 from orders where id < 3) ${SUM} orders`, 102],
  [`with source_sales as ${SMALL} ${SUM} ${S}`, 100],
  [`with versions__sales__amount as ${SMALL} ${SUM} {{ versions('sales', ['amount']) }}`, 100],
])('a call reaches its input: %s', async (sql, n) => {
  const rows = [
    { id: 1, amount: 40 },
    { id: 2, amount: 60 },
  ];
  const [row] = await testTable(modelOf(orders, total(sql)), 'total', { sources: { sales: rows } });
  expect(Number(row.n)).toBe(n);
});

test('SQL that captures nothing keeps its text, and so its table', () => {
  const sql = `with orders as (select * from ${T}) select * from orders`;
  expect(renderSql(asSql(sql), sparkDialect).text).toBe(`${sql.replace(T, '`orders`')}\n`);
});

test('checks see past a CTE, also to the previous release', async () => {
  const hidden = `with orders as ${SMALL}, _previous_orders as ${SMALL}`;
  const checks = [
    { name: 'sum', actual: `${hidden} ${SUM} ${T}`, expected: 'select 100' },
    { name: 'was large', failingRows: `${hidden} select * from {{ previous('orders') }} where amount = 60` },
  ];
  const lake = lakeOf(direct, modelOf({ ...orders, checks }));
  lake.put('sales/1.csv', 'id,amount', '1,40', '2,60');
  await lake.publish();
  lake.put('sales/2.csv', 'id,amount', '3,0');
  expect(await lake.refusal()).toEqual(says('was large: 1 failing row'));
});

test('an incremental table reads past a CTE', async () => {
  const sql = `with source_sales as (select * from ${S} where amount < 50) select id, amount from ${S}`;
  const lake = lakeOf(direct, modelOf({ ...orders, sql, incremental: true, partitionBy: ['id'] }));
  lake.put('sales/1.csv', 'id,amount', '1,40');
  await lake.publish();
  lake.put('sales/2.csv', 'id,amount', '2,60');
  await lake.publish();
  expect(await lake.rows('select id, amount from orders order by id')).toEqual(['1 40', '2 60']);
});

test("a table is bound again when its input's type changes", async () => {
  const lake = lakeOf(direct, modelOf({ ...orders, columns: sales.columns }));
  lake.put('sales/1.csv', 'id,amount', '1,40');
  await lake.publish();
  lake.model = { ...lake.model, sources: [{ ...sales, columns: { id: 'int', amount: 'double' } }] };
  expect(await lake.refusal()).toEqual(says('"amount" is declared int, but the SQL returns DOUBLE'));
});

test('all mistakes come in one round, each with its file and line', async () => {
  const folder = tempFolder();
  const file = (name, ...lines) => (writeFile(path.join(folder, name), lines.join('\r\n')), path.join(folder, name));
  const a = file('a.sql', "select {{ ['1 as x', '2 as y', 'id'].join(',\\n') }},", '  amuont', `from ${S}`);
  const b = file('b.sql', `with orders as ${SMALL} select {{`, "'id'", '}}', `from ${T}`, 'where id = = 1');
  const check = file('check.sql', '-- é', 'select sum(prise)', `from ${T}`);
  const fact = (name, sql, more) => ({ name, kind: 'fact', grain: ['id'], sql, ...more });
  const model = modelOf(
    { ...orders, checks: [{ name: 'sum', actual: 'select 1', expected: check }] },
    fact('a', a),
    fact('b', b),
    fact('reader', "select id from {{ table('a') }}"),
    fact('c', `select id from ${S}`, { grain: ['ids'], columns: { id: { references: 'a.id' } } }),
    fact('d', "select id from {{ source('sale') }}"),
  );
  const metrics = [{ name: 'count', sql: `select cont(*) from ${T}` }];
  const { message } = await completeModel({ ...model, metrics }).catch((error) => error);
  expect(message.split('\n  - ').slice(1)).toEqual([
    says('source "sale" is not declared'),
    says(`in ${a}, line 2:\n      amuont`),
    says(`in ${b}, line 5:\n      where id = = 1`),
    says('grain column "ids"'),
    says(`in ${check}, line 2:\n      select sum(prise)`),
    says('in its SQL, line 1:\n      select cont(*)'),
  ]);
});
