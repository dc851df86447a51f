// Every file below a model's folder, with its kind and why it is kept. A sweep deletes exactly those that are not.
import { mapInParallel } from '../../common/parallel';
import type { StoredFile } from '../../modeling/job';
import type { Catalog, CatalogTable } from '../catalogs/catalog';
import { relativeLocation } from '../stores/locations';
import { requireDocument, unlessLost } from './documents';
import { buildFolderOf, type FileKind, fileKindOf, isBuildKind } from './file-kinds';
import { releaseHash, releaseHashOfMetadata } from './iceberg-tables';
import { layout, runOf, runStartOf } from './layout';
import type { Manifest, Pointer } from './manifest';
import { filesOfKeys, filesOfRelease, RecordedFiles } from './recorded-files';
import type { Releases } from './releases';
import { liveLeases } from './run-documents';
import type { Claim, Lease } from './run-state';
import { releasesShownInGlue } from './shown-in-glue';
import { filesOfWork, newestWork, readUnpublishedRuns } from './unpublished-work';

const KEPT_REPORTS = 30;

export const FILE_REASONS = {
  release: { isKept: true, meaning: 'a kept release uses it' },
  keys: { isKept: true, meaning: 'it holds surrogate keys' },
  catalog: { isKept: true, meaning: 'the catalog shows it' },
  lake: { isKept: true, meaning: 'it serves all releases' },
  retained: { isKept: true, meaning: 'its source has `retain`' },
  running: { isKept: true, meaning: 'its run still has a lease' },
  resumable: { isKept: true, meaning: 'an unfinished build can resume from it' },
  'failed-run': { isKept: true, meaning: 'a failed run built it, and the next run can take it over' },
  'recent-run': { isKept: true, meaning: 'it tells of a recent run' },
  'manifest-lost': { isKept: true, meaning: 'a kept release whose manifest is lost may use it' },
  'names-leftovers': { isKept: true, meaning: 'it names files that cannot be deleted yet' },
  'being-written': { isKept: true, meaning: 'another process may be writing it' },
  'not-recorded': { isKept: true, meaning: 'Refinery has no record of writing it' },
  unused: { isKept: false, meaning: 'nothing uses it, so the next run deletes it' },
} as const;

export type FileReason = keyof typeof FILE_REASONS;

export interface InventoryEntry {
  /** Relative to the model's folder. */
  readonly path: string;
  readonly size: number;
  /** `other` for a path at which Refinery writes nothing. */
  readonly kind: FileKind | 'other';
  readonly isKept: boolean;
  readonly reason: FileReason;
  /** The kept releases that use it, oldest first. */
  readonly releases: readonly string[];
}

/** All that decides which files are kept. */
export interface LakeState {
  readonly catalogTables: readonly CatalogTable[];
  readonly files: readonly StoredFile[];
  /** Of the runs that may still be going. */
  readonly leases: ReadonlyMap<string, Lease>;
  readonly pointer: Pointer;
  /** The run that is cleaning up, if one is. */
  readonly endedRun: string | undefined;
}

interface ListedFile extends Pick<InventoryEntry, 'path' | 'size' | 'kind'> {
  /** Empty if it belongs to none. */
  readonly run: string;
}

export async function readLakeState(releases: Releases, catalog: Catalog, endedRun?: string): Promise<LakeState> {
  // The order matters. A run that wrote a listed file either still has its lease, or has committed by the time the
  // pointer is read.
  const catalogTables = await catalog.list();
  const files = await releases.store.list(releases.root);
  const leases = await liveLeases(releases, endedRun);
  const pointer = await releases.checkedPointer();
  return { catalogTables, files, leases, pointer, endedRun };
}

/** The runs whose files must be left alone. */
function leasedRuns({ leases, pointer, endedRun }: LakeState, files: readonly ListedFile[]): Set<string> {
  const runs = new Set(leases.keys());
  if (endedRun === undefined || pointer.history.includes(endedRun)) return runs;
  // A reader may have found a release just before it was withdrawn, so its files stay until its lease ends.
  const wasWithdrawn = files.some(({ path }) => path === layout.manifest(endedRun));
  return wasWithdrawn ? runs.add(endedRun) : runs;
}

/** What a manifest or a claim says that Refinery wrote. A lost one says nothing. */
async function readRecord(releases: Releases, { path, kind }: ListedFile): Promise<RecordedFiles> {
  const location = releases.locate(path);
  if (kind === 'manifest') return filesOfRelease(await unlessLost(requireDocument<Manifest>(releases.store, location)));
  const claim = await unlessLost(requireDocument<Claim>(releases.store, location));
  return new RecordedFiles(claim?.folders ?? []);
}

/** What the next run can take over. A run that is going may have chosen older work, so all stays while it does. */
async function filesToTakeOver(
  releases: Releases,
  { pointer, leases }: LakeState,
  files: readonly ListedFile[],
): Promise<RecordedFiles> {
  const runs = await readUnpublishedRuns(
    releases,
    pointer,
    files.map(({ path }) => path),
  );
  const isInUse = [...leases].some(([run, { takesOver }]) => takesOver && !pointer.history.includes(run));
  return filesOfWork(isInUse ? runs : newestWork(runs, pointer));
}

/** Who needs, or once wrote, the files in the folders of builds. */
interface Users {
  readonly keptReleases: readonly { readonly release: string; readonly files: RecordedFiles }[];
  readonly keys: RecordedFiles;
  readonly catalog: RecordedFiles;
  readonly toTakeOver: RecordedFiles;
  /** What the manifests of forgotten releases and the claims of ended runs name. Nothing else is ever deleted. */
  readonly ended: RecordedFiles;
  readonly leasedRuns: ReadonlySet<string>;
  /** When the newest kept release without a manifest started. It may use anything that was written up to then. */
  readonly lostManifestStart: string;
  readonly endedRun: string | undefined;
}

type Verdict = Pick<InventoryEntry, 'reason'> & Partial<Pick<InventoryEntry, 'releases'>>;

function judgeBuildFile({ path, kind, run }: ListedFile, users: Users): Verdict {
  const releases = users.keptReleases.filter(({ files }) => files.has(path)).map(({ release }) => release);
  if (releases.length > 0) return { reason: 'release', releases };
  if (users.keys.has(path)) return { reason: 'keys' };
  if (users.catalog.has(path)) return { reason: 'catalog' };

  const inUse = [...users.keptReleases.map(({ files }) => files), users.keys, users.catalog];
  if (inUse.some((files) => files.hasFolderOf(path))) return { reason: 'not-recorded' };
  if (users.leasedRuns.has(run)) return { reason: 'running' };
  if (users.toTakeOver.has(path)) return { reason: 'failed-run' };
  if (runStartOf(path) <= users.lostManifestStart) return { reason: 'manifest-lost' };
  if (!users.ended.has(path)) return { reason: 'not-recorded' };
  // The rejects of a failed run say why it failed.
  return { reason: kind === 'rejects' && run === users.endedRun ? 'recent-run' : 'unused' };
}

/** What decides about the files outside the folders of builds. */
interface Keepers {
  readonly history: readonly string[];
  readonly leasedRuns: ReadonlySet<string>;
  readonly recentRuns: ReadonlySet<string>;
  readonly toTakeOver: RecordedFiles;
  /** The paths of the manifests and claims that a later sweep still needs. */
  readonly neededRecords: ReadonlySet<string>;
}

function judgeOtherFile({ path, kind, run }: ListedFile, keepers: Keepers): Verdict {
  const ofRelease: Verdict | undefined = keepers.history.includes(run)
    ? { reason: 'release', releases: [run] }
    : undefined;
  const ofRun: Verdict = { reason: keepers.leasedRuns.has(run) ? 'running' : 'unused' };
  switch (kind) {
    case 'pointer':
    case 'catalog':
    case 'notebook-file':
    case 'lock':
    case 'replaced-table':
    case 'spark-runner':
      return { reason: 'lake' };
    case 'retained':
      return { reason: 'retained' };
    case 'shared-draft':
      return { reason: 'being-written' };
    case 'progress':
      return { reason: 'resumable' };
    case 'manifest':
    case 'verification':
      return ofRelease ?? (keepers.neededRecords.has(path) ? { reason: 'names-leftovers' } : ofRun);
    case 'claim':
      return keepers.neededRecords.has(path) ? { reason: 'names-leftovers' } : ofRun;
    case 'report':
    case 'run-record':
      return ofRelease ?? (keepers.recentRuns.has(run) ? { reason: 'recent-run' } : ofRun);
    case 'run-state':
      return ofRun.reason === 'unused' && keepers.toTakeOver.has(path) ? { reason: 'failed-run' } : ofRun;
    case 'lease':
    case 'spark-mailbox':
    case 'run-draft':
      return ofRun;
    default:
      return { reason: 'not-recorded' };
  }
}

/** Iceberg metadata lasts as long as the manifest of the release that it shows, or while the catalog names it. */
function metadataVerdicts(
  { pointer, catalogTables }: LakeState,
  otherVerdicts: ReadonlyMap<ListedFile, Verdict>,
): Map<string | undefined, Verdict> {
  const verdicts = new Map<string | undefined, Verdict>();
  for (const [{ kind, run }, verdict] of otherVerdicts) {
    const isKeptRecord = (kind === 'manifest' || kind === 'verification') && verdict.reason !== 'unused';
    if (isKeptRecord) verdicts.set(releaseHash(run), verdict);
  }
  for (const { metadata } of catalogTables)
    if (metadata !== undefined) verdicts.set(releaseHashOfMetadata(metadata), { reason: 'catalog' });
  for (const release of pointer.history) verdicts.set(releaseHash(release), { reason: 'release', releases: [release] });
  return verdicts;
}

/**
 * The metadata that a table left in its former place when it moved. A reader of that folder would take it for the
 * newest, and dropping a table that was registered from it would delete the data.
 */
async function supersededMetadata(
  releases: Releases,
  { pointer, catalogTables }: LakeState,
  files: readonly ListedFile[],
): Promise<Set<ListedFile>> {
  const formerFolders = catalogTables
    .filter(({ name, metadata }) => metadata?.startsWith(`${releases.locate(layout.icebergMetadata(name))}/`))
    .map(({ name }) => `${layout.formerIcebergMetadata(name)}/`);
  const left = files.filter(
    ({ kind, path }) => kind === 'iceberg-metadata' && formerFolders.some((folder) => path.startsWith(folder)),
  );
  if (left.length === 0) return new Set();
  const shown = (await releasesShownInGlue(releases, pointer.history)).map(releaseHash);
  return new Set(left.filter(({ path }) => !shown.includes(releaseHashOfMetadata(path) ?? '')));
}

/** One entry for each stored file, in the order of their paths. It changes nothing. */
export async function inventoryOf(releases: Releases, state: LakeState): Promise<InventoryEntry[]> {
  const { history } = state.pointer;
  const files = state.files.map(({ location, size }): ListedFile => {
    const path = relativeLocation(releases.root, location);
    return { path, size, kind: fileKindOf(path) ?? 'other', run: runOf(path) ?? '' };
  });
  const leased = leasedRuns(state, files);
  const manifests = await mapInParallel(history, (release) => releases.manifestIfWhole(release));
  const endedRecords = await mapInParallel(
    files.filter(
      ({ kind, run }) => !leased.has(run) && (kind === 'claim' || (kind === 'manifest' && !history.includes(run))),
    ),
    async (file) => ({ path: file.path, files: await readRecord(releases, file) }),
  );
  const users: Users = {
    keptReleases: history.map((release, index) => ({ release, files: filesOfRelease(manifests[index]) })),
    keys: filesOfKeys(state.pointer),
    catalog: new RecordedFiles(
      state.catalogTables.map(({ location }) => ({ path: relativeLocation(releases.root, location) })),
    ),
    toTakeOver: await filesToTakeOver(releases, state, files),
    ended: RecordedFiles.union(endedRecords.map((record) => record.files)),
    leasedRuns: leased,
    lostManifestStart: runStartOf(history.findLast((_, index) => !manifests[index]) ?? ''),
    endedRun: state.endedRun,
  };

  const verdicts = new Map<ListedFile, Verdict>();
  const foldersWithLeftovers = new Set<string | undefined>();
  for (const file of files.filter(({ kind }) => isBuildKind(kind))) {
    const verdict = judgeBuildFile(file, users);
    verdicts.set(file, verdict);
    const isKeptForNow = ['running', 'failed-run', 'manifest-lost', 'recent-run'].includes(verdict.reason);
    if (isKeptForNow && users.ended.has(file.path)) foldersWithLeftovers.add(buildFolderOf(file.path));
  }

  const reportedRuns = new Set(
    files.flatMap(({ kind, run }) => (kind === 'report' || kind === 'run-record' ? run : [])),
  );
  const keepers: Keepers = {
    history,
    leasedRuns: leased,
    toTakeOver: users.toTakeOver,
    recentRuns: new Set([...reportedRuns].slice(-KEPT_REPORTS)),
    neededRecords: new Set(
      endedRecords
        .filter((record) => record.files.allFolders().some((folder) => foldersWithLeftovers.has(folder)))
        .map(({ path }) => path),
    ),
  };
  for (const file of files)
    if (!verdicts.has(file) && file.kind !== 'iceberg-metadata') verdicts.set(file, judgeOtherFile(file, keepers));

  for (const file of await supersededMetadata(releases, state, files)) verdicts.set(file, { reason: 'unused' });

  const ofMetadata = metadataVerdicts(state, verdicts);
  return files.map((file) => {
    const verdict = verdicts.get(file) ?? ofMetadata.get(releaseHashOfMetadata(file.path)) ?? { reason: 'unused' };
    const { reason, releases: usedBy = [] } = verdict;
    const { path, size, kind } = file;
    return { path, size, kind, isKept: FILE_REASONS[reason].isKept, reason, releases: usedBy };
  });
}

/** The inventory of a model's folder as it is now. */
export async function takeInventory(releases: Releases, catalog: Catalog): Promise<InventoryEntry[]> {
  return inventoryOf(releases, await readLakeState(releases, catalog));
}
