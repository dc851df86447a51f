import type { Command } from 'commander';
import { messageOf, RefineryError } from '../../common/errors';
import { counted } from '../../common/format';
import { loadProject } from '../../config/project';
import { readRunRecord } from '../../lake/releases/run-record';
import type { Selection } from '../../operations/lake-access';
import { type StaleSource, staleSources } from '../../operations/stale-sources';
import { PROGRESS_QUERY, type RunFailure, type StepReport } from '../../workflows/contract';
import { addCommand, flagLayer, LAKE_SETTINGS, withSettings } from '../options';
import { stepLine } from '../output/progress';
import { isSurelyStale, modelsToRun, staleLines } from '../output/staleness';
import { textTable } from '../output/tables';
import { commandName, print, printable, printJson, say } from '../output/terminal';
import { findRuns, type FoundRun, isRunning } from '../runs/find-runs';
import { cancelCommand, mayHaveWorker, noWorkerOn, stalledRun } from '../runs/missing-worker';
import { stopRun } from '../runs/stop-run';
import { assertNamesOrAll, selectModel, withLake } from '../selection';

const QUERY_TIMEOUT_MS = 4000;
const WHERE_RUNS_ARE = 'Runs that have ended are looked up in the lake that --refined names.';

interface Status {
  readonly status: string;
  readonly release?: string | null | undefined;
  readonly startedAt?: string | undefined;
  readonly endedAt?: string | undefined;
  readonly workflowId?: string;
  readonly taskQueue?: string;
  readonly steps: readonly StepReport[];
  readonly error?: RunFailure | undefined;
  /** The messages of the warnings of a run that has ended. */
  readonly warnings?: readonly string[] | undefined;
}

interface ModelStatus extends Status {
  readonly model: string;
  readonly stale: readonly StaleSource[];
}

async function ofRunning(model: string, { session, handle, info }: FoundRun): Promise<Status> {
  const { workflowId, taskQueue, startTime, memo } = info;
  const query = (): Promise<StepReport[]> => handle.query<StepReport[]>(PROGRESS_QUERY);
  const steps = (await mayHaveWorker(session, taskQueue))
    ? await session.client.withDeadline(Date.now() + QUERY_TIMEOUT_MS, query).catch(() => undefined)
    : undefined;
  if (!steps) say(stalledRun(session, taskQueue, cancelCommand(model, memo?.['refined'])));
  const { withLiveProgress } = await import('../runs/live-progress');
  const live = withLiveProgress(steps ?? [], await handle.describe());
  return { status: 'running', workflowId, taskQueue, startedAt: startTime.toISOString(), steps: live };
}

/** Temporal forgets runs after a while, and the lake knows nothing of one that failed before reaching it. */
async function ofLastRun(selection: Selection, ended: FoundRun | undefined): Promise<Status> {
  const [record, pointer] =
    selection.layer.refined === undefined
      ? []
      : await withLake(selection, ({ releases }) => Promise.all([readRunRecord(releases), releases.pointer()]));
  if (record && !(ended && ended.info.startTime > new Date(record.endedAt))) {
    return {
      status: record.status,
      release: pointer?.release,
      endedAt: record.endedAt,
      steps: record.steps,
      error: record.error,
      warnings: record.warnings,
    };
  }
  if (!ended) return { status: 'none', release: pointer?.release, steps: [] };
  const { resultOf } = await import('../runs/workflow-outcome');
  const { status, release, steps, error, warnings } = await resultOf(ended.handle, selection.model.name);
  return {
    status,
    release: pointer?.release ?? release,
    workflowId: ended.info.workflowId,
    startedAt: ended.info.startTime.toISOString(),
    steps,
    error,
    warnings,
  };
}

function show(model: string, { status, release, startedAt, endedAt, steps, error, warnings = [] }: Status): void {
  if (status === 'none') return print(`${model}: no run was found. ${WHERE_RUNS_ARE}`);
  print(`${model}: ${status} (${endedAt === undefined ? `started ${startedAt}` : `ended ${endedAt}`})`);
  if (release) print(`Current release: ${release}`);
  for (const step of steps) print(stepLine(step, false));
  for (const warning of warnings) print(printable(`warning: ${warning}`));
  if (error) print(printable(error.message));
}

function showStale(statuses: readonly ModelStatus[]): void {
  const lines = statuses.flatMap(({ model, stale }) => staleLines(model, stale));
  const toRun = new Set(statuses.flatMap(({ model, stale }) => modelsToRun(model, stale)));
  if (lines.length > 0) print(printable(`\n${lines.join('\n')}`));
  if (toRun.size > 0) print(`Catch up with: ${commandName()} run ${[...toRun].join(' ')}`);
}

function showProject(statuses: readonly ModelStatus[]): void {
  const rows = statuses.map(({ model, status, startedAt, endedAt, release, stale }) => [
    model,
    status,
    (endedAt ?? startedAt ?? '').replace(/\.\d+/, ''),
    release ?? '',
    stale.length === 0 ? '' : isSurelyStale(stale) ? 'yes' : 'unknown',
  ]);
  print(textTable({ columns: ['model', 'last run', 'at', 'current release', 'stale'], rows }));
  for (const { model, error, warnings = [] } of statuses) {
    if (error) print(printable(`\n${model}: ${error.message}`));
    if (warnings.length > 0)
      print(`\n${model}: ${counted(warnings.length, 'warning')}. See: ${commandName()} status ${model}`);
  }
  if (statuses.every(({ status }) => status === 'none')) say(WHERE_RUNS_ARE);
}

async function statusOf(selection: Selection): Promise<ModelStatus> {
  const model = selection.model.name;
  const runs = await findRuns(selection);
  const running = runs.find(isRunning);
  const status = await (running ? ofRunning(model, running) : ofLastRun(selection, runs[0]));
  if (selection.layer.refined === undefined) return { model, ...status, stale: [] };
  const ofLake = withLake(selection, async (lake) => ({
    release: status.release ?? (await lake.releases.pointer()).release,
    stale: await staleSources(selection.project, lake),
  }));
  // A run that is going can be followed from a machine that cannot read its lake.
  const found = await ofLake.catch((error: unknown) => {
    say(printable(`Could not tell whether ${model} is stale: ${messageOf(error)}`));
    return { stale: [] };
  });
  return { model, ...status, ...found };
}

export function addStatus(program: Command): void {
  const command = addCommand(
    program,
    'status [model]',
    'show the run that is going, or else the last one, and what is stale',
    ['status', 'status horror --refined lake/refined'],
  );
  withSettings(command, LAKE_SETTINGS)
    .option('--json', 'print JSON')
    .action(async (name: string | undefined, options: { readonly json?: boolean }) => {
      const { listed, models } = await loadProject();
      const names = name === undefined ? (listed.length > 0 ? listed : models.map((model) => model.name)) : [name];
      const statuses: ModelStatus[] = [];
      for (const model of names) statuses.push(await statusOf(await selectModel(model, options)));
      if (options.json) return printJson(name === undefined ? statuses : statuses[0]);
      if (name === undefined) showProject(statuses);
      else for (const status of statuses) show(status.model, status);
      showStale(statuses);
    });
}

async function cancel(model: string, { session, handle, info }: FoundRun, force: boolean): Promise<void> {
  const { resultOf, watchSteps } = await import('../runs/workflow-outcome');
  const { workflowId, taskQueue, memo } = info;
  const outcome = await stopRun(handle, force);
  if (outcome === 'ended')
    return print(`Cancelled ${workflowId}. No worker on the task queue "${taskQueue}" had begun it.`);
  if (outcome === 'forced') {
    return print(
      `Ended ${workflowId} with no clean-up. If it had published, that release is current and unverified: see ${commandName()} releases ${model}`,
    );
  }
  say(`Asked ${workflowId} to stop. Waiting for its clean-up.`);
  const done = new AbortController();
  const onNoWorker = (): void =>
    say(
      `${noWorkerOn(session, taskQueue)}\nOr end the run with no clean-up: ${cancelCommand(model, memo?.['refined'])} --force`,
    );
  void watchSteps(session, workflowId, { onNoWorker }, done.signal);
  const result = await Promise.race([resultOf(handle, model), session.lost]).finally(() => done.abort());
  print(
    result && result.status !== 'failed'
      ? `The run ended as ${result.status} before it could be cancelled.`
      : `Cancelled ${workflowId}.`,
  );
}

interface CancelOptions {
  readonly force?: boolean;
  readonly all?: boolean;
}

export function addCancel(program: Command): void {
  const command = addCommand(program, 'cancel [model]', "stop a model's run; the last release stays", [
    'cancel horror',
    'cancel --all',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .option('--all', 'stop the run of several models that is going')
    .option('--force', 'end the run with no clean-up, when its worker is gone for good')
    .action(async (name: string | undefined, { force = false, all, ...options }: CancelOptions) => {
      assertNamesOrAll(name === undefined ? [] : [name], all);
      if (name === undefined) return (await import('../runs/cancel-models')).cancelModels(flagLayer(options), force);
      const running = (await findRuns(await selectModel(name, options))).filter(isRunning);
      if (running.length === 0) return print(`No run of ${name} is going.`);
      const lakes = new Set(running.map(({ info }) => info.memo?.['refined']));
      if (lakes.size > 1) {
        throw new RefineryError(
          'configuration',
          `Runs of ${name} are going in several lakes, which may be other projects'. Choose with --refined: ${[...lakes].join(', ')}`,
        );
      }
      await Promise.all(running.map((run) => cancel(name, run, force)));
    });
}
