import { ActivityCancellationType, type ActivityOptions, proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { Activities } from './activity-contract';

const COMMON: ActivityOptions = {
  // This is how long a dead worker holds up a run.
  heartbeatTimeout: '15 seconds',
  startToCloseTimeout: '50 minutes',
  // Clean-up must not start while a cancelled attempt may still write.
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  retry: { initialInterval: '1 second', backoffCoefficient: 2, maximumInterval: '30 seconds', maximumAttempts: 5 },
};

/** For the steps within the deadline. */
export const activities = proxyActivities<Activities>(COMMON);

/** For the build of one table, labelled for the Temporal UI. On a queue of builds, runs take turns. */
export function tableActivities(table: string, buildQueue: string | undefined): Activities {
  return proxyActivities<Activities>({
    ...COMMON,
    summary: table,
    ...(buildQueue !== undefined && { taskQueue: buildQueue, priority: { fairnessKey: workflowInfo().runId } }),
  });
}

/** For steps outside the deadline. Together they fit in the minutes that the deadline keeps back. */
export const brief = proxyActivities<Activities>({
  ...COMMON,
  startToCloseTimeout: '90 seconds',
  scheduleToCloseTimeout: '2 minutes',
});

/** Putting the last release back is the one step that must not give up. */
export const persistent = proxyActivities<Activities>({
  ...COMMON,
  startToCloseTimeout: '2 minutes',
  retry: { initialInterval: '1 second', maximumInterval: '15 seconds', maximumAttempts: 20 },
});
