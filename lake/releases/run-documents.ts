// What the steps of one run leave for each other in `_runs/<run>/`.
import { joinLocation, lastSegment } from '../stores/locations';
import { readDocument, unlessLost, writeDocument } from './documents';
import { fileKindOf } from './file-kinds';
import { layout, LEASE_FILE, runOf } from './layout';
import type { Releases } from './releases';
import type { Lease, Claim, RunState, RunAudit, Verification } from './run-state';

type RunDocuments = { state: RunState; audit: RunAudit };

export function takeLease(releases: Releases, run: string, lease: Lease): Promise<void> {
  return writeDocument(releases.store, releases.locate(joinLocation(layout.run(run), LEASE_FILE)), lease);
}

export function dropLease(releases: Releases, run: string): Promise<void> {
  return releases.store.remove([releases.locate(joinLocation(layout.run(run), LEASE_FILE))]);
}

/** The leases that have not expired, by run. That of `endedRun` is left out. */
export async function liveLeases(releases: Releases, endedRun: string | undefined): Promise<Map<string, Lease>> {
  const live = new Map<string, Lease>();
  for (const path of await releases.pathsBelow(layout.runs)) {
    const run = runOf(path);
    if (run === undefined || run === endedRun || fileKindOf(path) !== 'lease') continue;
    const lease = await unlessLost(readDocument<Lease>(releases.store, releases.locate(path)));
    if (lease && Date.parse(lease.expiresAt) > Date.now()) live.set(run, lease);
  }
  return live;
}

export function claimFolders(releases: Releases, buildId: string, folders: Claim['folders']): Promise<void> {
  return writeDocument(releases.store, releases.locate(layout.attempt('claim', buildId)), { folders } satisfies Claim);
}

/** Each attempt writes under a name of its own, so a late one cannot change what later steps read. Returns the path. */
export async function writeRunDocument<Kind extends keyof RunDocuments>(
  releases: Releases,
  run: string,
  kind: Kind,
  content: RunDocuments[Kind],
): Promise<string> {
  const path = joinLocation(layout.run(run), `${kind}-${Date.now()}-${process.pid}.json`);
  await writeDocument(releases.store, releases.locate(path), content);
  return path;
}

/** For the report of a failed run, whose activities could not return a path. */
export async function latestRunDocument<Kind extends keyof RunDocuments>(
  releases: Releases,
  run: string,
  kind: Kind,
): Promise<RunDocuments[Kind] | undefined> {
  const files = await releases.store.list(releases.locate(layout.run(run)));
  const latest = files.findLast((file) => new RegExp(`^${kind}-\\d+-\\d+\\.json$`).test(lastSegment(file.location)));
  return latest && unlessLost(readDocument<RunDocuments[Kind]>(releases.store, latest.location));
}

export function readVerification(releases: Releases, release: string): Promise<Verification | undefined> {
  return unlessLost(readDocument(releases.store, releases.locate(layout.verification(release))));
}
