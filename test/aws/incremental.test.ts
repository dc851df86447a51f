// Nights of an incremental table from S3 to S3: only what changed is moved, and Glue follows.
import { defineModel, defineSource, defineTable } from 'refinery';
import { splitS3 } from '../../lake/stores/s3/s3-client';
import { useAws } from '../support/aws';
import { queryResult, tempFolder } from '../support/files';
import { columnsOf, day } from '../support/nights';
import { useWorkerRole } from '../support/roles';
import { useRefinery } from '../support/temporal';

const ODD = 'São João 100%25 %';
const columns = columnsOf({ id: 'int!', loja: 'string!', valor: 'int!' });
const stores = defineModel({
  name: 'stores',
  description: 'Sales by store',
  sources: [defineSource({ name: 'vendas', format: 'csv', key: ['id'], deliveredAt: 'dt', retain: true, columns })],
  tables: [
    defineTable({
      name: 'fato',
      kind: 'fact',
      description: 'A sale',
      grain: ['loja', 'id'],
      partitionBy: ['loja'],
      incremental: true,
      columns,
      sql: ({ source }) => `select id, loja, valor from ${source('vendas')}`,
    }),
  ],
});

const aws = useAws();
useWorkerRole(aws);
const refinery = useRefinery({ models: [stores] });

const deliveryOf = ({ trusted }, number) => splitS3(`${trusted}/vendas/dt=${day(number)}/vendas.csv`);
const deliver = (request, number, ...lines) =>
  aws.s3.putObject({ ...deliveryOf(request, number), Body: ['id,loja,valor', ...lines, ''].join('\n') });
const slicesBuilt = ({ steps }) => steps.find((step) => step.name === 'fato').detail;
const pathOf = (call) => decodeURIComponent(call.url.pathname);
const storeOf = (key) => decodeURIComponent(/loja=([^/]+)\//.exec(key)[1]);
const isFact = (call) => /\/stores\/fato\/.*\.parquet$/.test(pathOf(call));

/** Publishes, and tells what moved: the days fetched from Trusted, and the fact's slices by how they travelled. */
async function night(request) {
  aws.reset();
  const result = await refinery.publish(request);
  const [gets, puts] = [aws.callsOf('s3:GetObject'), aws.callsOf('s3:PutObject')];
  const slices = (calls) =>
    calls
      .filter(isFact)
      .map((call) => storeOf(pathOf(call)))
      .sort();
  const days = (folder) =>
    [...new Set(gets.flatMap((call) => pathOf(call).split(`/${folder}/vendas/dt=`)[1]?.split('/')[0] ?? []))].sort();
  const moved = {
    deliveries: days('trusted'),
    fetched: slices(gets),
    uploaded: slices(puts.filter((call) => !call.headers['x-amz-copy-source'])),
    copied: slices(puts.filter((call) => call.headers['x-amz-copy-source'])),
  };
  return {
    ...result,
    moved,
    retainedFetched: days('_retained'),
    parquetFetched: new Set(gets.map(pathOf).filter((file) => file.endsWith('.parquet'))).size,
  };
}

/** Asserts that the pointer and Glue show one release, with these rows and a partition for each of their stores. */
async function expectShowing(request, result, rows) {
  const { location } = result.tables.fato;
  expect(JSON.parse(await aws.read(`${request.refined}/stores/_current.json`)).release).toBe(result.release);
  const stored = await queryResult(await aws.download(result), 'select id, loja, valor from fato order by id');
  expect(stored.map((row) => Object.values(row).join())).toEqual(rows);

  const DatabaseName = request.database;
  expect((await aws.glue.getTable({ DatabaseName, Name: 'fato' })).Table.StorageDescriptor.Location).toBe(
    `${location}/`,
  );
  const { Partitions } = await aws.glue.getPartitions({ DatabaseName, TableName: 'fato' });
  expect(Partitions.map(({ Values }) => Values[0]).sort()).toEqual([...new Set(stored.map(({ loja }) => loja))].sort());
  expect(Partitions.map(({ Values, StorageDescriptor }) => [Values[0], StorageDescriptor.Location]).sort()).toEqual(
    (await aws.keys(location))
      .filter((key) => key !== '_SUCCESS')
      .map((key) => [storeOf(key), `${location}/${key.split('/')[0]}/`])
      .sort(),
  );
}

const FIRST = [`1,${ODD},10`, '2,Recife,20', '3,Natal,30'];

async function afterFirstNight(more) {
  const request = await aws.request('stores', tempFolder(), more);
  for (const [index, row] of FIRST.entries()) await deliver(request, index + 1, row);
  const first = await night(request);
  expect(first.moved).toMatchObject({
    deliveries: [day(1), day(2), day(3)],
    uploaded: ['Natal', 'Recife', ODD],
    copied: [],
  });
  await expectShowing(request, first, FIRST);
  return request;
}

test('a night fetches only its delivery and copies clean slices on the server, and Glue follows a rollback', async () => {
  const request = await afterFirstNight();

  await deliver(request, 4, '4,Belém,40');
  const added = await night(request);
  expect(slicesBuilt(added)).toContain('1 of 4 slices; new: loja=Belém');
  expect(added.moved).toEqual({
    deliveries: [day(4)],
    fetched: [],
    uploaded: ['Belém'],
    copied: ['Natal', 'Recife', ODD],
  });
  expect(added.parquetFetched).toBe(0);
  await expectShowing(request, added, [...FIRST, '4,Belém,40']);

  // A late row joins one whose file has expired from Trusted.
  await aws.s3.deleteObject(deliveryOf(request, 1));
  await deliver(request, 5, `5,${ODD},50`);
  const late = await night(request);
  const lateRows = [...FIRST, '4,Belém,40', `5,${ODD},50`];
  expect(late.moved).toEqual({
    deliveries: [day(5)],
    fetched: [],
    uploaded: [ODD],
    copied: ['Belém', 'Natal', 'Recife'],
  });
  await expectShowing(request, late, lateRows);

  // Natal's only row moves to Recife.
  await deliver(request, 6, '3,Recife,31');
  const emptied = await night(request);
  const emptiedRows = lateRows.with(2, '3,Recife,31');
  expect(emptied.moved).toEqual({ deliveries: [day(6)], fetched: [], uploaded: ['Recife'], copied: ['Belém', ODD] });
  // A retained copy may be read on the night when its original goes, and no more.
  expect(emptied.retainedFetched).toEqual([]);
  // The converted copies of the two deliveries that had rows in these slices.
  expect(emptied.parquetFetched).toBe(2);
  await expectShowing(request, emptied, emptiedRows);

  expect((await refinery.rollback(request)).release).toBe(late.release);
  await expectShowing(request, late, lateRows);

  await deliver(request, 7, '7,Belém,70');
  const resumed = await night(request);
  expect(resumed.moved).toEqual({
    deliveries: [day(6), day(7)],
    fetched: [],
    uploaded: ['Belém', 'Recife'],
    copied: [ODD],
  });
  await expectShowing(request, resumed, [...emptiedRows, '7,Belém,70']);
});

test('a sweep that keeps one release leaves it whole, and fit for the next night to build on', async () => {
  const request = await afterFirstNight({ keep: 1 });
  const rows = [...FIRST];
  await aws.s3.deleteObject(deliveryOf(request, 2));
  for (const number of [4, 5]) {
    rows.push(`${number},Recife,1`);
    await deliver(request, number, rows.at(-1));
    const result = await night(request);
    expect(result.moved).toEqual({
      deliveries: [day(number)],
      fetched: [],
      uploaded: ['Recife'],
      copied: ['Natal', ODD],
    });
    await expectShowing(request, result, rows);
    const folders = (await aws.keys(`${request.refined}/stores`)).flatMap(
      (key) => /^(?:_slices\/)?fato\/[^/]+/.exec(key) ?? [],
    );
    const buildId = result.tables.fato.location.split('/').at(-1);
    expect([...new Set(folders)]).toEqual([`_slices/fato/${buildId}`, `fato/${buildId}`]);
  }
  // With its file gone from Trusted, a full build has Recife's first row from the retained copy alone.
  await expectShowing(request, await night({ ...request, force: true }), rows);
});
