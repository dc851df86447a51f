import { RefineryError } from '../common/errors';
import { counted } from '../common/format';
import { mapInParallel } from '../common/parallel';
import { type Catalog, catalogTablesOf, syncCatalog } from '../lake/catalogs/catalog';
import { verifyFileSet } from '../lake/files/verify';
import { damagedTables } from '../lake/releases/damage';
import { readDocument, unlessLost } from '../lake/releases/documents';
import { allMapsOf, mapHeldBy, replacementFor, unreplaced } from '../lake/releases/key-ledger';
import { BUILD_ID, layout, LEDGER_FILE, runOf, runStartOf } from '../lake/releases/layout';
import type { KeyLedger, KeyMap, Manifest, Pointer } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import { latestRunDocument, readVerification } from '../lake/releases/run-documents';
import { type NotebookContext, syncNotebookFile } from '../pipeline/publish/notebook-file';
import { highestKey, type KeyContext, upgradeLedger } from '../tables/keys/key-maps';

const KEY_MAP_FOLDER = new RegExp(`^${layout.keys}/([a-z][a-z0-9_]*)/${BUILD_ID.source}(?=/)`);

export interface RepairContext extends KeyContext, NotebookContext {
  readonly catalog: Catalog;
}

export interface Repair {
  readonly release: string | null;
  /** What was repaired. Empty if nothing needed it. */
  readonly repairs: readonly string[];
  /** Left out if there are none. */
  readonly warnings?: readonly string[];
}

interface FoundRelease extends Manifest {
  readonly verifiedAt: string | undefined;
}

/** Oldest first. */
async function findReleases(releases: Releases): Promise<FoundRelease[]> {
  const found = await mapInParallel(await releases.storedReleases('manifest'), async (id) => {
    const manifest = await releases.manifestIfWhole(id);
    return manifest ? [{ ...manifest, verifiedAt: (await readVerification(releases, id))?.verifiedAt }] : [];
  });
  return found.flat().sort((first, second) => first.createdAt.localeCompare(second.createdAt));
}

/** The release that the catalog shows, or else the one that was verified last, which a rollback also is. */
async function lastSeen({ releases, catalog }: RepairContext, found: readonly FoundRelease[]): Promise<string | null> {
  const shown = (await catalog.list()).map(({ location }) => location).sort();
  const isShown = (manifest: Manifest): boolean =>
    catalogTablesOf(releases, manifest)
      .map(({ location }) => location)
      .sort()
      .join() === shown.join();
  const byVerification = found.toSorted((first, second) =>
    (first.verifiedAt ?? '').localeCompare(second.verifiedAt ?? ''),
  );
  return (byVerification.findLast(isShown) ?? byVerification.findLast(({ verifiedAt }) => verifiedAt))?.release ?? null;
}

/**
 * Whether a ledger continues this key map, or a later one of the same table. Dropped maps count too. Say `dim` lost its
 * map, was repaired, and was renamed to `novo`. Only the dropped map shows that `_keys/dim` is the past of `novo`, and
 * not another table with a counter of its own.
 */
function continues(ledger: KeyLedger, { table, path }: Pick<KeyMap, 'table' | 'path'>): boolean {
  return allMapsOf(ledger).some(
    (map) => map.path === path || (map.table === table && runStartOf(map.path) > runStartOf(path)),
  );
}

/** Each table's newest ledger among those that were committed, and the highest sequence that any names. */
async function findLedgers(
  context: KeyContext,
  found: readonly FoundRelease[],
): Promise<{ keys: Record<string, KeyLedger>; sequence: number }> {
  const { releases } = context;
  const unswept = (await releases.pathsBelow(layout.runs)).map(runOf);
  const matches = (await releases.pathsBelow(layout.keys)).map((path) => KEY_MAP_FOLDER.exec(path) ?? []);
  const folders = new Map(matches.flatMap(([path, table]) => (path && table ? [[path, table] as const] : [])));
  const candidates = await mapInParallel([...folders], async ([path, table]) => {
    const run = runOf(path) ?? '';
    const manifest = found.find(({ release }) => release === run);
    const location = releases.locate(`${path}/${LEDGER_FILE}`);
    const stored = await unlessLost(readDocument<KeyLedger & { sequence: number }>(releases.store, location));
    // A copy that a user made under another name still says where it came from.
    const isCopy = stored ? stored.maps[0]?.path !== path : !found.some(({ tables }) => tables[table]);
    if (isCopy || (!manifest && unswept.includes(run))) return [];
    const { highest, maps, dropped }: KeyLedger = stored ?? (await upgradeLedger(context, table, { path, grain: [] }));
    // Of two runs from one base, the one that lost the race was never verified.
    const rank = [stored?.sequence ?? manifest?.sequence ?? 0, manifest ? (manifest.verifiedAt ? 2 : 0) : 1];
    return [{ path, table, ledger: { highest, maps, ...(dropped && { dropped }) }, rank }];
  });
  const oldestFirst = candidates
    .flat()
    .sort(
      ({ rank: [first = 0, firstWon = 0] }, { rank: [second = 0, secondWon = 0] }) =>
        first - second || firstWon - secondWon,
    );
  const newest = [...new Map(oldestFirst.map((candidate) => [candidate.table, candidate])).values()];
  // A ledger that moved with a renamed table left copies under the old name, and their counters are behind.
  const live = newest.filter(
    (old) =>
      !newest.some((other) => oldestFirst.indexOf(other) > oldestFirst.indexOf(old) && continues(other.ledger, old)),
  );
  return {
    keys: Object.fromEntries(live.map(({ table, ledger }) => [table, ledger])),
    sequence: oldestFirst.at(-1)?.rank[0] ?? 0,
  };
}

async function rebuildPointer(context: RepairContext, found: readonly FoundRelease[]): Promise<Pointer> {
  const { releases } = context;
  const { keys, sequence } = await findLedgers(context, found);
  const runs = new Set((await releases.pathsBelow(layout.runs)).flatMap((path) => runOf(path) ?? []));
  const runStates = await mapInParallel([...runs], (run) => latestRunDocument(releases, run, 'state'));
  const history = found.map(({ release }) => release);
  return {
    release: await lastSeen(context, found),
    sequence: Math.max(
      sequence,
      ...[...found, ...runStates.map((state) => state?.base)].map((each) => each?.sequence ?? 0),
    ),
    history,
    before: await releases.linksAmong(history),
    keys,
  };
}

/** Drops the maps that are lost. The kept versions of their tables replace them. */
async function repairKeys(
  context: KeyContext,
  pointer: Pointer,
  found: readonly FoundRelease[],
  repairs: string[],
): Promise<Pointer['keys']> {
  const { releases } = context;
  const ifIntact = async (map: KeyMap): Promise<KeyMap[]> => ((await verifyFileSet(releases, map)).damage ? [] : [map]);
  const kept = found.filter(({ release }) => pointer.history.includes(release)).reverse();
  const versions = [...kept.filter(({ release }) => release === pointer.release), ...kept].flatMap(({ tables }) =>
    Object.entries(tables).flatMap(([name, table]) =>
      table.surrogateKey === undefined ? [] : [mapHeldBy(name, table)],
    ),
  );
  const distinct = [...new Map(versions.map((map) => [map.path, map])).values()];
  const known = Object.values(pointer.keys).flatMap((stored) =>
    'maps' in stored ? allMapsOf(stored).map((map) => map.table) : [],
  );
  const unknown = distinct.filter(({ table }) => !pointer.keys[table] && !known.includes(table));

  const keys = { ...pointer.keys };
  for (const table of new Set([...Object.keys(keys), ...unknown.map((map) => map.table)])) {
    const stored = keys[table] ?? { highest: 0, maps: [] };
    const ledger: KeyLedger = 'maps' in stored ? stored : await upgradeLedger(context, table, stored);
    const intact = (await mapInParallel(ledger.maps, ifIntact)).flat();
    const isUnknown = ledger.highest === 0 && (!keys[table] || intact.length < ledger.maps.length);
    // A version that was damaged at an earlier repair may have been restored since.
    const lost = [...ledger.maps.filter((map) => !intact.includes(map) || map.heldBy), ...unreplaced(ledger)];
    const fitting = distinct.flatMap((version) =>
      isUnknown && version.table === table
        ? [version]
        : lost.flatMap((map) => replacementFor(map, version) ?? []).slice(0, 1),
    );
    const replacements = (await mapInParallel(fitting, ifIntact)).flat();
    const isNew = ({ path }: KeyMap): boolean => !intact.some((map) => map.path === path);
    if (keys[table] && intact.length === ledger.maps.length && !replacements.some(isNew)) continue;
    const highest = Math.max(ledger.highest, ...(await mapInParallel(replacements, (map) => highestKey(context, map))));
    const gone = ledger.maps.filter((map) => !intact.includes(map));
    const repaired: KeyLedger = {
      highest,
      dropped: [...(ledger.dropped ?? []), ...gone],
      maps: [...replacements, ...intact.filter(({ path }) => !replacements.some((map) => map.path === path))],
    };
    keys[table] = repaired;
    const unread =
      replacements.length < fitting.length
        ? ' Some versions are damaged: to recover their members too, restore them and repair again.'
        : '';
    const doubt = ledger.highest === 0 ? ', and if one of them had a higher key, it may be given again' : '';
    repairs.push(
      `Recovered the keys of ${table} from ${counted(replacements.length, 'kept version')} of it. Members that are in none get new keys above ${highest} if they return${doubt}.${unread}`,
    );
  }
  return keys;
}

/** Rebuilds a pointer that is lost, damaged or out of date, and replaces lost key maps. It deletes nothing. */
export async function repair(context: RepairContext, wanted?: string): Promise<Repair> {
  const { releases, catalog, signal } = context;
  const stored = await releases.store.read(releases.locate(layout.pointer));
  const intactPointer = await unlessLost(releases.checkedPointer());
  if (intactPointer && wanted !== undefined)
    throw new RefineryError(
      'configuration',
      `The pointer is sound. To change the release, use: refinery rollback ${releases.model} ${wanted}`,
    );

  const found = await findReleases(releases);
  const pointer = intactPointer ?? (await rebuildPointer(context, found));
  const release = wanted === undefined ? pointer.release : releases.chooseKept(pointer, wanted);
  const repairs = intactPointer
    ? []
    : [`Rebuilt ${layout.pointer} from ${counted(found.length, 'release')}. The current one is ${release ?? 'none'}.`];
  const keys = await repairKeys(context, { ...pointer, release }, found, repairs);
  if (repairs.length > 0) {
    if (!(await releases.replacePointer({ ...pointer, release, keys, sequence: pointer.sequence + 1 }, stored?.etag)))
      throw releases.conflict();
    if (!intactPointer) await syncCatalog(releases, catalog, signal);
  }
  const warnings = (await syncNotebookFile(context)).map(({ message }) => message);
  return { release, repairs, ...(warnings.length > 0 && { warnings }) };
}

/** What is wrong with a kept release, if anything. */
export async function releaseDamage(releases: Releases, release: string): Promise<string | undefined> {
  const manifest = await releases.manifestIfWhole(release);
  if (!manifest) return `${releases.locate(layout.manifest(release))} is missing or unreadable`;
  const faults = Object.entries(await damagedTables(releases, manifest)).map(([name, fault]) => `${name}: ${fault}`);
  return faults.join('; ') || undefined;
}
