import path from 'node:path';
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { Worker } from '@temporalio/worker';
import { JobExecution } from '../../cli/runs/execute';
import { modelJob } from '../../cli/runs/job';
import { Project } from '../../config/project';
import { workflowIdOf } from '../../config/workflow-ids';
import { planModels } from '../../pipeline/plan-models';
import { WORKFLOW_BUNDLE } from '../../runtime/package-root';
import { cliIn, until } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';
import { chainOfModels, copyModel } from '../support/many-models';
import { gate, useRefinery } from '../support/temporal';

const refinery = useRefinery();
const statuses = ({ models }) => Object.fromEntries(Object.entries(models).map(([name, { status }]) => [name, status]));
const replay = async (handle) =>
  Worker.runReplayHistory({ workflowBundle: { codePath: WORKFLOW_BUNDLE } }, await handle.fetchHistory());

/** A run of `first` that has pinned two rows and waits at its audit, and a third row that came after. */
async function runThatMissesADelivery(start) {
  const trusted = tempFolder();
  writeFile(path.join(trusted, 'ids/a.csv'), 'id\n1\n2\n');
  refinery.config = { models: [copyModel('first'), copyModel('second', ['first'])] };
  const settings = { trusted, refined: tempFolder() };
  const [pinned, released] = [gate(), gate()];
  refinery.around.auditTables = (real) => (pinned.open(), released.opened.then(real));
  const started = await start({ model: 'first', ...settings }, workflowIdOf('first', settings.refined));
  await pinned.opened;
  writeFile(path.join(trusted, 'ids/b.csv'), 'id\n3\n');
  return { settings, started, release: released.open };
}

test('a child starts after a run of its model that is going, and its reader after it', async () => {
  const { settings, release } = await runThatMissesADelivery((request, workflowId) =>
    refinery.start(request, { workflowId }),
  );
  const parent = await refinery.start({ all: true, settings }, {}, 'buildModels');
  await until(async () => (await parent.query('progress'))[0]?.detail, 'the child to wait');
  release();
  const { status, models } = await refinery.result(parent);
  expect([status, models.first.tables.copied.rows, models.second.tables.copied.rows]).toEqual(['published', 3, 3]);
  await replay(parent);
});

test('a second command holds what was delivered after the first had pinned its files', async () => {
  const { taskQueue } = await (await refinery.start({}, {}, 'previewRun')).describe();
  const never = new Promise(() => {});
  const session = { client: refinery.client, target: { taskQueue, namespace: 'default' }, lost: never };
  const { started: job, release } = await runThatMissesADelivery(async (request, workflowId) => {
    const first = modelJob({ type: 'buildRefinedLayer', workflowId, request: { ...request, force: true } });
    await first.start(session);
    return first;
  });
  const second = new JobExecution({ ...job, start: (...args) => job.start(...args).finally(release) }, never);
  expect(await second.follow(session)).toMatchObject({ status: 'published', tables: { copied: { rows: 3 } } });
});

test('cancelling the parent stops its children, and starts no more', async () => {
  const { config, request } = await chainOfModels();
  refinery.config = config;
  refinery.around.validateTrusted = async () => {
    const heartbeats = setInterval((context) => context.heartbeat(), 50, Context.current());
    await Context.current().cancelled.finally(() => clearInterval(heartbeats));
  };
  const parent = await refinery.start(request, {}, 'buildModels');
  await until(() => refinery.calls.filter((call) => call === 'validateTrusted').length === 2, 'both side by side');
  await parent.cancel();
  const result = await refinery.result(parent);
  expect(statuses(result)).toEqual({ first: 'failed', broken: 'failed', second: 'skipped', blocked: 'skipped' });
  expect([result.error.kind, result.models.first.error.kind, refinery.notified]).toEqual([
    'cancelled',
    'cancelled',
    [],
  ]);
  await replay(parent);
});

test('a run that loses the race pauses before it starts over, and gives up the fifth time', async () => {
  const { config, request } = await chainOfModels();
  refinery.config = config;
  const first = { model: 'first', ...request.settings };
  const lose = () => Promise.reject(ApplicationFailure.nonRetryable('Lost.', 'conflict'));
  refinery.around.validateTrusted = () => (delete refinery.around.validateTrusted, lose());
  const handle = await refinery.start(first);
  expect((await refinery.result(handle)).status).toBe('published');
  const firstTry = refinery.client.workflow.getHandle(handle.workflowId, handle.firstExecutionRunId);
  const { events } = await firstTry.fetchHistory();
  expect(events.some((event) => event.timerFiredEventAttributes)).toBe(true);
  expect(String(events.at(-1).workflowExecutionContinuedAsNewEventAttributes.input.payloads[1].data)).toBe('1');
  await replay(firstTry);

  refinery.around.validateTrusted = lose;
  const { error } = await refinery.run(first, { args: [first, 4] });
  expect(error).toEqual({ kind: 'conflict', message: expect.stringContaining('gave up after 5 tries') });
  expect(refinery.notified.filter((result) => result.error)).toHaveLength(1);
});

test('a cycle, a project with no models and a wrong input are refused', () => {
  const models = [copyModel('a', ['b']), copyModel('b', ['c']), copyModel('c', ['b'])];
  const plan = (config, input) => () => planModels(new Project(config), input);
  expect(plan({ models }, { all: true })).toThrow(': b -> c -> b.');
  expect(plan({}, { all: true })).toThrow('has no models');
  for (const input of [undefined, {}, { models: ['a'] }, { models: [{ model: 'a' }, { model: 'a' }] }])
    expect(plan({ models }, input)).toThrow("The workflow's input must be");
  expect(plan(undefined, { all: true })().map(({ request }) => request.model)).toContain('horror');
});

test('the command line runs and schedules a whole project', async () => {
  const { config, request } = await chainOfModels();
  const folder = tempFolder();
  const text = JSON.stringify({ ...config, ...request.settings });
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${text};`);
  const cli = cliIn(folder);
  try {
    await cli.start('dev').prints(/Ready\./);
    const { code, stdout } = await cli('run', '--all', '--json');
    const result = JSON.parse(stdout);
    expect([code, Object.keys(result), result.status]).toEqual([1, ['status', 'models'], 'failed']);
    expect(statuses(result)).toEqual({ first: 'published', second: 'published', broken: 'failed', blocked: 'skipped' });
    expect(await cli('run', 'second', 'first')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/first +unchanged[^]*second +unchanged/),
    });

    await cli('schedule', 'set', 'first', '--accept-worker-model');
    expect((await cli('schedule', 'set', '--all')).stderr).toContain('schedule delete first');
    expect((await cli('schedule', 'trigger', '--all')).stdout).toContain('all models into');
    const runs = async () => (await cli('status', 'broken', '--json')).stdout;
    const ended = ({ steps }) => steps[0]?.startedAt;
    await until(async () => ended(JSON.parse(await runs())) > ended(result.models.broken), 'the scheduled run');
  } finally {
    await cli.stopAll();
  }
});
