import {
  ApplicationFailure,
  ChildWorkflowFailure,
  executeChild,
  isCancellation,
  sleep,
  TemporalFailure,
} from '@temporalio/workflow';
import type { PlannedModel } from './activity-contract';
import type { buildRefinedLayer } from './build';
import { BUILD_WORKFLOW, EXECUTION_TIMEOUT_MINUTES, type RunFailure, type RunResult } from './contract';
import { describeFailure } from './failures';
import { bareResult, notify } from './lifecycle';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;
/** Long enough for the run that is going, and for one that was waiting for it. */
const PATIENCE_MINUTES = 2 * EXECUTION_TIMEOUT_MINUTES;

function failed(model: string, error: RunFailure): RunResult {
  return bareResult(model, { status: 'failed', steps: [], error });
}

function resultOfFailure(model: string, error: unknown): RunResult {
  if (isCancellation(error) || !(error instanceof ChildWorkflowFailure)) return failed(model, describeFailure(error));
  const { cause } = error;
  const result: unknown = cause instanceof ApplicationFailure && cause.details?.[0];
  if (typeof result === 'object' && result !== null && 'status' in result) return result as RunResult;
  const message = `The workflow ended without a result: ${cause?.message ?? 'no reason given'}.`;
  return failed(model, { kind: 'unexpected', message });
}

/** Undefined if another run has the workflow id. */
async function tryChild({ request, refined, workflowId }: PlannedModel): Promise<RunResult | undefined> {
  try {
    return await executeChild<typeof buildRefinedLayer>(BUILD_WORKFLOW, {
      workflowId,
      args: [request],
      workflowExecutionTimeout: `${EXECUTION_TIMEOUT_MINUTES} minutes`,
      // A child cleans up after itself, even if its parent is terminated.
      parentClosePolicy: 'REQUEST_CANCEL',
      cancellationType: 'WAIT_CANCELLATION_COMPLETED',
      staticSummary: request.model,
      memo: { model: request.model, refined },
    });
  } catch (error) {
    if (error instanceof TemporalFailure && error.name === 'WorkflowExecutionAlreadyStartedError') return undefined;
    throw error;
  }
}

/** Runs one model as a child. A run of it that is going has pinned its files already, so the child starts after it. */
export async function runChild(planned: PlannedModel, onWait: (isWaiting: boolean) => void): Promise<RunResult> {
  const { model } = planned.request;
  const giveUpAt = Date.now() + PATIENCE_MINUTES * 60_000;
  try {
    for (let pause = FIRST_PAUSE_MS; Date.now() < giveUpAt; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      onWait(false);
      const result = await tryChild(planned);
      if (result) return result;
      onWait(true);
      await sleep(pause);
    }
  } catch (error) {
    return resultOfFailure(model, error);
  }
  const message = `Another run of ${model} was still going after ${PATIENCE_MINUTES} minutes. See it with: refinery status ${model}`;
  return notify(failed(model, { kind: 'conflict', message }));
}
