import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { columnsOf } from '../support/nights';
import { useLineageReceiver } from '../support/openlineage';

const aws = useAws();
const direct = useDirect();
const receiver = useLineageReceiver();

const copying = (name) => ({
  name,
  sources: [{ name: 'orders', columns: columnsOf({ id: 'int' }) }],
  tables: [{ name: 'sales', kind: 'fact', grain: ['id'], sql: ({ source }) => `select id from ${source('orders')}` }],
});

test('a table that is read through Glue has the names that it was sent with', async () => {
  const trusted = tempFolder();
  writeFile(`${trusted}/orders/a.csv`, 'id\n1\n');
  const request = await aws.request('shop', trusted, { tablePrefix: 'shop_' });
  await direct.run(copying('shop'), request);
  const sources = { orders: `glue://${request.database}/shop_sales` };
  await direct.run(copying('reader'), { refined: tempFolder(), sources });

  const [, published, , read] = receiver.take();
  const inGlue = {
    namespace: expect.stringMatching(/^arn:aws:glue:[\w-]+:\d{12}$/),
    name: `table/${request.database}/shop_sales`,
  };
  const sales = {
    namespace: request.refined.replace('/refined', ''),
    name: 'refined/shop/sales',
    facets: { symlinks: { identifiers: [inGlue] } },
  };
  expect([published.outputs, read.inputs]).toMatchObject([[sales], [sales]]);
  expect(await aws.keys(request.refined)).not.toContain('shop/current.duckdb');
});
