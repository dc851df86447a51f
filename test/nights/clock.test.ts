import { dayInUtcNotices } from '../../tables/analysis/days-in-utc';
import { useDirect } from '../support/direct';
import { columnsOf, lakeOf, says } from '../support/nights';

const direct = useDirect();

function lakeWith(sql, more = {}) {
  const table = { name: 'fact', kind: 'fact', grain: ['n'], columns: columnsOf({ n: 'int' }), sql, ...more };
  const sources = [{ name: 'sales', columns: columnsOf({ n: 'int' }) }];
  const lake = lakeOf(direct, { name: 'm', sources, tables: [table] });
  lake.put('sales/a.csv', 'n', '1');
  return lake;
}
const monthOf = (runDate) => Number(runDate.slice(11, 13));

test('a table with the clock in a table function is built every time', async () => {
  const lake = lakeWith(({ source }) => `select max(n) as n from ${source('sales')}, range(day(today()))`);
  await lake.publish();
  expect((await lake.run()).steps).toContainEqual(expect.objectContaining({ detail: says('reads the clock (today)') }));
});

test('a table follows a runDate that JavaScript reshapes', async () => {
  const lake = lakeWith(({ source, runDate }) => `select n * ${monthOf(runDate)} as n from ${source('sales')}`);
  for (const month of [1, 2, 3]) {
    await lake.publish({ date: `2026-0${month}-10` });
    expect(await lake.rows('from fact')).toEqual([String(month)]);
  }
  expect((await lake.run({ date: '2026-03-11' })).status).toBe('unchanged');
});

test('a check follows a runDate that JavaScript reshapes', async () => {
  const failingRows = ({ table, runDate }) => `from ${table('fact')} where ${monthOf(runDate)} = 4`;
  const lake = lakeWith(({ source }) => `from ${source('sales')}`, { checks: [{ name: 'not in April', failingRows }] });
  await lake.publish({ date: '2026-02-10' });
  expect(await lake.refusal({ date: '2026-04-10' })).toContain('not in April');
});

const ZONE = 'America/Sao_Paulo';
test.each([
  ['cast(ts as date)', 'date', ZONE, 1],
  ['ts', 'date', ZONE, 1],
  ['year(ts) * 100 + month(ts)', 'int', ZONE, 1],
  ["date_trunc('month', coalesce(ts, ts))", 'timestamp', ZONE, 1],
  ["strftime(ts, '%Y-%m')", 'string', ZONE, 1],
  ['left(cast(ts as varchar), 10)', 'string', ZONE, 1],
  [({ fn }) => `cast(${fn.toZone('ts', ZONE)} as date)`, 'date', ZONE, 0],
  [({ fn }) => `hour(${fn.toZone('ts', 'UTC')})`, 'int', ZONE, 0],
  ["date_trunc('second', ts)", 'timestamp', ZONE, 0],
  ["cast(date_trunc('month', d) as date)", 'date', ZONE, 0],
  ['cast(ts as date)', 'date', 'Etc/UTC', 0],
  ['cast(ts as date)', 'date', undefined, 0],
])('%s as %s in the zone %s gets %i warnings', async (sql, type, timeZone, count) => {
  const columns = columnsOf({ ts: 'timestamp', d: 'date', computed: { type, sql } });
  const model = { name: 'm', sources: [{ name: 'sales', timeZone, columns }], tables: [] };
  const notices = await direct.open(model, lakeOf(direct, model).request, ({ engine }) =>
    dayInUtcNotices(engine, model),
  );
  expect(notices.map(({ code }) => code)).toEqual(Array(count).fill('day-in-utc'));
});
