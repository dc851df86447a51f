// Removes all that a model stored before a person was forgotten. Safe to repeat, and to kill at any moment.
import { randomBytes } from 'node:crypto';
import { readdir, rmdir } from 'node:fs/promises';
import { RefineryError } from '../../common/errors';
import { syncCatalog } from '../../lake/catalogs/catalog';
import { isBuildKind } from '../../lake/releases/file-kinds';
import { type InventoryEntry, inventoryOf, readLakeState } from '../../lake/releases/inventory';
import { formatRunStart, layout, runOf, runStartTimeOf } from '../../lake/releases/layout';
import type { Pointer } from '../../lake/releases/manifest';
import { filesOfKeys } from '../../lake/releases/recorded-files';
import type { Releases } from '../../lake/releases/releases';
import { liveLeases, readVerification } from '../../lake/releases/run-documents';
import type { Lease } from '../../lake/releases/run-state';
import { releasesShownInGlue } from '../../lake/releases/shown-in-glue';
import { storeKindOf } from '../../lake/stores/store-kinds';
import { scrubRetained } from '../../trusted/files/scrub-retained';
import type { StepContext } from '../context';
import { syncNotebookFile } from '../publish/notebook-file';
import { holdLease } from '../validate/lease';
import { readForgottenPeople } from './forgotten-people';
import { purgeKeys } from './keys';
import { isPartitionFolder, sortFiles, withoutPartitionValues } from './purge-files';
import { type ReleaseSplit, splitReleases } from './split-releases';

/** What a purge removes. */
export interface PurgePlan {
  /** The releases that can no longer be rolled back to, oldest first. */
  readonly releases: readonly string[];
  readonly files: number;
  /** The files in the model's folder that Refinery did not write. They stay. Partition values are hidden. */
  readonly foreignFiles: readonly string[];
  /** What the user must know or check, as sentences. */
  readonly undecided: readonly string[];
}

/** The counts are those of this attempt, and leave out what an attempt that was killed had already removed. */
export interface Purged extends PurgePlan {
  readonly status: 'purged';
  /** The current release. */
  readonly release: string;
  /** The entries that were taken out of key maps. */
  readonly keyEntries: number;
}

/** Other runs may still use the older files. Try again when they have ended. */
export interface PurgeMustWait {
  readonly status: 'waiting';
  /** Empty if a run has only just committed. */
  readonly runs: readonly string[];
  /** When the last of their leases ends, if its run was killed. */
  readonly until: string | undefined;
}

export type PurgeResult = Purged | PurgeMustWait;

type LakeContext = Pick<StepContext, 'releases' | 'catalog'>;

function waitFor(leases: ReadonlyMap<string, Lease>): PurgeMustWait | undefined {
  const ofRuns = [...leases].filter(([, { isPurge }]) => !isPurge);
  const ends = ofRuns.map(([, { expiresAt }]) => expiresAt).sort();
  return ofRuns.length > 0 ? { status: 'waiting', runs: ofRuns.map(([run]) => run), until: ends.at(-1) } : undefined;
}

/** Tells of the other Glue catalogs that show a release which goes. Throws if the purge would update none. */
async function otherCatalogs(
  { releases, catalog }: LakeContext,
  { history }: Pointer,
  dropped: readonly string[],
): Promise<string[]> {
  const notes: string[] = [];
  for (const release of (await releasesShownInGlue(releases, history)).filter((each) => dropped.includes(each))) {
    const shownIn = (await readVerification(releases, release))?.catalog;
    if (shownIn === catalog.description) continue;
    if (!catalog.description.startsWith('glue://')) {
      throw new RefineryError(
        'configuration',
        `${releases.model} is published in ${shownIn}. Pass the same --database and --table-prefix, so that the catalog forgets too.`,
      );
    }
    notes.push(`${shownIn} shows release ${release}, whose files go. Publish there again, or drop its tables.`);
  }
  return notes;
}

function totalsOf(
  toDelete: readonly InventoryEntry[],
  foreign: readonly InventoryEntry[],
): Pick<PurgePlan, 'files' | 'foreignFiles'> {
  return {
    files: toDelete.length,
    foreignFiles: foreign.map(({ path }) => withoutPartitionValues(path)),
  };
}

/** What would go if a new release were published and the model then purged. It changes nothing. */
export async function planPurge(context: LakeContext & Pick<StepContext, 'model'>): Promise<PurgePlan> {
  const { releases, catalog } = context;
  const state = await readLakeState(releases, catalog);
  const { history } = state.pointer;
  // Every key map is replaced by the new release or by the purge.
  const entries = (await inventoryOf(releases, state)).map((entry): InventoryEntry =>
    ['release', 'keys'].includes(entry.reason) ? { ...entry, reason: 'unused' } : entry,
  );
  const split = { kept: [], isOlder: (): boolean => true };
  const { toDelete, foreign } = await sortFiles(releases, await context.model(), entries, split);
  const undecided = await otherCatalogs(context, state.pointer, history);
  return { releases: history, ...totalsOf(toDelete, foreign), undecided };
}

/** An id for the key maps that the purge writes. It is later than the first kept release, even if this machine's clock is behind. */
function newPurgeId({ first }: ReleaseSplit): string {
  const start = runStartTimeOf(first.release);
  const time = Math.max(Date.now(), Date.parse(start) + 1000, Date.parse(first.createdAt) + 1000);
  return `${formatRunStart(time)}-${randomBytes(4).toString('hex')}`;
}

/** A killed build or deletion leaves empty folders, which no listing shows, and which are named after values. */
async function removeEmptyFolders(releases: Releases, split: ReleaseSplit): Promise<void> {
  const { root } = releases;
  if (!storeKindOf(root).isLocal) return;
  const paths = (await readdir(root, { recursive: true })).filter(
    (path) => isPartitionFolder(path) && split.isOlder(path),
  );
  // A file, or a folder with content, refuses.
  for (const path of paths.sort().reverse()) await rmdir(releases.locate(path)).catch(() => undefined);
}

async function deleteFiles(releases: Releases, pointer: Pointer, files: readonly InventoryEntry[]): Promise<void> {
  const keyWriters = new Set(filesOfKeys(pointer).allFolders().map(runOf));
  const turnOf = ({ kind, path }: InventoryEntry): number => {
    // A repair passes over the key maps of a run that has files here, so these go before the older maps do.
    if (path.startsWith(`${layout.runs}/`) && keyWriters.has(runOf(path))) return 0;
    // A run that starts now must not find work to take over, whose files are about to go.
    if (kind === 'run-state' || kind === 'progress') return 0;
    // Manifests and claims go last, since they tell the next attempt which files are Refinery's.
    return kind === 'iceberg-metadata' ? 1 : isBuildKind(kind) ? 2 : 3;
  };
  for (const turn of [0, 1, 2, 3])
    await releases.store.remove(files.filter((file) => turnOf(file) === turn).map(({ path }) => releases.locate(path)));
}

/** Call it once a forced run has published a release without the forgotten. */
export async function purgeModel(context: StepContext, subject: string): Promise<PurgeResult> {
  const { releases, catalog, run, signal } = context;
  const model = await context.model();
  const people = await readForgottenPeople(context, subject);
  // Only what is listed here is deleted. The commit below keeps whoever wrote it from publishing it afterwards.
  const state = await readLakeState(releases, catalog);
  const busy = waitFor(state.leases);
  if (busy) return busy;
  const split = await splitReleases(context, state.pointer, people, 'newest');
  const kept = split.kept.map(({ release }) => release);
  const dropped = state.pointer.history.filter((release) => !kept.includes(release));
  const notes = await otherCatalogs(context, state.pointer, dropped);

  const purgeId = newPurgeId(split);
  const { sequence } = state.pointer;
  await holdLease({ releases, run: { ...run, release: purgeId } }, state.pointer.history, { isPurge: true });
  const keys = await purgeKeys(context, state.pointer, people, split, { run: purgeId, sequence: sequence + 1 });
  signal.throwIfAborted();
  // A run that started meanwhile would lose its race with the commit.
  const started = waitFor(await liveLeases(releases, undefined));
  if (started) return started;
  const pointer = await releases.purge(kept, keys.ledgers, sequence);
  if (!pointer) return { status: 'waiting', runs: [], until: undefined };
  await releases.store.removeFolder(releases.locate(layout.run(purgeId)));

  // Readers must lose the older snapshots and partitions before their files go.
  await syncCatalog(releases, catalog, signal);
  notes.push(...(await syncNotebookFile(context)).map(({ message }) => message));

  const entries = await inventoryOf(releases, { ...state, pointer, leases: new Map(), catalogTables: [] });
  const { toDelete, foreign } = await sortFiles(releases, model, entries, split);
  // A run that took its lease just before the commit still reads the older files.
  const late = waitFor(await liveLeases(releases, undefined));
  if (late) return late;
  await deleteFiles(releases, pointer, toDelete);
  await removeEmptyFolders(releases, split);
  const retained = await scrubRetained({ ...context, options: run.settings }, model);
  notes.push(...retained.beyondReach.map(({ location, reason }) => `${location} may still hold them: ${reason}.`));
  return {
    status: 'purged',
    release: split.current.release,
    releases: dropped,
    ...totalsOf(toDelete, foreign),
    keyEntries: keys.entries,
    undecided: [...keys.undecided, ...notes],
  };
}
