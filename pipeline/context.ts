import type { Manifest } from '../lake/releases/manifest';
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
  /** In a pinned preview: the release whose files are read, or null if there is none yet. */
  readonly pinnedTo?: string | null | undefined;
  /** By the folder of another model: its preview, which is read in place of its current release. */
  readonly previews?: ReadonlyMap<string, Manifest> | undefined;
}
