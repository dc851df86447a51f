import type { Client, ScheduleDescription, ScheduleHandle } from '@temporalio/client';
import type { Command } from 'commander';
import { messageOf, RefineryError } from '../../common/errors';
import { loadProject } from '../../config/project';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { SETTING_NAMES } from '../../config/settings';
import { parentWorkflowIdOf } from '../../config/workflow-ids';
import type { Selection } from '../../operations/lake-access';
import { devFolder, findTarget } from '../../runtime/temporal/temporal-target';
import {
  ACCEPT_WORKER_FLAG,
  BUILD_WORKFLOW,
  EXECUTION_TIMEOUT_MINUTES,
  MODELS_TIMEOUT_HOURS,
  MODELS_WORKFLOW,
  type ModelsRequest,
  type RunRequest,
} from '../../workflows/contract';
import { addCommand, flagLayer, withSettings } from '../options';
import { textTable } from '../output/tables';
import { commandName, print, printable, printJson, say, shellQuote } from '../output/terminal';
import { mayHaveWorker, noWorkerOn } from '../runs/missing-worker';
import { asFlags, checkWorker, nightlyRequest, nightlySettings } from '../runs/schedule-request';
import { needsService, openSession, type Session, workflowIdOf } from '../runs/temporal-access';
import { assertNamesOrAll, selectModel, selectModelNames } from '../selection';

const PREFIX = 'refinery-';
/** The name of the schedule that `--all` stands for. */
const ALL_MODELS = 'all-models';
/** Temporal's default is a year, which would start a missed night in the middle of the day. */
const CATCH_UP_WINDOW = '10 minutes';
const INVALID_ARGUMENT = 3;

interface SetOptions {
  readonly all?: boolean;
  readonly cron: string;
  readonly timezone: string;
  readonly name?: string;
  readonly replace?: boolean;
  readonly acceptWorkerModel?: boolean;
}

/** With no service up, the server of `refinery dev` is started just for this, so that schedules can still be edited. */
async function withSchedules(work: (session: Session) => Promise<void>): Promise<void> {
  const session = await openSession(devFolder(), (await loadProject()).worker);
  try {
    await work(session);
    if (session.isEmbedded) say(`Schedules fire only while this runs: ${commandName()} dev`);
  } finally {
    await session.close();
  }
}

function localTime(time: Date, timeZone: string): string {
  return `${time.toLocaleString('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' })}`;
}

type StoredRequest = Partial<RunRequest> & ModelsRequest;
type Action = Pick<ScheduleDescription['action'], 'args'>;

/** A schedule that was made in the Temporal UI may have any input. */
function requestOf(action: Action): StoredRequest {
  return { ...(action.args?.[0] as object | undefined) };
}

/** What a schedule was set to run, model by model. */
function runsOf(request: StoredRequest): readonly Partial<RunRequest>[] {
  return request.models ?? [request.settings ?? request];
}

function purposeOf(request: StoredRequest): string {
  const runs = runsOf(request);
  const models = request.all ? 'all models' : runs.map(({ model = 'no model' }) => model).join(', ');
  const lakes = new Set(runs.map(({ refined = "the worker's Refined location" }) => refined));
  return printable(`${models} into ${[...lakes].join(', ')}`);
}

/** The models that both schedules build into the same lake. */
function sharedModels(first: StoredRequest, second: StoredRequest): string[] {
  return runsOf(first)
    .filter(({ model, refined }) => runsOf(second).some((run) => run.model === model && run.refined === refined))
    .flatMap(({ model }) => model ?? []);
}

function summary({ scheduleId, spec, state, info, action }: ScheduleDescription): {
  name: string;
  cron: string;
  timezone: string;
  paused: boolean;
  next: Date[];
  taskQueue: string;
  request: StoredRequest;
} {
  // The server turns a cron expression into calendars, so the expression is kept beside the action.
  const cron = action.memo?.['cron'];
  return {
    name: scheduleId.slice(PREFIX.length),
    cron: typeof cron === 'string' ? cron : '',
    timezone: spec.timezone || 'UTC',
    paused: state.paused,
    next: state.paused ? [] : info.nextActionTimes.slice(0, 3),
    taskQueue: action.taskQueue,
    request: requestOf(action),
  };
}

function show(schedules: readonly ScheduleDescription[]): void {
  const rows = schedules
    .map(summary)
    .map(({ name, cron, timezone, paused, next }) => [
      name,
      cron,
      timezone,
      paused ? 'paused' : next.map((time) => localTime(time, timezone)).join(', '),
    ]);
  print(textTable({ columns: ['schedule', 'cron', 'time zone', 'next runs'], rows }));
  for (const { name, taskQueue, request } of schedules.map(summary)) {
    const runs = runsOf(request).map((run) => `\n  run ${run.model ?? '--all'} ${asFlags(run)}`);
    print(printable(`\n${name}, on the task queue "${taskQueue}":${runs.join('')}`));
  }
}

async function allSchedules(client: Client): Promise<ScheduleDescription[]> {
  const { models } = await loadProject();
  // The listing lags behind a new schedule, so the usual ids are asked for directly as well.
  const ids = new Set([ALL_MODELS, ...models.map(({ name }) => name)].map((name) => PREFIX + name));
  for await (const { scheduleId } of client.schedule.list()) if (scheduleId.startsWith(PREFIX)) ids.add(scheduleId);
  const schedules = await Promise.all([...ids].sort().map((id) => describeIfAny(client.schedule.getHandle(id))));
  return schedules.filter((found) => found !== undefined);
}

/** A model's own schedule keeps to no order, which is what a schedule of all models is for. */
function warnOfOverlaps(schedules: readonly ScheduleDescription[]): void {
  const active = schedules.map(summary).filter(({ paused }) => !paused);
  for (const whole of active.filter(({ request }) => request.all)) {
    for (const { name, request } of active) {
      if (request.all || sharedModels(whole.request, request).length === 0) continue;
      say(
        printable(
          `The schedule "${name}" builds ${purposeOf(request)}, and so does "${whole.name}". Unless you want both, remove it with: ${commandName()} schedule delete ${shellQuote(name)}`,
        ),
      );
    }
  }
}

async function set(name: string | undefined, options: SetOptions): Promise<void> {
  assertNamesOrAll(name === undefined ? [] : [name], options.all);
  const { cron, timezone } = options;
  const nightly = nightlySettings(flagLayer(options));
  const runs = new Map<Selection, RunRequest>();
  for (const model of name === undefined ? selectModelNames(await loadProject(), [], options) : [name]) {
    const selection = await selectModel(model, options);
    assertBuildable(selection.model, completeSettings(model, selection.layer));
    runs.set(selection, nightlyRequest(selection, nightly));
  }
  const models = [...runs.values()];
  const refined = models[0]?.refined ?? '';
  const workflow =
    name === undefined
      ? {
          workflowType: MODELS_WORKFLOW,
          workflowId: parentWorkflowIdOf(models),
          args: [{ all: true, models, settings: nightly }],
          workflowExecutionTimeout: `${MODELS_TIMEOUT_HOURS} hours` as const,
          memo: { children: models.map((run) => ({ model: run.model, refined: run.refined })), cron },
        }
      : {
          workflowType: BUILD_WORKFLOW,
          workflowId: workflowIdOf(name, refined),
          args: models,
          workflowExecutionTimeout: `${EXECUTION_TIMEOUT_MINUTES} minutes` as const,
          staticSummary: name,
          memo: { model: name, refined, cron },
        };
  const request = requestOf(workflow);
  const scheduleName = options.name ?? name ?? ALL_MODELS;

  await withSchedules(async (session) => {
    const { client, target } = session;
    const { isGrpcServiceError, ScheduleAlreadyRunning } = await import('@temporalio/client');
    const scheduleId = PREFIX + scheduleName;
    const definition = {
      spec: { cronExpressions: [cron], timezone },
      policies: { overlap: 'SKIP', catchupWindow: CATCH_UP_WINDOW },
      action: { type: 'startWorkflow', taskQueue: target.taskQueue, ...workflow },
    } satisfies Omit<Parameters<Client['schedule']['create']>[0], 'scheduleId'>;
    const handle = client.schedule.getHandle(scheduleId);
    const assertReplaceable = (existing: ScheduleDescription | undefined): void => {
      if (!existing || options.replace) return;
      const stored = requestOf(existing.action);
      if (stored.all === request.all && sharedModels(stored, request).length > 0) return;
      throw new RefineryError(
        'configuration',
        `The schedule "${scheduleName}" builds ${purposeOf(stored)}, and this one builds ${purposeOf(request)}. Keep both with --name <another name>, or pass --replace.`,
      );
    };
    assertReplaceable(await describeIfAny(handle));
    // A server that was started just for this command has no worker to ask.
    if (!session.isEmbedded && !options.acceptWorkerModel)
      for (const [selection, run] of runs) await checkWorker(session, selection, run);
    try {
      await client.schedule.create({ scheduleId, ...definition }).catch((error: unknown) => {
        if (!(error instanceof ScheduleAlreadyRunning)) throw error;
        return handle.update((existing) => {
          // Another command may have made it since.
          assertReplaceable(existing);
          return { ...definition, state: existing.state };
        });
      });
    } catch (error) {
      const cause = (error as Error).cause ?? error;
      if (!(error instanceof TypeError) && !(isGrpcServiceError(cause) && Number(cause.code) === INVALID_ARGUMENT))
        throw error;
      throw new RefineryError(
        'configuration',
        `Temporal refused the schedule: ${messageOf(cause)}. Write it as in: --cron "30 2 * * *" --timezone America/Sao_Paulo`,
      );
    }
    show([await handle.describe()]);
    warnOfOverlaps(await allSchedules(client));
  });
}

async function list({ json }: { readonly json?: boolean }): Promise<void> {
  await withSchedules(async ({ client }) => {
    const schedules = await allSchedules(client);
    if (json) printJson(schedules.map(summary));
    else if (schedules.length > 0) show(schedules);
    else print(`There are no schedules. Add one with: ${commandName()} schedule set <model>`);
    warnOfOverlaps(schedules);
  });
}

async function describeIfAny(handle: ScheduleHandle): Promise<ScheduleDescription | undefined> {
  const { ScheduleNotFoundError } = await import('@temporalio/client');
  return handle.describe().catch((error: unknown) => {
    if (error instanceof ScheduleNotFoundError) return undefined;
    throw error;
  });
}

const CHANGES: Readonly<
  Record<string, readonly [description: string, done: string, change: (handle: ScheduleHandle) => Promise<void>]>
> = {
  pause: ['stop a schedule from firing', 'Paused', (handle) => handle.pause()],
  resume: ['let a paused schedule fire again', 'Resumed', (handle) => handle.unpause()],
  trigger: ['fire a schedule now, unless its last run is still going', 'Triggered', (handle) => handle.trigger('SKIP')],
  delete: ['remove a schedule', 'Deleted', (handle) => handle.delete()],
};

export function addSchedule(program: Command): void {
  const schedule = addCommand(program, 'schedule', 'run models every night, with Temporal Schedules', [
    'schedule set horror',
    'schedule list',
  ]);
  const setCommand = addCommand(schedule, 'set [model]', 'create or update the schedule of a model, or of all', [
    'schedule set horror --trusted lake/trusted --refined lake/refined --cron "30 2 * * *" --timezone America/Sao_Paulo',
    'schedule set --all',
  ])
    .option('--all', "run the project's models, each after those that it reads")
    .option('--cron <expression>', 'when to run', '0 3 * * *')
    .option('--timezone <name>', 'the IANA time zone of --cron', 'UTC')
    .option('--name <name>', "for a second schedule of one model (default: the model's name)")
    .option('--replace', 'replace a schedule of this name that builds another model or Refined location')
    .option(ACCEPT_WORKER_FLAG, "set it even if the worker's model of this name differs from yours");
  withSettings(setCommand, SETTING_NAMES).action(set);
  addCommand(schedule, 'list', 'show the schedules and their next runs', ['schedule list'])
    .option('--json', 'print JSON')
    .action(list);

  for (const [verb, [description, done, change]] of Object.entries(CHANGES)) {
    const command = addCommand(schedule, `${verb} [model]`, description, [`schedule ${verb} horror`]);
    command.option('--all', 'the schedule that "set --all" made');
    command.action(async (named: string | undefined, { all }: { readonly all?: boolean }) => {
      assertNamesOrAll(named === undefined ? [] : [named], all);
      const name = named ?? ALL_MODELS;
      if (verb === 'trigger' && !(await findTarget(''))) throw needsService('Triggering a schedule');
      await withSchedules(async (session) => {
        const handle = session.client.schedule.getHandle(PREFIX + name);
        const found = await describeIfAny(handle);
        if (!found)
          throw new RefineryError(
            'configuration',
            `There is no schedule "${name}". List them with: ${commandName()} schedule list`,
          );
        await change(handle);
        print(`${done} the schedule ${name} (${purposeOf(requestOf(found.action))}).`);
        const { taskQueue } = found.action;
        if (verb === 'trigger' && !(await mayHaveWorker(session, taskQueue))) say(noWorkerOn(session, taskQueue));
      });
    });
  }
}
