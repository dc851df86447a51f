import { setMaxListeners } from 'node:events';
import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { messageOf, PassingError, RefineryError } from '../common/errors';
import { withProgress } from '../common/progress';
import type { ServiceTerms } from '../runtime/worker-contract';
import type { FailureDetails } from '../workflows/activity-contract';
import { OtherVersionError } from './planned-models';
import { StepProgress } from './step-progress';

/** Runs one attempt: heartbeats, passes on cancellation, and tells Temporal which faults are worth a retry. */
export async function asActivity<Result extends object>(
  { heartbeatMs, upgradeSeconds }: ServiceTerms,
  work: (signal: AbortSignal) => Promise<Result>,
  table?: string,
): Promise<Result> {
  const context = Context.current();
  const { attempt } = context.info;
  const progress = new StepProgress(table);
  const attemptStartedAt = progress.startedAt;
  // A step may wait on many things at once, each with a listener.
  setMaxListeners(0, context.cancellationSignal);
  const step = table ?? context.info.activityType;
  context.log.info('Step started', { step });
  const heartbeats = setInterval(() => context.heartbeat(progress.heartbeat()), heartbeatMs);
  try {
    const result = await withProgress(
      (text) => progress.report(text),
      () => work(context.cancellationSignal),
    );
    context.log.info('Step done', { step, durationMs: Date.now() - attemptStartedAt });
    return { ...result, attempt, attemptStartedAt };
  } catch (error) {
    if (context.cancellationSignal.aborted)
      throw new CancelledFailure(messageOf(context.cancellationSignal.reason), [progress.heartbeat()]);
    const details: FailureDetails = error instanceof OtherVersionError ? [attempt, upgradeSeconds] : [attempt];
    const isFinal = error instanceof RefineryError && !(error instanceof PassingError);
    if (!isFinal)
      context.log.warn('An attempt failed', { error: error instanceof Error ? error.stack : messageOf(error) });
    throw ApplicationFailure.create({
      message: messageOf(error),
      type: error instanceof RefineryError ? error.kind : 'unexpected',
      nonRetryable: isFinal,
      details,
    });
  } finally {
    clearInterval(heartbeats);
  }
}
