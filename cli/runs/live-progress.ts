import { defaultPayloadConverter, type WorkflowExecutionDescription } from '@temporalio/client';
import { type Heartbeat, progressText } from '../../workflows/activity-contract';
import type { StepReport } from '../../workflows/contract';

/** A worker of an earlier version sends empty heartbeats. */
function heartbeatsOf({ raw }: WorkflowExecutionDescription): Heartbeat[] {
  return (raw.pendingActivities ?? [])
    .flatMap(({ heartbeatDetails }) => heartbeatDetails?.payloads ?? [])
    .flatMap((payload) => defaultPayloadConverter.fromPayload<Heartbeat | undefined>(payload) ?? []);
}

/** Adds to the running steps what their last heartbeats said. A workflow cannot see these, so its query lacks them. */
export function withLiveProgress(
  steps: readonly StepReport[],
  description: WorkflowExecutionDescription | undefined,
): StepReport[] {
  const heartbeats = description ? heartbeatsOf(description) : [];
  return steps.map((step) => {
    // A step that builds no table is the only one going.
    const heartbeat = heartbeats.find(({ table = step.name }) => table === step.name);
    const progress = step.state === 'running' && heartbeat && progressText(heartbeat);
    return progress ? { ...step, progress } : step;
  });
}
