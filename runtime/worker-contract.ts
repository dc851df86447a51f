import type { Project } from '../config/project';
import type { Activities, Run } from '../workflows/activity-contract';
import type { RunResult } from '../workflows/contract';
import type { Ports } from './ports/ports';

/** What the worker injects into the activities. */
export interface Dependencies {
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
