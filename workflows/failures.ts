import {
  ActivityFailure,
  ApplicationFailure,
  CancelledFailure,
  isCancellation,
  TemporalFailure,
  TimeoutFailure,
} from '@temporalio/workflow';
import type { FailureDetails, Heartbeat } from './activity-contract';
import type { RunFailure } from './contract';

/** What to tell the user about an error. Anything but a Temporal failure is a bug, and must fail the workflow task. */
export function describeFailure(error: unknown): RunFailure {
  if (!(error instanceof TemporalFailure)) throw error;
  if (isCancellation(error)) return { kind: 'cancelled', message: 'The run was cancelled.' };
  const cause = error instanceof ActivityFailure ? error.cause : error;
  // A service's fault is in the user's words, also where it was retried.
  if (cause instanceof ApplicationFailure && (cause.nonRetryable || cause.type === 'service'))
    return { kind: cause.type ?? 'unexpected', message: cause.message };
  const step = error instanceof ActivityFailure ? error.activityType : 'The run';
  const reason =
    cause instanceof TimeoutFailure ? `${cause.cause?.message ?? 'no worker answered in time'}` : cause?.message;
  return { kind: 'unexpected', message: `${step} failed on every attempt: ${reason}` };
}

function detailsOf(error: unknown): Partial<FailureDetails> {
  const cause = error instanceof ActivityFailure ? error.cause : undefined;
  return ((cause instanceof ApplicationFailure && cause.details) || []) as Partial<FailureDetails>;
}

/** The attempt on which an activity gave up, if it said so. */
export function failedAttempt(error: unknown): number | undefined {
  const [attempt] = detailsOf(error);
  return typeof attempt === 'number' ? attempt : undefined;
}

/** How long to look for another worker after this error. It is 0 unless a worker had another version of the model. */
export function upgradeSecondsOf(error: unknown): number {
  const [, seconds] = detailsOf(error);
  return typeof seconds === 'number' ? seconds : 0;
}

/** How far a cancelled activity had come, if a worker had begun it. */
export function lastHeartbeat(error: unknown): Heartbeat | undefined {
  const cause = error instanceof ActivityFailure ? error.cause : undefined;
  const [heartbeat] = cause instanceof CancelledFailure ? cause.details : [];
  return typeof heartbeat === 'object' && heartbeat !== null && 'seconds' in heartbeat
    ? (heartbeat as Heartbeat)
    : undefined;
}
