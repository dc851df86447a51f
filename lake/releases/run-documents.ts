// What the steps of one run leave for each other in `_runs/<run>/`.
import type { Notice } from '../../common/notices';
import type { FileSet } from '../files/data-file';
import { joinLocation, lastSegment } from '../stores/locations';
import type { AuditResults } from './audit-results';
import { readDocument, unlessLost, writeDocument } from './documents';
import { fileKindOf } from './file-kinds';
import { layout, LEASE_FILE, runOf } from './layout';
import type { KeyLedger, Pointer, TableRecord, TableStorage } from './manifest';
import type { Releases } from './releases';
import type { SourceRecord } from './source-record';

/** While a lease lasts, clean-up leaves alone what its run writes and reads. */
export interface Lease {
  readonly expiresAt: string;
  readonly reads: readonly (string | null)[];
  /** Its run may also read what failed runs built. */
  readonly takesOver?: boolean | undefined;
}

/** Written before an attempt writes its folders, so that clean-up can tell them from a user's. */
export interface Claim {
  /** Their files are named where they are known. */
  readonly folders: readonly Pick<FileSet, 'path' | 'dataFiles'>[];
}

/** What one attempt built, for the later steps of its run, and for the next run if its own fails. */
export interface BuiltRecord {
  /** What it was built from. Without this, no other run takes it over. */
  readonly origin?: { readonly table: string; readonly fingerprint: string } | undefined;
  readonly storage: TableStorage;
  /** It has the rows that the last release has. */
  readonly isUnchanged?: boolean | undefined;
  readonly keys?: { readonly ledger: KeyLedger; readonly heldAs: string | undefined } | undefined;
  readonly notices: readonly Notice[];
}

export interface TablePlan extends Pick<TableRecord, 'definition' | 'declaration' | 'fingerprint' | 'volatility'> {
  /** Why it is built, if it is. */
  readonly reason?: string | undefined;
  /** Its last version is intact and has this definition, so it is kept if the rows come out the same. */
  readonly canReuseIfUnchanged?: boolean | undefined;
  /** Set if it is built only because these tables are. If they come out the same, it is kept. */
  readonly builtBecauseOf?: readonly string[] | undefined;
  /** `--rebuild` names it, so nothing of an earlier build is used. */
  readonly isRebuilt?: boolean | undefined;
  /** The path of a failed run's `BuiltRecord` of it. */
  readonly unpublished?: string | undefined;
}

/** What validation pins for the later steps of a run. */
export interface RunState {
  readonly base: Pointer;
  readonly ledgers: Readonly<Record<string, KeyLedger>>;
  /** Covers the model and the files of every source. */
  readonly fingerprint: string;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly tables: Readonly<Record<string, TablePlan>>;
  /** Those of validation, at the user's levels. */
  readonly notices: readonly Notice[];
}

export interface RunAudit extends AuditResults {
  /** Those of building and auditing, at the user's levels. */
  readonly notices: readonly Notice[];
}

/** Written once a release has passed the crawler and the sanity queries. */
export interface Verification {
  readonly catalog: string;
  readonly verifiedAt: string;
}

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
