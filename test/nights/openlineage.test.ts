import { readFileSync } from 'node:fs';
import path from 'node:path';
import { nameOfLocation, tableFolderOf } from '../../pipeline/openlineage/dataset-names';
import { sendEndEvent } from '../../pipeline/openlineage/run-events';
import { useDirect } from '../support/direct';
import { filesBelow } from '../support/files';
import { columnsOf, lakeOf, says } from '../support/nights';
import { useLineageReceiver } from '../support/openlineage';
import { usePython } from '../support/table-writers';

const direct = useDirect();
const python = usePython();
const receiver = useLineageReceiver();

const shop = {
  name: 'shop',
  sources: [{ name: 'orders', columns: columnsOf({ id: 'string!', cents: 'int', state: 'string' }) }],
  tables: [
    {
      name: 'paid',
      kind: 'intermediate',
      grain: ['id', 'cents'],
      sql: ({ source }) => `select id, cents from ${source('orders')} where state = 'paid'`,
    },
    {
      name: 'sales',
      kind: 'fact',
      grain: ['id'],
      sql: ({ table }) => `select id, cents * 2 as due from ${table('paid')}`,
    },
    { name: 'dues', kind: 'view', sql: ({ table }) => `select due from ${table('sales')}` },
  ],
};
const reader = {
  name: 'reader',
  sources: [{ name: 'sold', publishedBy: 'shop', table: 'sales', columns: columnsOf({ id: 'string' }) }],
  tables: [{ name: 'ids', kind: 'fact', grain: ['id'], sql: ({ source }) => `select id from ${source('sold')}` }],
};

function shopLake() {
  const lake = lakeOf(direct, shop);
  return { lake, night: (...rows) => (lake.put('orders/a.csv', 'id,cents,state', ...rows), lake.run()) };
}

/** Builds the client's own objects, which refuse an unknown or a missing field. Gives the facets that it met. */
const validate = (events) =>
  python(`
import attr, enum, json, typing
from openlineage.client import event_v2, facet_v2
from openlineage.client.generated import base
classes = {name: cls for module in vars(facet_v2).values() if hasattr(module, '__file__')
           for name, cls in vars(module).items() if name.endswith('Facet')}
seen = set()
def build(kind, value):
    origin, args = typing.get_origin(kind), typing.get_args(kind)
    if origin is list: return [build(args[0], each) for each in value]
    if origin is dict: return {key: build(args[1], each) for key, each in value.items()}
    if args: return build(args[0], value)
    if issubclass(kind, enum.Enum): return kind(value)
    if not attr.has(kind):
        assert type(value) is kind, (kind, value)
        return value
    value = dict(value)
    if issubclass(kind, base.BaseFacet):
        assert value.pop('_producer')
        kind = classes[value.pop('_schemaURL').split('/')[-1]]
        seen.add(kind.__name__)
    if 'schemaURL' in value: assert value.pop('schemaURL') == kind._get_schema()
    hints = typing.get_type_hints(kind)
    return kind(**{key: build(hints[key], each) for key, each in value.items()})
for event in json.loads(${JSON.stringify(JSON.stringify(events))}): build(event_v2.RunEvent, event)
result = sorted(seen)`);

test('a week of runs, as the official client reads it', async () => {
  Object.assign(process.env, { OPENLINEAGE_API_KEY: 'k3y', OPENLINEAGE_NAMESPACE: 'nightly' });
  const { lake, night } = shopLake();
  const first = await night('row-a,7001,paid', 'row-b,7002,paid', 'row-c,7003,open');
  expect(first).toMatchObject({ status: 'published', warnings: [] });
  expect(receiver.requests).toMatchObject(
    Array(2).fill({ url: '/s3cr3t/api/v1/lineage', authorization: 'Bearer k3y' }),
  );
  await lake.run();
  await night('row-a,7001,paid', 'row-a,7002,paid', 'row-c,7003,open');
  await night('row-a,7001,paid', 'row-b,7002,paid', 'row-c,7003,paid');
  await lake.rollback();
  await lakeOf(direct, reader, { refined: lake.request.refined }).publish();
  await direct.open(shop, lake.request, ({ settings, ...ports }) => {
    const run = { model: 'shop', release: '20300102T000000Z-0000abcd', settings };
    const context = { ...ports, run, model: async () => shop, signal: new AbortController().signal };
    return sendEndEvent(context, { status: 'failed', steps: [], error: { kind: 'cancelled', message: 'row-a' } });
  });

  const events = receiver.take();
  const ends = ['COMPLETE', 'COMPLETE', 'FAIL', 'COMPLETE', 'COMPLETE', 'COMPLETE'];
  expect(events.map(({ eventType }) => eventType)).toEqual([...ends.flatMap((end) => ['START', end]), 'ABORT']);
  const ids = events.map(({ run }) => run.runId);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10, 12]);
  expect(await validate(events)).toHaveLength(8);
  expect(JSON.stringify(events)).not.toMatch(/row-[abc]|\b700\d\b[,"]/);

  const [, published, , , , failed, , , , rolledBack, , read] = events;
  const orders = { namespace: 'file', name: path.join(lake.request.trusted, 'orders') };
  const sales = { namespace: 'file', name: path.join(lake.root, 'sales') };
  expect(published).toMatchObject({
    job: { namespace: 'nightly', name: 'shop' },
    inputs: [{ ...orders, inputFacets: { inputStatistics: { rowCount: 3 } } }],
    outputs: [{ ...sales, outputFacets: { outputStatistics: { rowCount: 2 } } }, { name: says(/dues$/) }],
  });
  const [{ facets }, view] = published.outputs;
  expect(facets.schema.fields).toEqual([
    { name: 'id', type: 'string' },
    { name: 'due', type: 'int' },
  ]);
  expect(facets.columnLineage.fields.due.inputFields.toSorted((a, b) => a.field.localeCompare(b.field))).toEqual([
    { ...orders, field: 'cents', transformations: [{ type: 'DIRECT', subtype: 'TRANSFORMATION' }] },
    { ...orders, field: 'state', transformations: [{ type: 'INDIRECT' }] },
  ]);
  expect(view.facets.columnLineage.fields.due.inputFields).toEqual([
    { ...sales, field: 'due', transformations: [{ type: 'DIRECT', subtype: 'IDENTITY' }] },
  ]);
  const passes = ({ outputs }) => outputs[0].facets.dataQualityAssertions.assertions.every(({ success }) => success);
  expect([passes(published), passes(failed)]).toEqual([true, false]);
  expect(rolledBack.outputs[0].facets.version.datasetVersion).toBe(first.release);
  expect(read.inputs).toMatchObject([sales]);
});

test('a receiver that refuses, hangs up or never answers is one warning, with no secret', async () => {
  Object.assign(process.env, { OPENLINEAGE_API_KEY: 's3cr3t-key', OPENLINEAGE_ENDPOINT: '/events' });
  const { lake, night } = shopLake();
  const results = [];
  const expectWarning = async (text) => {
    results.push(await night('a,1,paid'));
    expect([results.at(-1).error, results.at(-1).warnings]).toEqual([undefined, [says(text)]]);
  };
  receiver.answer = (response) => response.writeHead(401).end('s3cr3t');
  await expectWarning('answered 401');
  expect(receiver.requests[0].url).toBe('/s3cr3t/events');
  receiver.answer = (response) => response.destroy();
  await expectWarning('could not be reached');
  receiver.answer = () => (receiver.answer = (response) => response.end());
  await expectWarning('did not answer in 5 s');
  process.env.OPENLINEAGE_URL = 's3cr3t';
  await expectWarning('not an http or https URL');
  const stored = filesBelow(lake.root).map((file) => readFileSync(path.join(lake.root, file), 'latin1'));
  expect([JSON.stringify(results), ...stored].filter((text) => text.includes('s3cr3t'))).toEqual([]);
});

test.each([
  's3://lake/refined/shop/sales',
  's3://lake/refined/shop/sales/20260301T030000Z-1f0c9a52-abc123',
  's3://lake/refined/shop/_iceberg/sales/metadata/00000001-0123456789abcdef.metadata.json',
])('%s has the name of its table', (location) => {
  expect(nameOfLocation(tableFolderOf(location))).toEqual({ namespace: 's3://lake', name: 'refined/shop/sales' });
});
