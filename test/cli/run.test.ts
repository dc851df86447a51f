import { readFileSync, rmSync, truncateSync } from 'node:fs';
import path from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { cliIn, untilNoProcessIn } from '../support/cli';
import { ROOT, tempFolder, writeFile, writeLake } from '../support/files';

const RUN = ['run', 'horror', '--trusted', 'trusted', '--refined', 'refined'];

async function sampleProject(env, size = '200') {
  const folder = tempFolder();
  const cli = cliIn(folder, env);
  expect((await cli('sample', 'horror', '--out', 'trusted', '--size', size)).stdout).toContain('synthetic');
  return { folder, cli };
}

test('builds, prints results apart from progress, answers queries, and leaves no process', async () => {
  const { folder, cli } = await sampleProject();
  writeFile(path.join(folder, 'trusted/movies_dataset/_SUCCESS'), '');
  writeFile(path.join(folder, 'trusted/movies_dataset/.part-0.parquet.crc'), 'crc');

  const { code, stdout, stderr } = await cli(...RUN, '--json');
  expect(code).toBe(0);
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ status: 'published', tables: { dim_genero: { rows: expect.any(Number) } } });
  expect(Object.keys(result.tables)).toHaveLength(8);
  expect(stderr).toMatch(/^done +fato_filme +[\d,]+ rows +[\d.]+ s/m);
  expect(stderr).not.toContain('\u001b');
  await untilNoProcessIn(folder);

  const sql =
    "select count(*) n, 9007199254740993 big, 6.9::float f, 1.50 d, date '2020-02-29' dia, '=1+1' t from dim_filme";
  expect(await cli.json('query', 'horror', sql, '--refined', 'refined', '--format', 'json')).toEqual([
    { n: result.tables.dim_filme.rows, big: '9007199254740993', f: 6.9, d: 1.5, dia: '2020-02-29', t: '=1+1' },
  ]);
  expect((await cli('query', 'horror', sql, '--refined', 'refined', '--format', 'csv')).stdout).toMatch(
    /^n,big,f,d,dia,t\n.*,'=1\+1\n$/,
  );
  expect((await cli('query', 'horror', 'from dim_film', '--refined', 'refined')).stderr).toContain(
    'Did you mean "dim_filme"?',
  );
});

test('bad input names every problem in one go, with no stack trace, and leaves the last release', async () => {
  const { folder, cli } = await sampleProject();
  await cli.json(...RUN, '--json');
  const pointer = () => readFileSync(path.join(folder, 'refined/horror/_current.json'), 'utf8');
  const before = pointer();
  rmSync(path.join(folder, 'trusted/stephen_king_trusted'), { recursive: true });
  truncateSync(path.join(folder, 'trusted/movies_dataset/part-0.parquet'), 500);
  await writeLake(
    {
      diretores_filmografia_trusted: [
        { diretor: 'A', diretr_id: 1, filme_id: 1, filme_titulo: 'x', filme_data_lancamento: '', filme_nota_media: 1 },
      ],
    },
    path.join(folder, 'trusted'),
  );

  for (const args of [RUN, ['validate', 'horror', '--trusted', 'trusted']]) {
    const { code, stderr } = await cli(...args);
    expect(code).toBe(1);
    expect(stderr).toContain('source stephen_king_trusted: no data files');
    expect(stderr).toContain('movies_dataset/part-0.parquet is not readable Parquet');
    expect(stderr).toMatch(/column diretor_id is missing from .*Did you mean "diretr_id"\?/);
    expect(stderr).not.toMatch(/^\s+at |attempt 2/m);
  }
  expect(pointer()).toBe(before);
  await untilNoProcessIn(folder);
});

test('Ctrl-C cancels the run and leaves no process', async () => {
  const folder = tempFolder();
  const cli = cliIn(folder);
  writeFile(
    path.join(folder, 'refinery.config.ts'),
    `
    export default { refined: 'refined', models: [{ name: 'slow', sources: [], tables: [
      { name: 'endless', kind: 'fact', grain: ['n'], columns: { n: { type: 'bigint' } }, sql: () => 'select count(*) as n from range(9000000000000) where hash(range) = 1' },
    ] }] };`,
  );
  const run = cli.start('run', 'slow', '--trusted', 'trusted');
  await run.prints(/done +validate Trusted/);
  const { code, stderr } = await run.stop('SIGINT');
  expect([code, stderr]).toEqual([1, expect.stringContaining('The run was cancelled.')]);
  await untilNoProcessIn(folder);
});

test('worker and client run as separate processes against a Temporal address', async () => {
  const env = { TEMPORAL_ADDRESS: process.env.TEST_TEMPORAL_ADDRESS, REFINERY_TASK_QUEUE: `queue-${process.pid}` };
  const { folder, cli } = await sampleProject(env);
  const worker = cliIn(tempFolder(), env, path.join(ROOT, 'dist/worker.js')).start();
  const connection = await Connection.connect({ address: env.TEMPORAL_ADDRESS });
  try {
    expect((await cli.json(...RUN, '--json')).status).toBe('published');
    const { workflowIdOf } = await import('../../cli/runs/temporal-access');
    const { raw } = await new Client({ connection }).workflow
      .getHandle(workflowIdOf('horror', path.join(folder, 'refined')))
      .describe();
    expect(Number(raw.executionConfig.workflowExecutionTimeout.seconds)).toBe(3600);
  } finally {
    await connection.close();
    expect((await worker.stop()).code).toBe(0);
  }
});

test.each([
  [['run', 'horor', '--trusted', 'a', '--refined', 'b'], 'Did you mean "horror"?'],
  [['run', 'horror', '--trustd', 'a'], 'Did you mean --trusted?'],
  [['run', 'horror', '--trusted', 'a'], 'no Refined location'],
  [['run', 'horror', '--trusted', 'a', '--refined', 'a/out'], 'overlaps Trusted'],
  [['run', 'horror', '--trusted', 'a', '--refined', 'b', '--source', 'movies=x'], 'it has no source "movies"'],
  [['run', 'horror', '--trusted', 'a', '--refined', 'b', '--engine', 'trino'], '--engine is "trino"'],
  [['sql', 'horror', 'dim_flme'], 'Did you mean "dim_filme"?'],
  [['worker'], 'set TEMPORAL_ADDRESS'],
])('wrong usage exits with 2: %j', async (args, message) => {
  expect(await cliIn(tempFolder())(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('flags beat the environment, which beats .env and the config file', async () => {
  const folder = tempFolder();
  const named = async (env, ...flags) =>
    /published in (\S+)\/horror/.exec((await cliIn(folder, env)('query', 'horror', 'select 1', ...flags)).stderr)[1];
  writeFile(path.join(folder, 'refinery.config.ts'), "export default { refined: '/config' };");
  expect(await named({})).toBe('/config');
  writeFile(path.join(folder, '.env'), 'REFINERY_REFINED=/dotenv');
  expect(await named({})).toBe('/dotenv');
  expect(await named({ REFINERY_REFINED: '/env' })).toBe('/env');
  expect(await named({ REFINERY_REFINED: '/env' }, '--refined', '/flag')).toBe('/flag');
});

test('sample never writes over data that is not a sample', async () => {
  const folder = tempFolder();
  writeFile(path.join(folder, 'trusted/movies_dataset/part-0.parquet'), 'precious');
  expect((await cliIn(folder)('sample', 'horror', '--out', 'trusted')).code).toBe(2);
  expect(readFileSync(path.join(folder, 'trusted/movies_dataset/part-0.parquet'), 'utf8')).toBe('precious');
});
