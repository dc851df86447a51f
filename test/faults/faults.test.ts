// A run publishes checked tables or leaves yesterday's in place, whatever crashes. FAULTS and SEED choose the faults.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { builtInModels } from '../../models';
import { horror } from '../../models/horror';
import { cliIn, processesIn, untilNoProcessIn, until } from '../support/cli';
import { allRows, tempFolder, writeSample } from '../support/files';
import { Scene } from './scene';

const TABLES = horror.tables.map((table) => table.name);
const other = builtInModels.find(({ name }) => name !== horror.name);
const STEPS = [
  'planRun',
  'validateTrusted',
  'a table',
  'auditTables',
  'publishRelease',
  'runCrawler',
  'runSanityQueries',
  'finishRun',
];

const nights = {};
const figures = { reads: 0, faults: {}, resumeSeconds: [] };

beforeAll(async () => {
  const cli = cliIn(tempFolder());
  const build = (trusted, refined) => cli.json('run', 'horror', '--trusted', trusted, '--refined', refined, '--json');
  Object.assign(nights, { refined: tempFolder(), trusted: await writeSample(horror, 340) });
  const [yesterdaysLake, clean] = [await writeSample(horror, 300), tempFolder()];
  const yesterday = await build(yesterdaysLake, nights.refined);
  await build(yesterdaysLake, clean);
  Object.assign(nights, {
    release: yesterday.release,
    yesterday: await allRows(yesterday),
    tonight: await allRows(await build(nights.trusted, clean)),
  });
  expect(nights.tonight).not.toEqual(nights.yesterday);
});

afterAll(() => console.log(JSON.stringify(figures)));

async function finishedTables(handle) {
  const { events } = await handle.fetchHistory();
  const scheduled = (id) => events.find((event) => Number(event.eventId) === Number(id));
  const summaries = events.flatMap(
    (event) => scheduled(event.activityTaskCompletedEventAttributes?.scheduledEventId)?.userMetadata?.summary ?? [],
  );
  return summaries.map((summary) => JSON.parse(Buffer.from(summary.data).toString()));
}

async function killAndResume(scene, fault) {
  const worker = await scene.startWorker(fault);
  const handle = await scene.start();
  await worker.struck();
  if (fault.signal) {
    await worker.ended;
    const finished = await until(() => finishedTables(handle).catch(() => undefined), 'the server');
    const successor = await scene.startWorker();
    await scene.result(handle);
    expect(finished.filter((table) => successor.log().includes(`start ${table}`))).toEqual([]);
  }
  expect((await scene.result(handle)).status).toBe('published');
  await scene.expectShowing('tonight');
  await scene.expectNoLeftovers();
}

/** A small file system where this user may mount one. Otherwise nothing, and a limit on file sizes stands in. */
function smallDisk() {
  const folder = tempFolder();
  try {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', folder], { stdio: 'ignore' });
    return { folder, unmount: () => execFileSync('umount', ['-l', folder]) };
  } catch {
    return undefined;
  }
}

const FAULTS = {
  async 'the worker is killed'(scene, at) {
    await scene.startServer();
    await killAndResume(scene, { ...at, signal: 'SIGKILL' });
  },

  async 'the server is killed'(scene, at) {
    const { serverPid } = await scene.startServer();
    await killAndResume(scene, { ...at, serverPid });
  },

  async 'the worker and the server are killed'(scene, at) {
    const { serverPid } = await scene.startServer();
    await killAndResume(scene, { ...at, serverPid, signal: 'SIGKILL' });
  },

  async 'the embedded run is killed'(scene, { delayMs, moment }) {
    const run = scene.cli.start(...scene.runArguments);
    await until(
      () =>
        moment === 'before'
          ? processesIn(scene.folder).length > 1
          : scene.releases.store.list(scene.releases.locate('_runs')).then((files) => files.length),
      'the run',
    );
    await sleep(delayMs * (moment === 'after' ? 40 : 10));
    await run.stop('SIGKILL');
    await untilNoProcessIn(scene.folder);
    const startedAt = Date.now();
    await scene.cli.json(...scene.runArguments);
    figures.resumeSeconds.push(Math.round((Date.now() - startedAt) / 1000));
    await scene.expectShowing('tonight');
    await untilNoProcessIn(scene.folder);
  },

  async 'a timed-out attempt runs on beside its retry'(scene, { step, moment }) {
    await scene.startServer();
    const frozen = await scene.startWorker({ step, moment: 'before', signal: 'SIGSTOP' });
    const handle = await scene.start();
    await frozen.struck();
    const successor = await scene.startWorker();
    // The frozen worker's open polls last a minute, and can take retries until then.
    await (moment === 'after'
      ? scene.result(handle)
      : until(() => successor.log().includes(`start ${step}`), 'the retry', 150_000));
    frozen.child.kill('SIGCONT');
    const { status, steps } = await scene.result(handle);
    expect(status).toBe('published');
    expect(steps.filter(({ attempt }) => attempt === 5)).toEqual([]);
    await until(() => frozen.log().includes(`end ${step}`), 'the late attempt');
    await scene.expectShowing('tonight');
  },

  async 'a manual run races a scheduled one, on two workers'(scene, { delayMs }) {
    await scene.startServer();
    await Promise.all([scene.startWorker(), scene.startWorker()]);
    const action = {
      type: 'startWorkflow',
      workflowType: 'buildRefinedLayer',
      taskQueue: 'refinery',
      args: [scene.request],
    };
    const schedule = await scene.client.schedule.create({ scheduleId: 'night', spec: {}, action });
    await schedule.trigger();
    const fired = await until(async () => (await schedule.describe()).info.recentActions[0], 'the schedule');
    await sleep(delayMs * 5);
    const handles = [await scene.start(), scene.client.workflow.getHandle(fired.action.workflow.workflowId)];
    const results = await Promise.all(handles.map((handle) => scene.result(handle)));
    expect(results.map((result) => result.error)).toEqual([undefined, undefined]);
    await scene.expectShowing('tonight');
  },

  async 'two workers share only the lake'(scene) {
    await scene.startServer();
    // Temporal may give one worker every step, so the one that gets this table drains, and the other must go on.
    const handOver = { step: 'filmes_imdb', moment: 'before', signal: 'SIGTERM' };
    const workers = await Promise.all([scene.startWorker(handOver), scene.startWorker(handOver)]);
    expect((await scene.result(await scene.start())).status).toBe('published');
    expect(workers.map((worker) => worker.log().length)).not.toContain(0);
    await scene.expectShowing('tonight');
    await scene.expectNoLeftovers();
  },

  async 'the disk is full'(scene, { delayMs }, disk) {
    await scene.startServer();
    const worker = await scene.startWorker();
    const { pid } = worker.child;
    // DuckDB writes from a child process, which has limits of its own.
    const limitFiles = (size) => {
      execFileSync('prlimit', ['--pid', String(pid), `--fsize=${size}:`]);
      for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [])
        spawnSync('prlimit', ['--pid', child, `--fsize=${size}:`]);
    };
    const ballast = disk && path.join(disk.folder, 'ballast');
    if (disk) writeFileSync(ballast, Buffer.alloc(statfsSync(disk.folder).bavail * 4096 - delayMs * 4096));
    else limitFiles(8192);
    expect((await scene.result(await scene.start())).error.message).toMatch(
      /No space left|ENOSPC|File too large|EFBIG/i,
    );
    await scene.expectShowing('yesterday');

    if (disk) rmSync(ballast);
    else limitFiles('unlimited');
    expect((await scene.result(await scene.start())).status).toBe('published');
    await scene.expectShowing('tonight');
  },

  async 'the worker of a run of several models is killed'(scene, at) {
    await scene.startServer();
    const worker = await scene.startWorker({ ...at, signal: 'SIGKILL' });
    const models = [scene.request, { ...scene.request, model: other.name, trusted: tempFolder() }];
    const handle = await scene.client.workflow.start('buildModels', {
      taskQueue: 'refinery',
      workflowId: 'parent',
      args: [{ models }],
    });
    await worker.struck();
    await worker.ended;
    await scene.startWorker();
    // The other model has no files to read, which must not keep this one from its release.
    expect(await scene.result(handle)).toMatchObject({
      status: 'failed',
      models: { horror: { status: 'published' }, [other.name]: { status: 'failed' } },
    });
    await scene.expectShowing('tonight');
    await scene.expectNoLeftovers();
  },

  async 'the deadline passes'(scene, { step }) {
    await scene.startServer();
    // Planning and finishing lie outside the deadline.
    const worker = await scene.startWorker({
      step: ['planRun', 'finishRun'].includes(step) ? 'runCrawler' : step,
      moment: 'stall',
    });
    expect((await scene.result(await scene.start({ deadlineMinutes: 0.3 }))).error.kind).toBe('deadline');
    await scene.expectShowing('yesterday');
    await worker.stop();
    await scene.startWorker();
    expect((await scene.result(await scene.start())).status).toBe('published');
    await scene.expectShowing('tonight');
  },
};

/** The short form kills the worker in each step, and has each other fault once. A longer one repeats with new draws. */
function chooseFaults(count, seed) {
  const [killWorker, ...others] = Object.keys(FAULTS);
  const round = [...STEPS.map((step) => [killWorker, step]), ...others.map((kind) => [kind])];
  const draw = fc.noBias(
    fc.record({
      moment: fc.constantFrom('before', 'during', 'after'),
      delayMs: fc.nat(30),
      step: fc.constantFrom(...STEPS),
      table: fc.constantFrom(...TABLES),
    }),
  );
  return fc.sample(draw, { seed, numRuns: count ?? round.length }).map(({ table, ...at }, index) => {
    const [kind, step = at.step] = round[index % round.length];
    return { index, kind, ...at, step: step === 'a table' ? table : step };
  });
}

test.concurrent.each(chooseFaults(Number(process.env.FAULTS) || undefined, Number(process.env.SEED ?? 1)))(
  '$index: $kind ($moment $step)',
  async ({ kind, ...at }) => {
    const disk = kind === 'the disk is full' ? smallDisk() : undefined;
    const scene = new Scene(nights, disk && path.join(disk.folder, 'refined'));
    try {
      await FAULTS[kind](scene, at, disk);
      figures.faults[kind] = (figures.faults[kind] ?? 0) + 1;
    } finally {
      await scene.end();
      figures.reads += scene.reads;
      disk?.unmount();
    }
  },
  300_000,
);
