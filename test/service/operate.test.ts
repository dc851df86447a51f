import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { cliIn, untilNoProcessIn, until } from '../support/cli';
import { duck, filesBelow, tempFolder, writeFile, writeLake } from '../support/files';

const CONFIG = `
  const table = (name, sql) => ({ name, kind: 'dimension', grain: ['id'], columns: { id: { type: 'bigint' }, nome: { type: 'string' } }, sql });
  const pessoas = { name: 'pessoas', columns: { id: { type: 'int' }, nome: { type: 'string' } } };
  export default { trusted: 'trusted', refined: 'refined', models: [
    { name: 'people', sources: [pessoas], tables: [table('dim_pessoa', ({ source }) => 'select * from ' + source('pessoas'))] },
    { name: 'slow', sources: [], tables: [table('endless', () => "select count(*) as id, '' as nome from range(9000000000000) where hash(range) = 1")] },
  ] };`;

async function project(env) {
  const folder = tempFolder();
  writeFile(path.join(folder, 'refinery.config.ts'), CONFIG);
  const setPeople = (...rows) =>
    writeLake({ pessoas: rows.map(([id, nome]) => ({ id, nome })) }, path.join(folder, 'trusted'));
  await setPeople([1, 'Ana'], [2, 'Bia'], [3, 'Caio']);
  const cli = cliIn(folder, { REFINERY_THREADS: '1', ...env });
  started.push(cli);
  const startDev = async (...flags) => {
    const dev = cli.start('dev', ...flags);
    await dev.prints(/Ready\./);
    return dev;
  };
  return { folder, cli, setPeople, startDev };
}

const started = [];
afterEach(() => Promise.all(started.splice(0).map((cli) => cli.stopAll())));

test('a schedule survives a restart of dev, is updated in place, and really fires', async () => {
  const { folder, cli, startDev } = await project();
  expect((await cli('schedule', 'set', 'people', '--timezone', 'America/Sao_Paulo')).stdout).toMatch(
    /people +0 3 \* \* \* +America\/Sao_Paulo +\d{4}-\d\d-\d\d 03:00, /,
  );
  await (await startDev()).stop('SIGINT');
  await untilNoProcessIn(folder);

  await startDev();
  await cli('schedule', 'pause', 'people');
  expect((await cli('schedule', 'set', 'people', '--cron', '@every 2s')).code).toBe(0);
  expect(await cli.json('schedule', 'list', '--json')).toEqual([
    {
      name: 'people',
      cron: '@every 2s',
      timezone: 'UTC',
      paused: true,
      next: [],
      taskQueue: 'refinery',
      request: expect.objectContaining({ model: 'people' }),
    },
  ]);
  await cli('schedule', 'resume', 'people');
  await until(async () => (await cli.json('releases', 'people', '--json')).length > 0, 'the schedule to fire');

  expect((await cli('schedule', 'trigger', 'people')).code).toBe(0);
  await cli('schedule', 'delete', 'people');
  expect(await cli.json('schedule', 'list', '--json')).toEqual([]);
  for (const args of [
    ['set', 'people', '--cron', 'nightly'],
    ['set', 'people', '--timezone', 'Mars/Olympus'],
    ['pause', 'people'],
  ]) {
    expect([args, (await cli('schedule', ...args)).code]).toEqual([args, 2]);
  }
});

test('a detached run shows in status, is attached to by a second start, and can be cancelled', async () => {
  const { cli, startDev } = await project();
  expect(await cli('run', 'slow', '--detach')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('refinery dev'),
  });
  await startDev();
  const { runId } = await cli.json('run', 'slow', '--detach', '--json');
  expect(await cli.json('run', 'slow', '--detach', '--json')).toMatchObject({ runId, attached: true });
  const attached = cli.start('run', 'slow');
  await attached.prints(/Attaching to it/);
  expect(await cli.json('status', 'slow', '--json')).toMatchObject({
    status: 'running',
    steps: [{ state: 'done' }, { name: 'endless', state: 'running' }],
  });

  expect((await cli('cancel', 'slow')).stdout).toContain('Cancelled');
  expect((await attached.ended).code).toBe(1);
  expect(await cli.json('status', 'slow', '--json')).toMatchObject({ status: 'failed', error: { kind: 'cancelled' } });

  await cli.json('run', 'slow', '--detach', '--json');
  expect((await cli('cancel', 'slow', '--force')).stdout).toContain('with no clean-up');
  expect((await cli.json('status', 'slow', '--json')).error.message).toContain('cancelled with --force');
});

test('without dev, cancel finds the server of a running command, and two commands publish once', async () => {
  const { cli } = await project();
  const slow = cli.start('run', 'slow');
  await slow.prints(/validate Trusted/);
  await cli('cancel', 'slow');
  expect((await slow.ended).stderr).toContain('The run was cancelled');

  const both = await Promise.all([cli.json('run', 'people', '--json'), cli.json('run', 'people', '--json')]);
  expect((await cli.json('releases', 'people', '--json')).map(({ release }) => release)).toEqual([
    ...new Set(both.map(({ release }) => release)),
  ]);
});

test('a failed run calls the webhook, whose URL stays out of the output and the history', async () => {
  const bodies = [];
  const server = createServer((request, response) =>
    request
      .on('data', (body) => bodies.push(JSON.parse(body)))
      .on('end', () => response.writeHead(bodies.length === 1 ? 503 : 200).end()),
  );
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const { folder, cli } = await project({
    REFINERY_WEBHOOK_URL: `http://127.0.0.1:${server.address().port}/hook/s3cr3t`,
    REFINERY_DEBUG: '1',
  });
  const { stdout, stderr } = await cli('run', 'people', '--source', 'pessoas=nowhere', '--json');
  server.close();
  expect(bodies).toHaveLength(2);
  expect(bodies[1]).toMatchObject({
    model: 'people',
    status: 'failed',
    text: expect.stringContaining('no data files'),
  });
  const stored = filesBelow(folder).map((file) => readFileSync(path.join(folder, file), 'latin1'));
  expect([stdout, stderr, ...stored].filter((text) => text.includes('s3cr3t'))).toEqual([]);
});

test('releases, diff, query --release, export and rollback', async () => {
  const { folder, cli, setPeople } = await project();
  const first = await cli.json('run', 'people', '--json');
  await setPeople([1, 'Ana'], [2, '=cmd|calc'], [4, 'Duda'], [5, null]);
  const second = await cli.json('run', 'people', '--json');
  expect(await cli.json('releases', 'people', '--json')).toMatchObject([
    { release: second.release, current: true },
    { release: first.release, current: false },
  ]);

  expect(await cli.json('diff', 'people', '--json')).toMatchObject({
    from: first.release,
    to: second.release,
    tables: { dim_pessoa: { schema: [], added: 2, removed: 1, changed: 1 } },
  });
  expect((await cli('diff', 'people', '--table', 'dim_pessoa')).stdout).toMatch(/changed +2 +nome: Bia -> =cmd\|calc/);
  expect(
    await cli.json(
      'query',
      'people',
      'select count(*) n from dim_pessoa',
      '--release',
      first.release,
      '--format',
      'json',
    ),
  ).toEqual([{ n: 3 }]);

  await cli('export', 'people', '--out', 'out', '--format', 'csv');
  expect(readFileSync(path.join(folder, 'out/dim_pessoa/part-0.csv'), 'utf8')).toBe(
    "id,nome\n1,Ana\n2,'=cmd|calc\n4,Duda\n5,\n",
  );
  expect((await cli('export', 'people', '--out', 'out')).code).toBe(2);
  await cli('export', 'people', '--out', 'out', '--overwrite', '--release', first.release);
  expect(await duck(`select count(*) n from read_parquet('${folder}/out/dim_pessoa/*')`)).toEqual([{ n: 3 }]);

  expect((await cli('rollback', 'people')).stdout).toContain(`rolled back to release ${first.release}`);
  expect(await cli.json('status', 'people', '--json')).toMatchObject({ status: 'published', release: first.release });
});
