// Real workers, as `refinery worker` hosts them, side by side on one task queue.
import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { Client, Connection } from '@temporalio/client';
import { createActivities } from '../../activities';
import { stepLine } from '../../cli/output/progress';
import { mayHaveWorker } from '../../cli/runs/missing-worker';
import { resultOf, watchSteps } from '../../cli/runs/workflow-outcome';
import { reportProgress, reportProgressDuring } from '../../common/progress';
import { Project } from '../../config/project';
import { defineTable } from '../../modeling';
import { hostWorker } from '../../runtime/worker-host';
import { until } from '../support/cli';
import { queryResult } from '../support/files';
import { library, libraryRequest, withTable } from '../support/library';
import { gate, stallOnWrite } from '../support/temporal';

const address = process.env.TEST_TEMPORAL_ADDRESS;
const copies = (count) => ({
  ...library,
  sanity: [],
  tables: Array.from({ length: count }, (_, index) =>
    defineTable({
      name: `t${index}`,
      kind: 'dimension',
      grain: ['nome'],
      columns: { nome: { type: 'string' } },
      sql: ({ source }) => `select nome from ${source('autores')}`,
    }),
  ),
});
const upgraded = withTable(library, 'fato_livro', ({ sql }) => ({
  sql: (context) => sql(context).replace('paginas,', '1 as paginas,'),
}));
const pagesOf = async (result) => (await queryResult(result, 'select max(paginas) n from fato_livro'))[0].n;

let client, taskQueue, workers;
beforeAll(async () => (client = new Client({ connection: await Connection.connect({ address }) })));
afterAll(() => client.connection.close());
beforeEach(() => void ([taskQueue, workers] = [`test-${randomUUID()}`, []]));
afterEach(() => Promise.all(workers.map((worker) => worker.drain())));

const targetOf = (isLocal) => ({ connection: { address }, namespace: 'default', taskQueue, isLocal });

/** `before` is awaited ahead of each step, with the name of its table or activity. */
async function startWorker(model, { before, wrapPorts = (ports) => ports, isLocal = true, ...settings } = {}) {
  const project = new Project({ models: [model], ...settings });
  const calls = [];
  const create = (dependencies) => {
    const openPorts = async (run) => wrapPorts(await dependencies.openPorts(run));
    const { activities, close } = createActivities({ ...dependencies, openPorts });
    const wrapped = Object.entries(activities).map(([name, real]) => [
      name,
      async (...args) => {
        calls.push(name === 'buildTable' ? args[1] : name);
        // A step that is held must not pass for dead on a slow machine.
        const context = Context.current();
        const heartbeats = setInterval(() => context.heartbeat(), 1000);
        await before?.(calls.at(-1));
        clearInterval(heartbeats);
        return real(...args);
      },
    ]);
    return { activities: Object.fromEntries(wrapped), close };
  };
  const options = { project, settings: project.worker, logFormat: 'none', drainSeconds: 30 };
  const worker = await hostWorker(create, Promise.resolve(targetOf(isLocal)), options);
  workers.push(worker);
  return { ...worker, calls, tables: () => calls.filter(isCopy) };
}

const isCopy = (step) => /^t\d/.test(step);
const start = async (more) =>
  client.workflow.start('buildRefinedLayer', {
    taskQueue,
    workflowId: randomUUID(),
    args: [{ ...(await libraryRequest()), ...more }],
  });
const result = (handle) => resultOf(handle, 'library');
const pendingBuilds = async (handle) =>
  (await handle.describe()).raw.pendingActivities.filter(({ activityType }) => activityType.name === 'buildTable');

test("two workers share a model's tables, and no other step waits behind builds", async () => {
  const held = gate();
  const options = { buildsAtOnce: 2, before: (step) => isCopy(step) && held.opened };
  const first = await startWorker(copies(6), options);
  const handle = await start();
  await until(() => first.tables().length === 2, 'the first worker to be full');
  const second = await startWorker(copies(6), options);
  await until(() => second.tables().length === 2, 'the second worker to be full');

  // Both are full, and yet a run is planned, validated, cleaned up and told of, and another is cancelled.
  expect((await result(await start({ trusted: '/absent' }))).error.kind).toBe('input');
  expect([...first.calls, ...second.calls]).toEqual(expect.arrayContaining(['finishRun', 'notifyFailure']));
  const queued = await start();
  await until(async () => (await pendingBuilds(queued)).length === 6, 'its tables to be queued');
  await queued.cancel();
  expect((await result(queued)).error.kind).toBe('cancelled');
  expect([first.tables().length, second.tables().length]).toEqual([2, 2]);

  held.open();
  expect((await result(handle)).status).toBe('published');
  expect([...first.tables(), ...second.tables()].sort()).toEqual(['t0', 't1', 't2', 't3', 't4', 't5']);
});

test('a later run does not wait for all the tables of an earlier one', async () => {
  const held = gate();
  const order = [];
  const before = (step) =>
    isCopy(step) && order.push(Context.current().info.workflowExecution.workflowId) && held.opened;
  await startWorker(copies(8), { buildsAtOnce: 1, before });
  const handles = [];
  while (handles.length < 2) {
    handles.push(await start());
    await until(async () => (await pendingBuilds(handles.at(-1))).length === 8, 'the tables to be queued');
  }
  held.open();
  await Promise.all(handles.map((handle) => handle.result()));
  expect(order.slice(0, 8)).toContain(handles[1].workflowId);
});

test('progress reaches whoever watches, and the deadline names the step that was going and not those queued', async () => {
  const report = () => reportProgressDuring('1 of 4 slices built', async () => reportProgress('query at 20%'));
  const worker = await startWorker(copies(3), { buildsAtOnce: 1, wrapPorts: (ports) => stallOnWrite(ports, report) });
  const handle = await start({ deadlineMinutes: 0.1 });
  const lines = [];
  const done = new AbortController();
  const onSteps = (steps) => lines.push(...steps.filter((step) => step.progress).map((step) => stepLine(step, false)));
  const watching = watchSteps(
    { client, target: targetOf(true) },
    handle.workflowId,
    { onSteps, onNoWorker() {} },
    done.signal,
  );
  const { error } = await result(handle);
  done.abort();
  await watching;

  const [table] = worker.tables();
  expect(lines.at(-1)).toMatch(new RegExp(`^running +${table} .*1 of 4 slices built; query at 20%`));
  expect(error.message).toMatch(
    new RegExp(`working on "${table}" \\(for \\d+ s; 1 of 4 slices built; query at 20%\\)\\.`),
  );
});

test('a service that is not ours gets no query while the run stands still, and a cancellation still arrives', async () => {
  const stalled = gate();
  await startWorker(copies(1), { isLocal: false, wrapPorts: (ports) => stallOnWrite(ports, stalled.open) });
  const handle = await start();
  await stalled.opened;
  let [queries, looks] = [0, 0];
  const interceptor = { query: (input, next) => (queries++, next(input)) };
  const counting = new Client({ connection: client.connection, interceptors: { workflow: [interceptor] } });
  const done = new AbortController();
  const watcher = { onSteps: () => ++looks === 2 && done.abort(), onNoWorker() {} };
  await watchSteps({ client: counting, target: targetOf(false) }, handle.workflowId, watcher, done.signal);
  await handle.cancel();
  expect((await result(handle)).error.kind).toBe('cancelled');
  expect(queries).toBe(1);
});

describe('an upgrade in the middle of a run', () => {
  /** Starts a run, and holds it in its validation on a worker of the old version. */
  async function midRun(settings, onStarted) {
    const held = gate();
    const old = await startWorker(library, {
      ...settings,
      before: (step) => step === 'validateTrusted' && held.opened,
    });
    await onStarted?.();
    const handle = await start();
    await until(() => old.calls.includes('validateTrusted'), 'the validation');
    return { old, handle, goOn: held.open };
  }

  async function replaceWorker(settings) {
    const { old, handle, goOn } = await midRun(settings);
    const drained = old.drain();
    goOn();
    await drained;
    return { handle, next: await startWorker(upgraded, settings) };
  }

  test('a refused step is done by a worker that has the planned model', async () => {
    const { handle, next } = await replaceWorker({ isLocal: false });
    await until(() => next.calls.filter((step) => step === 'dim_autor').length > 1, 'a second refusal');
    await startWorker(library, { isLocal: false });
    await next.drain();
    expect(await pagesOf(await result(handle))).toBe(105);
  });

  test('the run starts over with the new model if no such worker is left', async () => {
    const { handle } = await replaceWorker({ upgradeSeconds: 1 });
    expect(await pagesOf(await result(handle))).toBe(1);
  });

  test('with Worker Versioning, the run stays on its version and the next takes the new one', async () => {
    const makeCurrent = (buildId) =>
      until(async () => {
        const names = { namespace: 'default', deploymentName: taskQueue, buildId };
        const { workflowService: service } = client;
        const version = await service
          .describeWorkerDeploymentVersion({ namespace: 'default', deploymentVersion: names })
          .catch(() => undefined);
        if (!version?.versionTaskQueues.some(({ name }) => name.endsWith('.builds'))) return false;
        return service.setWorkerDeploymentCurrentVersion({ ...names, identity: 'test' }).catch(() => false);
      }, `version ${buildId} to be current`);
    const { handle, goOn } = await midRun({ isLocal: false, workerVersion: 'v1' }, () => makeCurrent('v1'));
    const next = await startWorker(upgraded, { isLocal: false, workerVersion: 'v2' });
    await makeCurrent('v2');
    goOn();
    expect(await pagesOf(await result(handle))).toBe(105);
    expect(next.calls).toEqual([]);
    expect(await pagesOf(await result(await start()))).toBe(1);
    expect(await mayHaveWorker({ client, target: targetOf(false) }, taskQueue)).toBe(true);
  });
});
