import type { Project } from '../config/project';
import type { Ports } from '../runtime/ports';
import type { ModelDefinition } from '../modeling/definitions';
import type { Run } from '../workflows/activity-contract';
import type { RunResult } from '../workflows/contract';

/** What the worker injects into the activities. */
export interface Dependencies {
  /** Reads the configuration anew. */
  loadProject(): Promise<Project>;
  openPorts(run: Run): Promise<Ports>;
  /** Tells people of a failed run. Returns whether anyone is configured to hear. */
  notify(result: RunResult, signal: AbortSignal): Promise<boolean>;
}

/** What one attempt of a step works with. */
export interface StepContext extends Ports {
  readonly run: Run;
  /** The model as it was planned. Throws if this worker has another version of it. */
  readonly model: () => Promise<ModelDefinition>;
  readonly signal: AbortSignal;
}
