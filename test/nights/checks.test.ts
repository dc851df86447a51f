import { readRunRecord } from '../../lake/releases/run-record';
import { completeModel } from '../../tables/completion/complete-model';
import { expectChecksToFail } from '../support/check-cases';
import { useDirect } from '../support/direct';
import { lakeOf, says } from '../support/nights';

jest.setTimeout(120_000);
const direct = useDirect();

const modelOf = (table = {}, source = {}) => ({
  name: 'shop',
  sources: [{ name: 'orders', columns: { id: 'int', amount: 'double', qty: 'double' }, ...source }],
  tables: [
    {
      name: 'fact',
      kind: 'fact',
      grain: ['id'],
      columns: { id: 'int', price: 'double' },
      sql: "select id, amount / qty as price from {{ source('orders') }}",
      ...table,
    },
  ],
});
const totals = {
  name: 'total',
  actual: "select sum(price) from {{ table('fact') }}",
  expected: "select sum(amount / qty) from {{ source('orders') }}",
};
function shop(table) {
  const lake = lakeOf(direct, modelOf(table));
  lake.put('orders/a.csv', 'id,amount,qty', '1,10,2', '2,6,3');
  return lake;
}

test('every kind of check fails on data that breaks it', () => {
  const { model, request } = shop();
  return direct.open(model, request, ({ engine }) => expectChecksToFail(engine));
});

test.each([{}, { partitionBy: ['id'], incremental: true }])('a division by zero stops the night: %j', async (more) => {
  const lake = shop({ checks: [totals, { column: 'price', min: 0 }], ...more });
  await lake.publish();
  lake.put('orders/b.csv', 'id,amount,qty', '3,1,0');
  expect(await lake.refusal()).toMatch(/fact, total: 1 failing/);
  lake.put('orders/b.csv', 'id,amount,qty', '3,0,0');
  expect(await lake.refusal()).toMatch(/fact, total: 1 failing[^]*at least 0: 1 failing/);
});

test.each([
  [{ checks: [{ column: 'id', unique: 'true' }] }, {}, "unique is 'true', and must be true or false"],
  [{ checks: [{ column: 'id', min: 0, required: 1 }] }, {}, 'required is 1, and must be true or false'],
  [{ checks: [{ column: 'id', min: NaN }] }, {}, 'nothing can be compared with NaN'],
  [{ checks: [{ ...totals, failingRows: 'select 1' }] }, {}, 'actual and expected would not be compared'],
  [{ checks: [{ ...totals, tolerance: '5%' }] }, {}, 'such as 0.05 for 5%'],
  [{ checks: [{ name: 'half', actual: 'select 1' }] }, {}, 'it needs either failingRows'],
  [{ columns: { id: { references: { table: 'a' } } } }, {}, "must be text such as 'dim_customer.id'"],
  [{ partitionBy: 'id' }, {}, "partitionBy is 'id', and must be a list"],
  [{}, { key: 'id' }, "source orders: key is 'id', and must be a list"],
])('a value that cannot work is refused: %j %j', (table, source, message) =>
  expect(completeModel(modelOf(table, source))).rejects.toThrow(message),
);

test('a value that still works publishes, and warns', async () => {
  const columns = { id: { type: 'int', required: 'true' }, price: 'double' };
  const { warnings } = await shop({ columns, checks: [{ ...totals, tolerance: 5 }] }).publish();
  expect(warnings).toEqual([says(/required is 'true'.*counts as true/), says(/500%.*write 0.05/)]);
});

test('an unchanged night neither warns of nor lists the failure of a check that now passes', async () => {
  const early = { name: 'early', severity: 'warn', failingRows: "select 1 where {{ runDate }} < date '2026-01-02'" };
  const lake = shop({ checks: [early, { name: 'cheap', column: 'price', max: 3, severity: 'warn' }] });
  expect((await lake.publish({ date: '2026-01-01' })).warnings).toEqual([says('early'), says('cheap')]);
  const result = await lake.run({ date: '2026-01-02' });
  expect([result.status, result.warnings]).toEqual(['unchanged', [says('cheap')]]);
  const { checks } = await direct.open(lake.model, lake.request, ({ releases }) => readRunRecord(releases, result.run));
  const declared = checks.filter(({ name }) => ['early', 'cheap'].includes(name));
  expect(declared.map(({ failures }) => failures)).toEqual([0, 1]);
});
