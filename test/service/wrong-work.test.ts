import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import path from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Project } from '../../config/project';
import { postMessage } from '../../runtime/ports/webhook';
import { cliIn, until } from '../support/cli';
import { duck, tempFolder, writeFile } from '../support/files';

const SERVICE = process.env.TEST_TEMPORAL_ADDRESS;
const QUEUE = `shared-${randomUUID()}`;
const started = [];
afterAll(() => Promise.all(started.map((cli) => cli.stopAll())));

/** A project on the shared service, whose model `owner` has one row that names it. */
function project(who, settings = {}, env = {}) {
  const folder = tempFolder();
  writeFile(
    path.join(folder, 'refinery.config.ts'),
    `export default { refined: 'refined', ...${JSON.stringify(settings)}, models: [{ name: 'owner', sources: [], tables: [
      { name: 'dim', kind: 'dimension', grain: ['who'], columns: { who: { type: 'string' } }, sql: () => "select '${who}' as who" },
    ] }] };`,
  );
  const cliWith = (more) => {
    started.push(cliIn(folder, { TEMPORAL_ADDRESS: SERVICE, REFINERY_TASK_QUEUE: QUEUE, ...env, ...more }));
    return started.at(-1);
  };
  return { cli: cliWith({}), cliWith, refined: path.join(folder, 'refined') };
}

const listen = (server) =>
  new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve(`127.0.0.1:${server.address().port}`)));

describe("another project's worker", () => {
  // A run with these settings fails, unless they stay with the worker's own lake.
  beforeAll(() =>
    project('a', { keep: 1, sources: { stray: 'x' } })
      .cli.start('worker')
      .prints(/Worker ready/),
  );

  test('refuses the run, also a detached one, until its model is accepted', async () => {
    const { cli, refined } = project('b');
    for (const flags of [[], ['--detach']]) {
      expect(await cli('run', 'owner', ...flags)).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/is not the one that you have.*--accept-worker-model/),
      });
    }
    expect(existsSync(refined)).toBe(false);
    const { tables } = await cli.json('run', 'owner', '--accept-worker-model', '--json');
    expect(await duck(`select who from read_parquet('${tables.dim.location}/*.parquet')`)).toEqual([{ who: 'a' }]);
  });

  test('is noticed when a schedule is set', async () => {
    expect(await project('b').cli('schedule', 'set', 'owner', '--name', randomUUID())).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is not the one that you have'),
    });
  });

  test('builds a model that is the same as its own', async () => {
    expect(await project('a').cli.json('run', 'owner', '--json')).toMatchObject({ status: 'published' });
  });
});

test("a worker's settings reach only the lake that they are for", () => {
  const own = { keep: 1, database: 'a', sources: { films: '/a/films' }, workgroup: 'shared' };
  const settings = (config, refined) => new Project(config).isolatedSettings('horror', { refined });
  expect(settings({ ...own, refined: '/a' }, '/a')).toEqual({ ...own, refined: '/a' });
  expect(settings({ ...own, refined: '/a' }, '/b')).toEqual({ refined: '/b', sources: {}, workgroup: 'shared' });
  expect(settings(own, '/b')).toEqual({ ...own, refined: '/b', sources: {} });
});

test("a schedule shows what it stores, takes no override from the environment, and spares another lake's", async () => {
  const env = { REFINERY_TASK_QUEUE: randomUUID(), REFINERY_ALLOW_SHRINK: '1', REFINERY_KEEP: '9' };
  const [first, second] = [project('a', {}, env), project('b', {}, env)];
  const name = randomUUID();
  const set = ({ cli }, ...flags) => cli('schedule', 'set', 'owner', '--name', name, ...flags);
  const { stdout, stderr } = await set(first);
  expect(stdout).toContain(`run owner --refined ${first.refined} --keep 9\n`);
  expect(stderr).toMatch(/REFINERY_ALLOW_SHRINK is set, and is left out[^]*No worker answers/);

  expect(await set(second)).toMatchObject({ code: 2, stderr: expect.stringContaining(first.refined) });
  expect((await set(second, '--replace', '--allow-shrink')).stdout).toContain(
    `run owner --refined ${second.refined} --allow-shrink --keep 9\n`,
  );
  expect((await second.cli('schedule', 'delete', name)).stdout).toContain(second.refined);
});

test('a run on a queue with no worker is named as such, and can be ended', async () => {
  const { cli, cliWith } = project('a');
  const noWorker = /No worker answers on the task queue "typo"[^]*REFINERY_TASK_QUEUE=typo[^]*cancel owner/;
  expect((await cliWith({ REFINERY_TASK_QUEUE: 'typo' })('run', 'owner', '--detach')).stderr).toMatch(noWorker);
  const attached = cli.start('run', 'owner', '--json');
  const [status] = await Promise.all([cli('status', 'owner'), attached.prints(noWorker)]);
  expect(status.stderr).toMatch(noWorker);
  expect((await cli('cancel', 'owner')).stdout).toContain('No worker on the task queue "typo" had begun it');
  expect(JSON.parse((await attached.ended).stdout).error.kind).toBe('cancelled');
});

test('a slow Temporal is waited for, and an absent one is not', async () => {
  // Holds the first connection until the command has given it up and come back.
  const sockets = [];
  const proxy = createServer((socket) => {
    if (sockets.push(socket.on('error', () => {})) === 1) return;
    const upstream = connect(Number(SERVICE.split(':')[1]), '127.0.0.1').on('error', () => {});
    sockets.push(upstream);
    socket.pipe(upstream).pipe(socket);
  });
  const closed = createServer();
  const addresses = [await listen(proxy), await listen(closed)];
  closed.close();
  const [slow, absent] = await Promise.all(
    addresses.map((TEMPORAL_ADDRESS) => project('a', {}, { TEMPORAL_ADDRESS }).cli('cancel', 'owner')),
  );
  sockets.forEach((socket) => socket.destroy());
  proxy.close();
  expect(slow).toMatchObject({ code: 0, stdout: 'No run of owner is going.\n' });
  expect(absent).toMatchObject({ code: 1, stderr: expect.stringContaining('Cannot reach Temporal') });
});

test("a hanging webhook's timeout survives garbage collection", async () => {
  setFlagsFromString('--expose-gc');
  const server = createHttpServer(() => runInNewContext('gc')());
  let error;
  postMessage(`http://${await listen(server)}`, { model: 'm' }, new AbortController().signal, 500).catch(
    (thrown) => (error = thrown),
  );
  await until(() => error, 'the timeout', 20_000).finally(() => server.close().closeAllConnections());
  expect(error.message).toBe('the webhook did not answer in 0.5 s');
});
