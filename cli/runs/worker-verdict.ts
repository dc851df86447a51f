import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import { type ErrorKind, RefineryError } from '../../common/errors';
import type { Run } from '../../workflows/activity-contract';
import { PREVIEW_WORKFLOW, type RunRequest } from '../../workflows/contract';
import { mayHaveWorker } from './missing-worker';
import type { Session } from './temporal-access';

const PATIENCE_MS = 15_000;
const LOCAL_POLL_MS = 100;
const REMOTE_POLL_MS = 500;

/** `unknown`: a worker is there, but could not say. */
export type Verdict = 'accepted' | 'no worker' | 'unknown';

/** Waits for a workflow's first activity, in which a worker plans the run, and throws if the worker refuses it. */
export async function workerVerdict(session: Session, handle: WorkflowHandle): Promise<Verdict> {
  const { taskQueue } = await handle.describe();
  const mayBeAnswered = await mayHaveWorker(session, taskQueue);
  const pollMs = session.target.isLocal ? LOCAL_POLL_MS : REMOTE_POLL_MS;
  for (const end = Date.now() + PATIENCE_MS; ; await sleep(pollMs)) {
    const events = (await handle.fetchHistory()).events ?? [];
    for (const event of events) {
      if (event.activityTaskCompletedEventAttributes) return 'accepted';
      if (event.workflowTaskFailedEventAttributes) return 'unknown';
      const failure = event.activityTaskFailedEventAttributes?.failure;
      if (!failure) continue;
      const kind: ErrorKind = failure.applicationFailureInfo?.type === 'configuration' ? 'configuration' : 'model';
      throw new RefineryError(kind, failure.message ?? 'The worker refused the run.');
    }
    if (mayBeAnswered && Date.now() < end) continue;
    return events.some((event) => event.workflowTaskStartedEventAttributes) ? 'unknown' : 'no worker';
  }
}

/** Asks a worker on the session's queue how it would take a request, and throws if it would refuse. */
export async function previewRun(session: Session, request: RunRequest): Promise<Run | Exclude<Verdict, 'accepted'>> {
  const { client, target } = session;
  if (!(await mayHaveWorker(session, target.taskQueue))) return 'no worker';
  const handle = await client.workflow.start(PREVIEW_WORKFLOW, {
    workflowId: `refinery-preview-${randomUUID()}`,
    taskQueue: target.taskQueue,
    args: [request],
    workflowExecutionTimeout: 2 * PATIENCE_MS,
  });
  const verdict = await workerVerdict(session, handle);
  if (verdict === 'accepted') return (handle.result() as Promise<Run>).catch(() => 'unknown' as const);
  await handle.terminate('No worker could answer.').catch(() => undefined);
  return verdict;
}
