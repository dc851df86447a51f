import { ApplicationFailure, Context } from '@temporalio/activity';
import { messageOf, RefineryError } from '../modeling/errors';

const HEARTBEAT_MS = 1000;

/** Runs one attempt: heartbeats, passes on cancellation, and tells Temporal which faults are worth a retry. */
export async function asActivity<Result extends object>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const context = Context.current();
  const { attempt } = context.info;
  const attemptStartedAt = Date.now();
  const heartbeats = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return { ...(await work(context.cancellationSignal)), attempt, attemptStartedAt };
  } catch (error) {
    context.cancellationSignal.throwIfAborted();
    const isFinal = error instanceof RefineryError;
    if (!isFinal)
      context.log.warn('An attempt failed', { error: error instanceof Error ? error.stack : messageOf(error) });
    throw ApplicationFailure.create({
      message: messageOf(error),
      type: isFinal ? error.kind : 'unexpected',
      nonRetryable: isFinal,
      details: [attempt],
    });
  } finally {
    clearInterval(heartbeats);
  }
}
