import { NativeConnection, Worker } from '@temporalio/worker';
import { loadProject, type Project } from '../config/project';
import type { ResolvedWorkerSettings } from '../config/worker-settings';
import { WORKFLOW_BUNDLE } from './package-root';
import { notify, webhookInterest } from './ports/notify';
import { Host } from './ports/ports';
import { installTelemetry, type TelemetryOptions } from './temporal/telemetry';
import { reach, type TemporalTarget } from './temporal/temporal-target';
import type { ActivitySet, Dependencies } from './worker-contract';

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
  const activitySet = createActivities({
    loadProject: async () => options.project ?? loadProject(),
    openPorts: async (run) => ({
      ...(await host.openPorts(run.model, run.settings, run.release)),
      ...webhookInterest(options.settings),
    }),
    notify: (result, signal) => notify(options.settings, result, signal),
  });

  const target = await pendingTarget;
  const connection = await reach(target, () => NativeConnection.connect(target.connection));
  const worker = await Worker.create({
    connection,
    namespace: target.namespace,
    taskQueue: target.taskQueue,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: activitySet.activities,
    shutdownGraceTime: options.drainSeconds * 1000,
    // A cancellation reaches an activity only with a heartbeat.
    maxHeartbeatThrottleInterval: '1 second',
    // Each open poll of a frozen worker can swallow an attempt, and the SDK's default could swallow all of a step's.
    maxConcurrentActivityTaskPolls: 2,
    // How long a run waits for a dead worker's cache before another worker takes over.
    stickyQueueScheduleToStartTimeout: '2 seconds',
  });
  const abandon = (): Promise<void> => activitySet.close().finally(() => host.close());
  const stopped = worker
    .run()
    .finally(abandon)
    .finally(() => connection.close());
  return {
    stopped,
    abandon,
    drain: () => {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      return stopped;
    },
    log: (message, fields) => void logger.info(message, fields),
  };
}
