import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApplicationFailure,
  CancelledFailure,
  isGrpcServiceError,
  WorkflowFailedError,
  type WorkflowHandle,
} from '@temporalio/client';
import { CANCELLED_RESULT_QUERY, PROGRESS_QUERY, type RunResult, type StepReport } from '../workflows/contract';
import type { ProgressDisplay } from './progress';
import type { Session } from './temporal-access';
import { say } from './terminal';

const POLL_MS = process.stderr.isTTY ? 200 : 1000;
const QUIET_WORKER_MS = 10_000;
const QUERY_DEADLINE_MS = 5000;
const UNAVAILABLE = 14;

async function failedResult(handle: WorkflowHandle, model: string, { cause }: WorkflowFailedError): Promise<RunResult> {
  const wasCancelled = cause instanceof CancelledFailure;
  const result: unknown = wasCancelled
    ? await handle.query(CANCELLED_RESULT_QUERY).catch(() => undefined)
    : cause instanceof ApplicationFailure && cause.details?.[0];
  if (typeof result === 'object' && result !== null && 'status' in result) return result as RunResult;
  const error = wasCancelled
    ? { kind: 'cancelled', message: 'The run was cancelled.' }
    : { kind: 'unexpected', message: `The workflow ended without a result: ${cause?.message ?? 'no reason given'}.` };
  return { status: 'failed', model, release: null, tables: {}, sources: {}, steps: [], warnings: [], error };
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

/** Shows a workflow's steps until `done` aborts. */
export async function showProgress(
  { client, target }: Session,
  workflowId: string,
  display: ProgressDisplay,
  done: AbortSignal,
): Promise<void> {
  const hint = setTimeout(
    () => say(`No worker has answered on the task queue "${target.taskQueue}" yet. Start one with: refinery worker`),
    QUIET_WORKER_MS,
  );
  done.addEventListener('abort', () => clearTimeout(hint));
  while (!done.aborted) {
    await sleep(POLL_MS);
    // A query waits and fails while no worker is up. The result does not depend on it.
    const steps = await client
      .withDeadline(Date.now() + QUERY_DEADLINE_MS, () =>
        client.workflow.getHandle(workflowId).query<StepReport[]>(PROGRESS_QUERY),
      )
      .catch(() => undefined);
    if (!steps || done.aborted) continue;
    clearTimeout(hint);
    display.update(steps);
  }
}
