import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApplicationFailure,
  CancelledFailure,
  isGrpcServiceError,
  TerminatedFailure,
  WorkflowFailedError,
  type WorkflowHandle,
} from '@temporalio/client';
import {
  CANCELLED_RESULT_QUERY,
  type ModelsResult,
  PROGRESS_QUERY,
  type RunResult,
  type StepReport,
} from '../../workflows/contract';
import { say } from '../output/terminal';
import { withLiveProgress } from './live-progress';
import { mayHaveWorker } from './missing-worker';
import { TERMINATION_REASONS } from './stop-run';
import type { Session } from './temporal-access';

const POLL_MS = process.stderr.isTTY ? 200 : 1000;
/** Temporal Cloud bills each query, so a service that is not ours is asked less. */
const REMOTE_POLL_MS = 5000;
const REMOTE_QUERY_MS = 30_000;
const QUIET_WORKER_MS = 10_000;
const QUERY_DEADLINE_MS = 5000;
const UNAVAILABLE = 14;

async function failedResult(handle: WorkflowHandle, model: string, { cause }: WorkflowFailedError): Promise<RunResult> {
  const wasCancelled = cause instanceof CancelledFailure;
  const result: unknown = wasCancelled
    ? await handle.client
        .withDeadline(Date.now() + QUIET_WORKER_MS, () => handle.query(CANCELLED_RESULT_QUERY))
        .catch(() => undefined)
    : cause instanceof ApplicationFailure && cause.details?.[0];
  if (typeof result === 'object' && result !== null && 'status' in result) return result as RunResult;
  const reason = Object.values(TERMINATION_REASONS).find(
    (ours) => cause instanceof TerminatedFailure && cause.message === ours,
  );
  const error =
    wasCancelled || reason
      ? { kind: 'cancelled', message: reason ?? 'The run was cancelled.' }
      : { kind: 'unexpected', message: `The workflow ended without a result: ${cause?.message ?? 'no reason given'}.` };
  return {
    status: 'failed',
    model,
    release: null,
    tables: {},
    sources: {},
    steps: [],
    notices: [],
    warnings: [],
    error,
  };
}

/** Waits for a workflow's result, also across a restart of the server. */
export async function resultOf(handle: WorkflowHandle, model: string): Promise<RunResult> {
  for (;;) {
    try {
      return (await handle.result()) as RunResult;
    } catch (error) {
      if (error instanceof WorkflowFailedError) return failedResult(handle, model, error);
      const cause = (error as Error).cause;
      if (!isGrpcServiceError(cause) || Number(cause.code) !== UNAVAILABLE) throw error;
      say('Temporal is out of reach. Still waiting; the run goes on without this command.');
      await sleep(1000);
    }
  }
}

/** The same for a run of several models. One that ended before it had a plan has only an error to tell. */
export async function modelsResultOf(handle: WorkflowHandle): Promise<ModelsResult> {
  const result = (await resultOf(handle, '')) as RunResult | ModelsResult;
  return 'models' in result ? result : { status: 'failed', models: {}, error: result.error };
}

export interface Watcher {
  readonly onSteps?: (steps: StepReport[]) => void;
  /** Called once for each spell in which no worker answers, with the queue that the run is on. */
  readonly onNoWorker: (taskQueue: string) => void;
}

/** Follows a workflow's steps until `done` aborts. */
export async function watchSteps(
  session: Session,
  workflowId: string,
  { onSteps, onNoWorker }: Watcher,
  done: AbortSignal,
): Promise<void> {
  const { client, target } = session;
  const handle = client.workflow.getHandle(workflowId);
  const ask = <Answer>(call: () => Promise<Answer>): Promise<Answer | undefined> =>
    client.withDeadline(Date.now() + QUERY_DEADLINE_MS, call).catch(() => undefined);
  const { taskQueue } = await handle.describe().catch(() => target);
  let wasTold = !(await mayHaveWorker(session, taskQueue));
  if (wasTold && !done.aborted) onNoWorker(taskQueue);
  let last: { readonly steps: StepReport[]; readonly historyLength: number | undefined } | undefined;
  const longestPause = target.isLocal ? POLL_MS : REMOTE_POLL_MS;
  for (let answeredAt = Date.now(), pause = POLL_MS; !done.aborted; pause = Math.min(2 * pause, longestPause)) {
    await sleep(pause, undefined, { signal: done }).catch(() => undefined);
    if (done.aborted) return;
    const description = await ask(() => handle.describe());
    const historyLength = description?.historyLength;
    // The steps change only with the history. Until then, a query can only show that a worker is still there.
    const isKnown =
      !target.isLocal && historyLength === last?.historyLength && Date.now() - answeredAt < REMOTE_QUERY_MS;
    if (!last || !isKnown) {
      // A query waits and fails while no worker is up. The result does not depend on it.
      const steps = await ask(() => handle.query<StepReport[]>(PROGRESS_QUERY));
      last = steps && { steps, historyLength };
      if (steps) [answeredAt, wasTold] = [Date.now(), false];
    }
    if (done.aborted) return;
    if (last) onSteps?.(withLiveProgress(last.steps, description));
    else if (!wasTold && Date.now() - answeredAt >= QUIET_WORKER_MS) {
      wasTold = true;
      onNoWorker(taskQueue);
    }
  }
}
