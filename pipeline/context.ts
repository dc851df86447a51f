import type { ModelDefinition } from '../modeling/definitions';
import type { Ports } from '../runtime/ports/ports';
import type { Run } from '../workflows/activity-contract';

/** What one attempt of a step works with. */
export interface StepContext extends Ports {
  readonly run: Run;
  /** The model as it was planned. Throws if this worker has another version of it. */
  readonly model: () => Promise<ModelDefinition>;
  readonly signal: AbortSignal;
  readonly isPreview?: boolean;
}
