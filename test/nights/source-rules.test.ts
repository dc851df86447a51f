// The rules for accidents that the simulator does not pin down: exact rows, remembered choices, and upgrades.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { useDirect } from '../support/direct';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const columns = columnsOf({ id: 'int', amount: 'decimal(9,2)' });
const modelOf = (source = {}) => ({
  name: 'm',
  sources: [{ name: 'orders', columns, ...source }],
  tables: [
    {
      name: 'total',
      kind: 'fact',
      grain: ['n'],
      columns: columnsOf({ n: 'bigint', amount: 'decimal(18,2)' }),
      sql: ({ source }) => `select count(*) as n, sum(amount) as amount from ${source('orders')}`,
    },
  ],
});

function scene(source) {
  const lake = lakeOf(direct, modelOf(source));
  const rowsOf = (n, amount) => Array.from({ length: 10 }, (_, index) => `${n * 100 + index},${amount}`);
  lake.deliver = (n, amount = '1.50', name = 'a.csv') =>
    lake.put(`orders/${day(n)}/${name}`, 'id,amount', ...rowsOf(n, amount));
  lake.total = async () => (await lake.rows('select n, amount::double from total'))[0];
  lake.codes = async (settings) => (await lake.publish(settings)).notices.map(({ level, code }) => `${level} ${code}`);
  return lake;
}

test('a skipped delivery stays out, is told once as a warning, and returns when it is mended', async () => {
  const lake = scene();
  lake.deliver(1);
  lake.deliver(2, 'oops');
  expect(await lake.refusal()).toEqual(says(`--skip orders:${day(2)}`));
  expect(await lake.refusal({ skip: `order:${day(2)}` })).toEqual(says('names no source'));
  expect(await lake.refusal({ skip: `orders:${day(9)}` })).toEqual(says('is no delivery'));
  expect(await lake.codes({ skip: `orders:${day(2)}` })).toEqual(['warning delivery-skipped']);
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });
  lake.deliver(3);
  expect(await lake.codes()).toEqual(['info source-changed', 'info delivery-skipped']);
  expect([await lake.total(), await lake.differences()]).toEqual(['20 30', []]);
  lake.deliver(2, '2.00');
  expect(await lake.codes()).toEqual(['info source-changed', 'info skip-ended']);
  expect(await lake.total()).toBe('30 50');
});

test('a retained day that is written again counts once, also after its new files expire', async () => {
  const lake = scene({ retain: true });
  lake.deliver(1);
  await lake.publish();
  lake.remove(`orders/${day(1)}`);
  lake.deliver(1, '1.50', 'b.csv');
  expect(await lake.codes()).toEqual(['info source-changed']);
  expect((await lake.run()).status).toBe('unchanged');
  lake.remove(`orders/${day(1)}`);
  lake.deliver(2);
  expect([await lake.codes(), await lake.total(), await lake.differences()]).toEqual([
    ['info source-changed'],
    '20 30',
    [],
  ]);
});

test('days that are compacted into one file are no loss, and a day that expires is', async () => {
  const lake = scene();
  for (const n of [1, 2, 3, 4]) lake.deliver(n);
  await lake.publish();
  for (const n of [2, 3]) lake.remove(`orders/${day(n)}`);
  const both = [2, 3].flatMap((n) => Array.from({ length: 10 }, (_, index) => `${n * 100 + index},1.50`));
  lake.put('orders/2026-01/all.csv', 'id,amount', ...both);
  expect(await lake.codes()).toEqual(['info source-changed']);
  lake.remove(`orders/${day(4)}`);
  lake.deliver(5);
  expect((await lake.publish()).warnings).toEqual([says(/10 rows of the last release are gone, since .*2026-01-04/)]);
});

test('rows with a blank key do not replace each other', async () => {
  const lake = scene({ key: ['id'] });
  lake.put(`orders/${day(1)}.csv`, 'id,amount', ',300');
  lake.put(`orders/${day(2)}.csv`, 'id,amount', ',25');
  expect([await lake.codes(), await lake.total()]).toEqual([['warning key-blank'], '2 325']);
});

test('a new undeclared column is told, and is no warning', async () => {
  const lake = scene();
  lake.deliver(1);
  await lake.publish();
  lake.put(`orders/${day(2)}/a.csv`, 'id,amount,coupon', '7,1,x');
  expect(await lake.publish()).toMatchObject({
    warnings: [],
    notices: [{}, { code: 'column-new', message: says('coupon') }],
  });
});

test('what an older version published counts as accepted, but only as that version read it', async () => {
  const lake = scene();
  lake.deliver(1);
  lake.deliver(2, 'oops');
  const result = await lake.publish({ maxBadValues: 1 });
  lake.deliver(3);
  expect(await lake.refusal()).toEqual(says(`--accept orders:${day(2)}`));

  const manifest = lake.manifest(result);
  delete manifest.sources.orders.accepts;
  writeFileSync(path.join(lake.root, '_releases', `${result.release}.json`), JSON.stringify(manifest));
  lake.model = modelOf({ decimalMark: 'comma' });
  expect(await lake.refusal()).toEqual(says(`--accept orders:${day(1)}`));
  lake.model = modelOf();
  expect((await lake.publish()).warnings).toEqual([]);
});

test.each([
  ['export-1/a.csv', 'export-2/a.csv'],
  ['old/a.csv', 'new/a.csv'],
  ['monday.csv', 'tuesday.csv'],
])('the undated snapshots %s and %s are not merged in silence', async (older, newer) => {
  const lake = scene({ key: ['id'], arrives: 'snapshots' });
  lake.put(`orders/${older}`, 'id,amount', '1,1', '2,1', '3,1');
  lake.put(`orders/${newer}`, 'id,amount', '1,1', '2,1');
  expect((await lake.publish()).warnings).toContainEqual(says('deliveredAt'));
});

test('a retained file that is taken back after a rollback does not return in silence', async () => {
  const lake = scene({ retain: true });
  lake.deliver(1);
  await lake.publish();
  lake.deliver(2, '100');
  await lake.publish();
  await lake.rollback();
  lake.remove(`orders/${day(2)}`);
  expect(await lake.codes()).toContain('warning retained-copy-returns');
});

test.each([
  ['2099-01-02/a.csv', undefined, 'delivery-in-future', `${day(5)}/a.csv`],
  ['2099-01-02/a.csv', 'snapshots', 'delivery-in-future', `${day(5)}/a.csv`],
  [`${day(1)}/a.csv`, 'snapshots', 'delivery-undated', 'latest.csv'],
])('a new file that loses to %s is told (arrives: %s)', async (first, arrives, code, second) => {
  const lake = scene({ key: ['id'], arrives });
  lake.put(`orders/${first}`, 'id,amount', '1,1');
  await lake.publish();
  lake.put(`orders/${second}`, 'id,amount', '1,2');
  expect(await lake.codes()).toContain(`warning ${code}`);
});

test('a feed whose positions start over is told, and a late change is not', async () => {
  const lake = scene({
    key: ['id'],
    columns: { ...columns, ...columnsOf({ position: 'int', at: 'timestamp' }) },
    arrives: { changes: { order: ['position'], time: 'at' } },
  });
  const change = (n, position, on) =>
    lake.put(`orders/${day(n)}.csv`, 'id,amount,position,at', `1,${position},${position},${day(on)} 10:00:00`);
  change(2, 900, 2);
  await lake.publish();
  change(3, 800, 1);
  expect(await lake.codes()).toEqual(['info source-changed']);
  change(4, 2, 4);
  expect(await lake.codes()).toEqual(['info source-changed', 'warning changes-out-of-order']);
});
