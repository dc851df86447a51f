import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import { readRunRecord } from '../../lake/run-documents';
import { PROGRESS_QUERY, type RunFailure, type StepReport } from '../../workflows/contract';
import { findRuns, type FoundRun, isRunning } from '../find-runs';
import { type Selection, selectModel, withLake } from '../lake-access';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import { stepLine } from '../progress';
import { commandName, print, printable, printJson, say } from '../terminal';

const QUERY_TIMEOUT_MS = 4000;

interface Status {
  readonly status: string;
  readonly release?: string | null | undefined;
  readonly startedAt?: string | undefined;
  readonly endedAt?: string | undefined;
  readonly workflowId?: string;
  readonly steps: readonly StepReport[];
  readonly error?: RunFailure | undefined;
}

async function ofRunning({ session, handle, info }: FoundRun): Promise<Status> {
  const query = (): Promise<StepReport[]> => handle.query<StepReport[]>(PROGRESS_QUERY);
  const steps = await session.client.withDeadline(Date.now() + QUERY_TIMEOUT_MS, query).catch(() => {
    say(`No worker answers on the task queue "${session.target.taskQueue}". Start one with: ${commandName()} worker`);
    return [];
  });
  return { status: 'running', workflowId: info.workflowId, startedAt: info.startTime.toISOString(), steps };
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
    };
  }
  if (!ended) return { status: 'none', release: pointer?.release, steps: [] };
  const { resultOf } = await import('../workflow-outcome');
  const { status, release, steps, error } = await resultOf(ended.handle, selection.model.name);
  return {
    status,
    release: pointer?.release ?? release,
    workflowId: ended.info.workflowId,
    startedAt: ended.info.startTime.toISOString(),
    steps,
    error,
  };
}

function show(model: string, { status, release, startedAt, endedAt, steps, error }: Status): void {
  if (status === 'none')
    return print(`${model}: no run was found. Runs that have ended are looked up in the lake that --refined names.`);
  print(`${model}: ${status} (${endedAt === undefined ? `started ${startedAt}` : `ended ${endedAt}`})`);
  if (release) print(`Current release: ${release}`);
  for (const step of steps) print(stepLine(step, false));
  if (error) print(printable(error.message));
}

export function addStatus(program: Command): void {
  const command = addCommand(program, 'status [model]', 'show the run that is going, or else the last one', [
    'status horror --refined lake/refined',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .option('--json', 'print JSON')
    .action(async (name: string | undefined, options: { readonly json?: boolean }) => {
      const { listed, models } = await loadProject();
      const names = name === undefined ? (listed.length > 0 ? listed : models.map((model) => model.name)) : [name];
      const statuses: (Status & { model: string })[] = [];
      for (const model of names) {
        const selection = await selectModel(model, options);
        const runs = await findRuns(selection);
        const running = runs.find(isRunning);
        statuses.push({ model, ...(await (running ? ofRunning(running) : ofLastRun(selection, runs[0]))) });
      }
      if (options.json) printJson(name === undefined ? statuses : statuses[0]);
      else for (const status of statuses) show(status.model, name === undefined ? { ...status, steps: [] } : status);
    });
}

export function addCancel(program: Command): void {
  const command = addCommand(program, 'cancel <model>', "stop a model's run; the last release stays", [
    'cancel horror',
  ]);
  withSettings(command, LAKE_SETTINGS).action(async (name: string, options: object) => {
    const running = (await findRuns(await selectModel(name, options))).filter(isRunning);
    if (running.length === 0) return print(`No run of ${name} is going.`);
    const { resultOf } = await import('../workflow-outcome');
    for (const { handle, session } of running) {
      await handle.cancel();
      say(`Asked ${handle.workflowId} to stop. Waiting for its clean-up.`);
      const result = await Promise.race([resultOf(handle, name), session.lost]);
      print(
        result && result.status !== 'failed'
          ? `The run ended as ${result.status} before it could be cancelled.`
          : `Cancelled ${handle.workflowId}.`,
      );
    }
  });
}
