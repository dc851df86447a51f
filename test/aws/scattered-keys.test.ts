// UUIDs give every file the same range of keys. A night must still not fetch them all.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { defineModel, defineSource, defineTable } from 'refinery';
import { splitS3 } from '../../lake/stores/s3/s3-client';
import { useAws } from '../support/aws';
import { queryResult, tempFolder, writeParquet } from '../support/files';
import { columnsOf, day } from '../support/nights';
import { useWorkerRole } from '../support/roles';
import { useRefinery } from '../support/temporal';

const [DAYS, ROWS] = [27, 10_000];
const columns = columnsOf({ id: 'string!', dia: 'int!', cliente: 'string', valor: 'double', seq: 'bigint!' });
const source = { name: 'eventos', key: ['id'], arrives: { changes: { order: ['seq'] } }, columns };
const events = defineModel({
  name: 'events',
  description: 'Events by day',
  sources: [defineSource(source)],
  tables: [
    defineTable({
      name: 'dias',
      kind: 'fact',
      description: 'A day',
      grain: ['dia'],
      partitionBy: ['dia'],
      incremental: true,
      columns: columnsOf({ dia: 'int!', eventos: 'bigint!' }),
      sql: ({ source }) => `select dia, count(*) as eventos from ${source('eventos')} group by dia`,
    }),
  ],
});

const orders = defineModel({
  name: 'orders',
  sources: [defineSource({ ...source, arrives: undefined })],
  tables: [
    defineTable({
      name: 'fato',
      kind: 'fact',
      grain: ['id'],
      partitionBy: ['dia'],
      incremental: true,
      columns,
      sql: ({ source }) => `select * from ${source('eventos')}`,
    }),
  ],
});

const aws = useAws();
useWorkerRole(aws);
const refinery = useRefinery({ models: [events, orders] });

/** The events of day `of`, as they are on day `number`. */
const eventsOf = (number, of = number, rows = ROWS) => `
  select md5('${of} ' || range)::uuid::varchar as id, ${number} as dia, left(md5('c${number} ' || range), 16) as cliente,
    (hash(range) % 100000) / 100 as valor, ${number * ROWS} + range as seq
  from range(${rows})`;

test('a night of new UUIDs fetches under a tenth of Trusted, and finds an old one with or without its hashes', async () => {
  const request = await aws.request('events', tempFolder());
  let trustedBytes = 0;
  const deliver = async (number, sql) => {
    const file = path.join(tempFolder(), 'a.parquet');
    await writeParquet(file, sql);
    const Body = readFileSync(file);
    trustedBytes += Body.length;
    await aws.s3.putObject({ ...splitS3(`${request.trusted}/eventos/${day(number)}/a.parquet`), Body });
  };
  const night = async () => {
    aws.reset();
    const result = await refinery.publish(request);
    const gets = aws.callsOf('s3:GetObject');
    const days = new Set(gets.flatMap(({ url }) => /\/trusted\/eventos\/([^/]+)/.exec(url.pathname)?.[1] ?? []));
    return { result, days: [...days].sort(), bytes: gets.reduce((sum, { reply }) => sum + reply.body.length, 0) };
  };
  const countsOf = async ({ result }, days) =>
    (await queryResult(await aws.download(result), `select eventos from dias where dia in (${days}) order by dia`)).map(
      ({ eventos }) => Number(eventos),
    );

  for (let number = 1; number <= DAYS; number++) await deliver(number, eventsOf(number));
  await night();

  await deliver(28, eventsOf(28));
  const added = await night();
  expect(added.days).toEqual([day(28)]);
  expect(added.bytes).toBeLessThan(0.1 * trustedBytes);

  await deliver(29, `${eventsOf(29)} union all ${eventsOf(29, 3, 5)}`);
  const updated = await night();
  expect(updated.days).toEqual([day(3), day(29)]);
  expect(await countsOf(updated, '3, 29')).toEqual([ROWS - 5, ROWS + 5]);

  const copies = `${request.refined}/events/_copies`;
  const hashes = (await aws.keys(copies)).filter((key) => /\/\d+\/part-0\.parquet$/.test(key));
  expect(hashes).toHaveLength(29);
  for (const [index, key] of hashes.entries()) {
    const object = splitS3(`${copies}/${key}`);
    await (index % 2 ? aws.s3.deleteObject(object) : aws.s3.putObject({ ...object, Body: 'damaged' }));
  }
  await deliver(30, `${eventsOf(30)} union all ${eventsOf(30, 4, 7)}`);
  expect(await countsOf(await night(), '3, 4, 30')).toEqual([ROWS - 5, ROWS - 7, ROWS + 7]);

  await deliver(31, eventsOf(31));
  expect((await night()).days).toEqual([day(31)]);

  // Another row for the position of an old change is a tie, which only the old file can show.
  await deliver(31, `select * replace ('other' as cliente) from (${eventsOf(5, 5, 1)}) union all ${eventsOf(31)}`);
  await expect(refinery.publish(request)).rejects.toThrow('there is a tie');
});

test("the check of a grain that is the source's key fetches no old partition", async () => {
  const request = await aws.request('orders', tempFolder());
  for (const days of [[1, 2, 3], [4]]) {
    for (const number of days) {
      const file = path.join(tempFolder(), 'a.parquet');
      await writeParquet(file, eventsOf(number, number, 200));
      const object = splitS3(`${request.trusted}/eventos/${day(number)}/a.parquet`);
      await aws.s3.putObject({ ...object, Body: readFileSync(file) });
    }
    aws.reset();
    expect((await refinery.publish(request)).tables.fato.rows).toBe(200 * days.at(-1));
  }
  const fetched = aws.callsOf('s3:GetObject').map(({ url }) => decodeURIComponent(url.pathname));
  expect(fetched.filter((name) => /\/dia=[123]\//.test(name))).toEqual([]);
});
