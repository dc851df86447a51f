import { takeLease } from '../lake/releases/run-documents';
import { EXECUTION_TIMEOUT_MINUTES } from '../workflows/contract';
import type { StepContext } from './context';

/** Longer than any run, with room for clocks that disagree. */
const LEASE_MS = (EXECUTION_TIMEOUT_MINUTES + 15) * 60_000;

/** Shields this run's files, and the releases that it reads, from other runs' clean-up. */
export function holdLease({ releases, run }: StepContext, reads: readonly (string | null)[]): Promise<void> {
  return takeLease(releases, run.release, { expiresAt: new Date(Date.now() + LEASE_MS).toISOString(), reads });
}
