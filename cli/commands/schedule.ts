import type { Client, ScheduleDescription, ScheduleHandle } from '@temporalio/client';
import type { Command } from 'commander';
import { messageOf, RefineryError } from '../../common/errors';
import { loadProject } from '../../config/project';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { SETTING_NAMES } from '../../config/settings';
import { devFolder, findTarget } from '../../runtime/temporal/temporal-target';
import {
  ACCEPT_WORKER_FLAG,
  BUILD_WORKFLOW,
  EXECUTION_TIMEOUT_MINUTES,
  type RunRequest,
} from '../../workflows/contract';
import { addCommand, flagLayer, withSettings } from '../options';
import { textTable } from '../output/tables';
import { commandName, print, printable, printJson, say } from '../output/terminal';
import { mayHaveWorker, noWorkerOn } from '../runs/missing-worker';
import { asFlags, checkWorker, nightlyRequest } from '../runs/schedule-request';
import { needsService, openSession, type Session, workflowIdOf } from '../runs/temporal-access';
import { selectModel } from '../selection';

const PREFIX = 'refinery-';
/** Temporal's default is a year, which would start a missed night in the middle of the day. */
const CATCH_UP_WINDOW = '10 minutes';
const INVALID_ARGUMENT = 3;

interface SetOptions {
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

/** A schedule that was made in the Temporal UI may have any input. */
function requestOf(action: ScheduleDescription['action']): Partial<RunRequest> {
  return { ...(action.args?.[0] as object | undefined) };
}

function purposeOf({ action }: ScheduleDescription): string {
  const { model = 'no model', refined = "the worker's Refined location" } = requestOf(action);
  return printable(`${model} into ${refined}`);
}

function summary({ scheduleId, spec, state, info, action }: ScheduleDescription): {
  name: string;
  cron: string;
  timezone: string;
  paused: boolean;
  next: Date[];
  taskQueue: string;
  request: Partial<RunRequest>;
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
  for (const { name, taskQueue, request } of schedules.map(summary))
    print(printable(`\n${name}, on the task queue "${taskQueue}":\n  run ${request.model} ${asFlags(request)}`));
}

async function set(name: string, options: SetOptions): Promise<void> {
  const selection = await selectModel(name, options);
  const { model, layer } = selection;
  const settings = completeSettings(name, layer);
  assertBuildable(model, settings);
  const { cron, timezone } = options;
  const { refined } = settings;
  const request = nightlyRequest(selection, flagLayer(options));

  await withSchedules(async (session) => {
    const { client, target } = session;
    const { isGrpcServiceError, ScheduleAlreadyRunning } = await import('@temporalio/client');
    const scheduleId = PREFIX + (options.name ?? name);
    const definition = {
      spec: { cronExpressions: [cron], timezone },
      policies: { overlap: 'SKIP', catchupWindow: CATCH_UP_WINDOW },
      action: {
        type: 'startWorkflow',
        workflowType: BUILD_WORKFLOW,
        workflowId: workflowIdOf(name, refined),
        taskQueue: target.taskQueue,
        args: [request],
        workflowExecutionTimeout: `${EXECUTION_TIMEOUT_MINUTES} minutes`,
        staticSummary: name,
        memo: { model: name, refined, cron },
      },
    } satisfies Omit<Parameters<Client['schedule']['create']>[0], 'scheduleId'>;
    const handle = client.schedule.getHandle(scheduleId);
    const assertReplaceable = (existing: ScheduleDescription | undefined): void => {
      if (!existing || options.replace) return;
      const stored = requestOf(existing.action);
      if (stored.model === name && stored.refined === refined) return;
      throw new RefineryError(
        'configuration',
        `The schedule "${options.name ?? name}" builds ${purposeOf(existing)}, and this one builds ${name} into ${refined}. Keep both with --name <another name>, or pass --replace.`,
      );
    };
    assertReplaceable(await describeIfAny(handle));
    // A server that was started just for this command has no worker to ask.
    if (!session.isEmbedded && !options.acceptWorkerModel) await checkWorker(session, selection, request);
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
  });
}

async function list({ json }: { readonly json?: boolean }): Promise<void> {
  const { models } = await loadProject();
  await withSchedules(async ({ client }) => {
    // The listing lags behind a new schedule, so the usual ids are asked for directly as well.
    const ids = new Set(models.map((model) => PREFIX + model.name));
    for await (const { scheduleId } of client.schedule.list()) if (scheduleId.startsWith(PREFIX)) ids.add(scheduleId);
    const schedules = (
      await Promise.all([...ids].sort().map((id) => describeIfAny(client.schedule.getHandle(id))))
    ).filter((found) => found !== undefined);
    if (json) printJson(schedules.map(summary));
    else if (schedules.length > 0) show(schedules);
    else print(`There are no schedules. Add one with: ${commandName()} schedule set <model>`);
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
  const setCommand = addCommand(schedule, 'set <model>', "create or update a model's schedule", [
    'schedule set horror --trusted lake/trusted --refined lake/refined --cron "30 2 * * *" --timezone America/Sao_Paulo',
  ])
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
    addCommand(schedule, `${verb} <model>`, description, [`schedule ${verb} horror`]).action(async (name: string) => {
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
        print(`${done} the schedule ${name} (${purposeOf(found)}).`);
        const { taskQueue } = found.action;
        if (verb === 'trigger' && !(await mayHaveWorker(session, taskQueue))) say(noWorkerOn(session, taskQueue));
      });
    });
  }
}
