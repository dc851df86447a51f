import type { Client, ScheduleDescription, ScheduleHandle } from '@temporalio/client';
import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import { SETTING_NAMES } from '../../config/settings';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { environmentLayer, mergeLayers } from '../../config/layers';
import { messageOf, RefineryError } from '../../modeling/errors';
import { devFolder, findTarget } from '../../runtime/temporal-target';
import { BUILD_WORKFLOW, EXECUTION_TIMEOUT_MINUTES } from '../../workflows/contract';
import { selectModel } from '../lake-access';
import { addCommand, flagLayer, withSettings } from '../options';
import { textTable } from '../tables';
import { needsService, openSession, type Session, workflowIdOf } from '../temporal-access';
import { commandName, print, printJson, say } from '../terminal';

const PREFIX = 'refinery-';
/** Temporal's default is a year, which would start a missed night in the middle of the day. */
const CATCH_UP_WINDOW = '10 minutes';
const INVALID_ARGUMENT = 3;

interface SetOptions {
  readonly cron: string;
  readonly timezone: string;
  readonly name?: string;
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

function summary({ scheduleId, spec, state, info, action }: ScheduleDescription): {
  name: string;
  cron: string;
  timezone: string;
  paused: boolean;
  next: Date[];
} {
  // The server turns a cron expression into calendars, so the expression is kept beside the action.
  const cron = action.memo?.['cron'];
  return {
    name: scheduleId.slice(PREFIX.length),
    cron: typeof cron === 'string' ? cron : '',
    timezone: spec.timezone || 'UTC',
    paused: state.paused,
    next: state.paused ? [] : info.nextActionTimes.slice(0, 3),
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
}

async function set(name: string, options: SetOptions): Promise<void> {
  const { model, layer } = await selectModel(name, options);
  const settings = completeSettings(name, layer);
  assertBuildable(model, settings);
  const { cron, timezone } = options;
  // The worker's config file supplies the rest each night, so that a change to it needs no new schedule.
  const { trusted, refined, sources } = settings;
  const request = {
    model: name,
    ...mergeLayers({ trusted, refined, sources }, environmentLayer(), flagLayer(options)),
  };

  await withSchedules(async ({ client, target }) => {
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
    try {
      await client.schedule.create({ scheduleId, ...definition }).catch((error: unknown) => {
        if (!(error instanceof ScheduleAlreadyRunning)) throw error;
        return handle.update(({ state }) => ({ ...definition, state }));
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
    .option('--name <name>', "for a second schedule of one model (default: the model's name)");
  withSettings(setCommand, SETTING_NAMES).action(set);
  addCommand(schedule, 'list', 'show the schedules and their next runs', ['schedule list'])
    .option('--json', 'print JSON')
    .action(list);

  for (const [verb, [description, done, change]] of Object.entries(CHANGES)) {
    addCommand(schedule, `${verb} <model>`, description, [`schedule ${verb} horror`]).action(async (name: string) => {
      if (verb === 'trigger' && !(await findTarget(''))) throw needsService('Triggering a schedule');
      await withSchedules(async ({ client }) => {
        const handle = client.schedule.getHandle(PREFIX + name);
        if (!(await describeIfAny(handle)))
          throw new RefineryError(
            'configuration',
            `There is no schedule "${name}". List them with: ${commandName()} schedule list`,
          );
        await change(handle);
        print(`${done} the schedule ${name}.`);
      });
    });
  }
}
