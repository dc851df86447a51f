import { NativeConnection, Worker } from '@temporalio/worker';
import { loadProject, type Project } from '../config/project';
import type { ResolvedWorkerSettings } from '../config/worker-settings';
import { WORKFLOW_BUNDLE } from './package-root';
import { notify, webhookInterest } from './ports/notify';
import { Host } from './ports/ports';
import { BuildSlots } from './temporal/build-slots';
import { deploymentOf, termsOf, versionHint } from './temporal/service-terms';
import { installTelemetry, type TelemetryOptions } from './temporal/telemetry';
import { reach, type TemporalTarget } from './temporal/temporal-target';
import type { ActivitySet, Dependencies } from './worker-contract';

/** Two for the engine, and one that meanwhile fetches its inputs or stores its files. */
const BUILDS_AT_ONCE = 3;
/** Each open poll of a frozen worker can swallow an attempt, and the SDK's default could swallow all of a step's. */
const OPEN_POLLS = 2;
/** The SDK wants slots for every kind of task, also for those that a worker never polls for. */
const UNUSED_SLOTS = { type: 'fixed-size', numSlots: 2 } as const;

export interface WorkerOptions extends TelemetryOptions {
  readonly settings: ResolvedWorkerSettings;
  /** How long running steps get to finish after `drain`, before they are cancelled and left to another worker. */
  readonly drainSeconds: number;
  /** In place of the config file. */
  readonly project?: Project;
}

export interface RunningWorker {
  /** Resolves once the worker has stopped. */
  readonly stopped: Promise<void>;
  /** Takes no new step, and stops when the running ones have ended. */
  drain(): Promise<void>;
  /** Frees scratch space and engines without waiting, for a process that is about to exit. */
  abandon(): Promise<void>;
  log(message: string, fields?: Record<string, unknown>): void;
}

/** The target may still be starting, so that the worker's code loads meanwhile. */
export type WorkerStarter = (target: Promise<TemporalTarget>, options: WorkerOptions) => Promise<RunningWorker>;

export async function hostWorker(
  createActivities: (dependencies: Dependencies) => ActivitySet,
  ...[pendingTarget, options]: Parameters<WorkerStarter>
): Promise<RunningWorker> {
  const logger = installTelemetry(options);
  const host = new Host(options.settings);
  host.duckdb.start();
  const target = await pendingTarget;
  const terms = termsOf(target, options.settings);
  const activitySet = createActivities({
    terms,
    loadProject: async () => options.project ?? loadProject(),
    openPorts: async (run) => ({
      ...(await host.openPorts(run.model, run.settings, run.release)),
      ...webhookInterest(options.settings),
    }),
    notify: (result, signal) => notify(options.settings, result, signal),
  });

  const connection = await reach(target, () => NativeConnection.connect(target.connection));
  const deployment = deploymentOf(target, options.settings);
  const common = {
    connection,
    namespace: target.namespace,
    shutdownGraceTime: options.drainSeconds * 1000,
    // A cancellation reaches an activity only with a heartbeat, so none is held back. The terms set their pace.
    maxHeartbeatThrottleInterval: 1000,
    ...(deployment && { workerDeploymentOptions: deployment }),
  };
  const { buildsAtOnce = BUILDS_AT_ONCE } = options.settings;
  const workers = [
    // It also builds, for Spark and Glue and for runs that an earlier version planned.
    await Worker.create({
      ...common,
      taskQueue: target.taskQueue,
      workflowBundle: { codePath: WORKFLOW_BUNDLE },
      activities: activitySet.activities,
      maxConcurrentActivityTaskPolls: OPEN_POLLS,
      // How long a run waits for a dead worker's cache before another worker takes over.
      stickyQueueScheduleToStartTimeout: '2 seconds',
    }),
    // Builds have a queue of their own, so that no other step waits behind them.
    await Worker.create({
      ...common,
      taskQueue: terms.buildQueue,
      activities: { buildTable: activitySet.activities.buildTable },
      tuner: {
        activityTaskSlotSupplier: new BuildSlots(buildsAtOnce),
        workflowTaskSlotSupplier: UNUSED_SLOTS,
        localActivityTaskSlotSupplier: UNUSED_SLOTS,
        nexusTaskSlotSupplier: UNUSED_SLOTS,
      },
      maxConcurrentActivityTaskPolls: Math.min(OPEN_POLLS, buildsAtOnce),
    }),
  ];
  if (deployment) logger.info(versionHint(deployment));
  const shutDown = (): void => {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
  };
  const abandon = (): Promise<void> => activitySet.close().finally(() => host.close());
  // Half a worker is of no use, so the end of one ends the other.
  const running = workers.map((worker) => worker.run().finally(shutDown));
  const stopped = Promise.allSettled(running)
    .then(async () => void (await Promise.all(running)))
    .finally(abandon)
    .finally(() => connection.close());
  return {
    stopped,
    abandon,
    drain: () => {
      shutDown();
      return stopped;
    },
    log: (message, fields) => void logger.info(message, fields),
  };
}
