import { rmSync } from 'node:fs';
import path from 'node:path';
import { takeInventory } from '../../lake/releases/inventory';
import { CHECKPOINT } from '../../tables/incremental/build-slices';
import { useDirect } from '../support/direct';
import { filesBelow } from '../support/files';
import { columnsOf, lakeOf, says } from '../support/nights';

const direct = useDirect();
const usualRows = CHECKPOINT.rows;
afterEach(() => (CHECKPOINT.rows = usualRows));

function modelOf({ isRefused = false, fee = 'fee', extra = '0' } = {}) {
  const loans = { name: 'loans', columns: columnsOf({ id: 'int', who: 'string', fee: 'double', m: 'int' }) };
  const dim = {
    name: 'dim',
    kind: 'dimension',
    surrogateKey: 'sk',
    grain: ['who'],
    columns: columnsOf({ sk: 'int', who: 'string' }),
    sql: ({ source }) => `select distinct who from ${source('loans')}`,
  };
  const fact = {
    name: 'fact',
    kind: 'fact',
    grain: ['id'],
    incremental: true,
    partitionBy: ['m'],
    columns: columnsOf({ id: 'int', fee: 'decimal(10,0)', m: 'int' }),
    sql: ({ source }) => `select id, ${fee} as fee, m from ${source('loans')}`,
  };
  const total = {
    name: 'total',
    kind: 'fact',
    grain: ['n'],
    columns: columnsOf({ n: 'bigint' }),
    allowRepeats: true,
    sql: ({ table }) => `select count(*) + max(sk) + ${extra} as n from ${table('fact')}, ${table('dim')}`,
    checks: isRefused ? [{ name: 'never', failingRows: ({ table }) => `select * from ${table('total')}` }] : [],
  };
  return { name: 'm', sources: [loans], tables: [dim, fact, total] };
}

const HEADER = 'id,who,fee,m';
const takenOver = ({ steps }) => steps.filter(({ detail }) => /taken over/.test(detail)).map(({ name }) => name);
const inventory = (lake) =>
  direct.open(lake.model, lake.request, ({ releases, catalog }) => takeInventory(releases, catalog));

async function failedLake(settings, options) {
  const lake = lakeOf(direct, modelOf({ ...options, isRefused: true }), settings);
  lake.put('loans/a.csv', HEADER, '1,Bo,1.5,1', '2,Cy,2,2');
  expect(await lake.refusal()).toEqual(says('never'));
  lake.model = modelOf(options);
  return lake;
}

test.each(['hive', 'iceberg'])('in %s, the next run takes over what failed runs built', async (tableFormat) => {
  const lake = await failedLake({ tableFormat, keep: 1 });
  const kept = (await inventory(lake)).filter(({ reason }) => reason === 'failed-run');
  const again = await direct.run(modelOf({ isRefused: true }), lake.request);
  expect([again.error.message, takenOver(again)]).toEqual([says('never'), ['dim', 'fact', 'total']]);

  const result = await lake.publish();
  expect(takenOver(result)).toEqual(['dim', 'fact', 'total']);
  expect(result.warnings).toEqual([says('changed a value in 1 row')]);
  expect(lake.manifest(result).sources.loans.convertedFiles.map((file) => file.path)).toEqual(
    kept.filter(({ kind }) => kind === 'converted').map((file) => file.path),
  );
  expect(await lake.differences()).toEqual([]);

  lake.put('loans/b.csv', HEADER, '3,Al,3,3');
  await direct.run(modelOf({ isRefused: true }), lake.request);
  expect(takenOver(await lake.publish())).toEqual(['dim', 'fact', 'total']);
  expect(await lake.differences()).toEqual([]);
  await lake.publish({ force: true });
  expect(await lake.rows('select sk, who from dim order by sk')).toEqual(['1 Bo', '2 Cy', '3 Al']);
  const left = (await inventory(lake)).filter(({ reason }) => !/^(release|keys|lake|recent-run|catalog)$/.test(reason));
  expect(left).toEqual([]);
});

test.each([
  ['--force', () => ({ force: true }), []],
  ['--rebuild', () => ({ rebuild: 'fact' }), ['dim']],
  ['another format', () => ({ tableFormat: 'iceberg' }), []],
  ['other SQL', (lake) => void (lake.model = modelOf({ fee: 'fee + 1' })), ['dim']],
  ['another file', (lake) => void lake.put('loans/a.csv', HEADER, '1,Al,1,1'), []],
  ['lost files', (lake) => rmSync(path.join(lake.root, 'dim'), { recursive: true }), ['fact']],
  ['volatile SQL', () => undefined, ['dim', 'fact'], { extra: 'floor(random())::int' }],
])('after %s, only what still fits is taken over', async (_, change, expected, options = {}) => {
  const lake = await failedLake({}, options);
  expect(takenOver(await lake.publish(change(lake)))).toEqual(expected);
  expect(filesBelow(lake.root).filter((file) => file.startsWith('_runs'))).toEqual([]);
});

test('a refused delivery is refused again, though its files are not read again', async () => {
  const lake = lakeOf(direct, modelOf());
  lake.put('loans/a.csv', HEADER, '1,Bo,1,1');
  await lake.publish();
  lake.put('loans/b.csv', HEADER, '2,Cy,x,1', '3,Di,y,1');
  const message = await lake.refusal();
  expect([message, await lake.refusal()]).toEqual([says('not fit to publish'), message]);
  lake.remove('loans/b.csv');
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });
});

test('--rebuild builds a table in full, and refuses an unknown name', async () => {
  const lake = lakeOf(direct, modelOf());
  lake.put('loans/a.csv', HEADER, '1,Bo,1,1', '2,Cy,2,2');
  const first = await lake.publish();
  const second = await lake.publish({ rebuild: 'fact' });
  expect(lake.written(second, 'fact')).toEqual(['1', '2']);
  expect([second.tables.dim, second.tables.total]).toEqual([first.tables.dim, first.tables.total]);
  expect(second.steps.at(-1)).toMatchObject({ name: 'total', detail: 'its inputs came out the same' });
  expect((await lake.run({ rebuild: 'dim, fakt' })).error).toEqual({
    kind: 'configuration',
    message: says('Did you mean "fact"?'),
  });
});

test('a build that resumes tells of the changed values of its earlier batches', async () => {
  CHECKPOINT.rows = 1;
  const lake = lakeOf(direct, modelOf({ fee: "if(fee < 0, error('stopped'), fee)" }));
  lake.put('loans/a.csv', HEADER, '1,Bo,1.5,1', '2,Bo,2.5,2', '3,Bo,-1,3');
  expect(await lake.refusal()).toEqual(says('stopped'));
  lake.put('loans/a.csv', HEADER, '1,Bo,1.5,1', '2,Bo,3.5,2', '3,Bo,1,3');
  const result = await lake.publish();
  expect(lake.written(result, 'fact')).toEqual(['2', '3']);
  expect(result.warnings).toContainEqual(says('changed a value in 2 rows'));
});
