import type { WorkflowHandle } from '@temporalio/client';

/** The reasons that Refinery gives for terminating a run, by which it knows them as cancellations. */
export const TERMINATION_REASONS = {
  notBegun: 'The run was cancelled before any worker began it.',
  forced: 'The run was cancelled with --force, and did not clean up.',
} as const;

/** A cancellation needs a worker to act on it. A run that none has begun has nothing to clean up, and is ended here. */
export async function stopRun(handle: WorkflowHandle, force = false): Promise<'ended' | 'forced' | 'asked'> {
  const { WorkflowNotFoundError } = await import('@temporalio/client');
  try {
    // First, so that a worker that arrives in between starts no work. With force, a quick worker would end the run its own way.
    if (!force) await handle.cancel();
    const { events } = await handle.fetchHistory();
    const wasBegun = events?.some((event) => event.workflowTaskCompletedEventAttributes);
    if (wasBegun && !force) return 'asked';
    await handle.terminate(TERMINATION_REASONS[wasBegun ? 'forced' : 'notBegun']);
    return wasBegun ? 'forced' : 'ended';
  } catch (error) {
    // It has ended by itself meanwhile.
    if (error instanceof WorkflowNotFoundError) return 'asked';
    throw error;
  }
}
