// The only code that deletes what a run has stored. inventory.ts decides what may go.
import { type Catalog, syncCatalog } from '../catalogs/catalog';
import { fileKindOf, isBuildKind } from './file-kinds';
import { type InventoryEntry, inventoryOf, readLakeState } from './inventory';
import { layout } from './layout';
import type { Releases } from './releases';
import { releasesShownInGlue } from './shown-in-glue';

function removePaths(releases: Releases, paths: readonly string[]): Promise<void> {
  return releases.store.remove(paths.map((path) => releases.locate(path)));
}

/** Forgets all but the newest `keep` releases, then deletes the files that the inventory does not keep. */
export async function sweep(releases: Releases, keep: number, endedRun: string, catalog: Catalog): Promise<void> {
  const state = await readLakeState(releases, catalog, endedRun);
  let { pointer } = state;
  if (pointer.history.length > keep) {
    const readByOthers = [...state.leases.values()].flatMap((lease) => lease.reads);
    pointer = await releases.trim(keep, [...readByOthers, ...(await releasesShownInGlue(releases, pointer.history))]);
    // Iceberg's readers must lose a snapshot before its files go.
    if (state.catalogTables.some(({ metadata }) => metadata)) await syncCatalog(releases, catalog);
  }

  const unused = (await inventoryOf(releases, { ...state, pointer })).filter(({ isKept }) => !isKept);
  const goesFirst = ({ kind }: InventoryEntry): boolean => isBuildKind(kind) || kind === 'iceberg-metadata';
  // Manifests and claims go last, so that the next sweep can finish one that was cut short.
  for (const batch of [unused.filter(goesFirst), unused.filter((entry) => !goesFirst(entry))]) {
    const paths = batch.map(({ path }) => path);
    await removePaths(releases, paths);
  }
}

/** Deletes what an unfinished build of a table saved, once the table is published. */
export async function dropProgress(releases: Releases, table: string): Promise<void> {
  const paths = await releases.pathsBelow(layout.progress(table));
  const saved = paths.filter((path) => fileKindOf(path) === 'progress');
  await removePaths(releases, saved);
}
