import type { Project } from '../config/project';
import type { Activities, Run } from '../workflows/activity-contract';
import type { RunResult } from '../workflows/contract';
import type { Ports } from './ports/ports';

/** How a worker takes part in its Temporal service. */
export interface ServiceTerms {
  readonly heartbeatMs: number;
  /** The task queue from which this worker takes builds as it has room. */
  readonly buildQueue?: string | undefined;
  /** How long a step that this worker refuses for its version of the model may look for another worker. */
  readonly upgradeSeconds: number;
}

/** For a server on this machine, where heartbeats cost nothing and no other worker is to be expected. */
export const LOCAL_TERMS: ServiceTerms = { heartbeatMs: 1000, upgradeSeconds: 0 };

/** What the worker injects into the activities. */
export interface Dependencies {
  /** Default: `LOCAL_TERMS`. */
  readonly terms?: ServiceTerms;
  /** Reads the configuration anew. */
  loadProject(): Promise<Project>;
  openPorts(run: Run): Promise<Ports>;
  /** Tells people of a failed run. Returns whether anyone is configured to hear. */
  notify(result: RunResult, signal: AbortSignal): Promise<boolean>;
}

export interface ActivitySet {
  readonly activities: Activities;
  /** Frees what unfinished runs hold on this machine. */
  close(): Promise<void>;
}
