import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  defineQuery,
  isCancellation,
  patched,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { Ending, Run } from './activity-contract';
import { brief } from './activity-options';
import { CANCELLED_RESULT_QUERY, CLEAN_UP_MINUTES, type RunFailure, type RunResult } from './contract';
import { deadlineAdvice } from './deadline-advice';
import { describeFailure } from './failures';
import type { Steps } from './steps';

const MINUTE = 60_000;

/** The start time in UTC, then the end of the run id: its start is the same for runs of the same moment. */
export function newReleaseId(): string {
  const { runStartTime, runId } = workflowInfo();
  return `${runStartTime.toISOString().replace(/[-:]|\.\d+/g, '')}-${runId.slice(-8)}`;
}

/** The execution timeout would end the workflow with no clean-up, so the work is cancelled before that. */
export async function withinDeadline<Result>(
  { settings }: Run,
  steps: Steps,
  work: () => Promise<Result>,
): Promise<Result> {
  const { runStartTime, executionExpirationTime } = workflowInfo();
  const latest = (executionExpirationTime?.getTime() ?? Infinity) - CLEAN_UP_MINUTES * MINUTE;
  const deadline = Math.min(runStartTime.getTime() + settings.deadlineMinutes * MINUTE, latest);
  try {
    return await CancellationScope.withTimeout(Math.max(1, Math.ceil(deadline - Date.now())), work);
  } catch (error) {
    if (!isCancellation(error) || CancellationScope.current().consideredCancelled) throw error;
    const message = `The run passed its deadline of ${settings.deadlineMinutes} minutes, and was stopped. ${deadlineAdvice(steps.stopped)}`;
    throw ApplicationFailure.nonRetryable(message, 'deadline');
  }
}

export function bareResult(model: string, ending: Ending): RunResult {
  const { notices = [] } = ending;
  const warnings = notices.filter(({ level }) => level === 'warning').map(({ message }) => message);
  return { model, release: null, tables: {}, sources: {}, ...ending, notices, warnings };
}

function withWarning(result: RunResult, code: string, error: unknown): RunResult {
  const { message } = describeFailure(error);
  return {
    ...result,
    notices: [...(result.notices ?? []), { code, level: 'warning', message, subject: {} }],
    warnings: [...result.warnings, message],
  };
}

/** Reports and cleans up. A fault here is a warning: it never changes how the run ended. */
export async function finish(run: Run, ending: Ending): Promise<RunResult> {
  try {
    return await CancellationScope.nonCancellable(() => brief.finishRun(run, ending));
  } catch (error) {
    const release = ending.status === 'published' ? run.release : null;
    const result = withWarning({ ...bareResult(run.model, ending), release }, 'clean-up-failed', error);
    return patched('warn-when-report-fails') ? { ...result, alerts: result.warnings } : result;
  }
}

/** Reports a run that did not fail, and calls the webhook if it has warnings. */
export async function succeed(run: Run, ending: Ending): Promise<RunResult> {
  const result = await finish(run, ending);
  return (result.alerts ?? result.news) ? notify(result) : result;
}

/** Ends the workflow as failed or cancelled, after reporting. */
export async function fail(run: Run, steps: Steps, error: RunFailure): Promise<never> {
  return endWith(error, await finish(run, steps.ending('failed', error)));
}

/** Ends a workflow whose request could not be planned. That request may be anything that was typed into the UI. */
export function failUnplanned(request: { readonly model?: unknown } | undefined, thrown: unknown): Promise<never> {
  const error = describeFailure(thrown);
  const model = typeof request?.model === 'string' ? request.model : '';
  return endWith(error, bareResult(model, { status: 'failed', steps: [], error }));
}

/** Calls the webhook, unless a person cancelled the run. */
async function endWith(error: RunFailure, result: RunResult): Promise<never> {
  if (error.kind === 'cancelled') {
    setHandler(defineQuery<RunResult>(CANCELLED_RESULT_QUERY), () => result);
    throw new CancelledFailure(error.message);
  }
  throw ApplicationFailure.nonRetryable(error.message, error.kind, await notify(result));
}

/** Calls the webhook. If that fails, the result says so. */
export async function notify(result: RunResult): Promise<RunResult> {
  try {
    await CancellationScope.nonCancellable(() => brief.notifyFailure(result));
    return result;
  } catch (error) {
    return withWarning(result, 'webhook-failed', error);
  }
}
