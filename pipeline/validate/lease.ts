import { Releases } from '../../lake/releases/releases';
import { dropLease, takeLease } from '../../lake/releases/run-documents';
import type { Lease } from '../../lake/releases/run-state';
import { currentRelease, type ReleasePinner } from '../../trusted/files/shared-table';
import { EXECUTION_TIMEOUT_MINUTES } from '../../workflows/contract';
import type { StepContext } from '../context';

/** Longer than any run, with room for clocks that disagree. */
const LEASE_MS = (EXECUTION_TIMEOUT_MINUTES + 15) * 60_000;

/** Shields this run's files, and the releases that it reads, from other runs' clean-up. */
export function holdLease(
  { releases, run }: Pick<StepContext, 'releases' | 'run'>,
  reads: readonly (string | null)[],
  more: Pick<Lease, 'takesOver' | 'isPurge'> = {},
): Promise<void> {
  return takeLease(releases, run.release, { expiresAt: new Date(Date.now() + LEASE_MS).toISOString(), reads, ...more });
}

/** Pins one release of each other model, however many of its tables are read, with a lease in that model's folder. */
export function leasingPinner({ run }: StepContext): ReleasePinner {
  const pinned = new Map<string, Promise<string | null>>();
  const pin: ReleasePinner = async (owner) => {
    const release = await currentRelease(owner);
    if (release === null) return null;
    await holdLease({ releases: owner, run }, [release]);
    // A release that was replaced before the lease was there may already be swept.
    return (await currentRelease(owner)) === release ? release : pin(owner);
  };
  return (owner) => {
    if (!pinned.has(owner.root)) pinned.set(owner.root, pin(owner));
    return pinned.get(owner.root) as Promise<string | null>;
  };
}

/** Gives up the leases of `leasingPinner`, which would otherwise run out in their own time. */
export async function dropSharedLeases({ releases, run, model }: StepContext): Promise<void> {
  const { sources, refined } = run.settings;
  for (const { name, publishedBy } of (await model().catch(() => undefined))?.sources ?? []) {
    if (publishedBy !== undefined)
      await dropLease(new Releases(releases.store, sources[name] ?? refined, publishedBy), run.release);
  }
}
