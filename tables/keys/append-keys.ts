// Continues a key map: the new members are written, and the earlier files are linked beside them.
import { type DataFile, type FileSet, toFileSet } from '../../lake/files/data-file';
import { linkFiles, recordFiles } from '../../lake/files/record';
import { grainOf, type KeyPlan, sameShape } from '../../lake/releases/key-ledger';
import { buildIdOf } from '../../lake/releases/layout';
import type { KeyMap } from '../../lake/releases/manifest';
import type { TableDefinition } from '../../modeling/definitions';
import { onlyNumber, type Step } from '../../modeling/job';
import { surrogateKeyOf } from '../../modeling/plan';
import { type KeyContext, verifiedFiles } from './key-maps';

/** A map that has files of so many builds is written whole again. */
export const KEY_MAP_BUILDS = { most: 16 };

export interface WrittenMap {
  readonly files: FileSet;
  /** The highest key that was written, or 0. */
  readonly highest: number;
}

/** The map that lacks only the keys which this build gives. Undefined if the next map must be written whole. */
export function mapToAppendTo(
  table: TableDefinition,
  { fitting, before }: KeyPlan,
  engineName: string,
): KeyMap | undefined {
  const map = fitting.length === 1 ? fitting[0]?.map : undefined;
  // Files are read together only if they have one schema, and each engine stores some types in its own way.
  if (map?.writtenBy !== engineName || !sameShape({ table: table.name, columns: grainOf(table) }, map))
    return undefined;
  if (map.columns.some(({ name }, index) => name !== table.grain[index])) return undefined;
  // A member that takes over the key of its former identity replaces an entry.
  if (surrogateKeyOf(table)?.formerIdentity) return undefined;
  // After a rollback, reused slices hold keys that were not read from this map.
  if (table.incremental && buildIdOf(before?.path ?? '') !== buildIdOf(map.path)) return undefined;
  const builds = new Set(map.dataFiles?.map(({ buildId }) => buildId));
  return builds.size < KEY_MAP_BUILDS.most ? map : undefined;
}

/** Gives each file the first name in the folder that is still free. */
function freePaths(folder: string, written: readonly DataFile[]): () => string {
  const taken = new Set(written.map(({ path }) => path));
  let number = 0;
  return () => {
    let path: string;
    do path = `${folder}/part-${number++}.parquet`;
    while (taken.has(path));
    return path;
  };
}

/** Makes the folder `path` a whole map, which needs no other folder. `entries` is a query over `steps` of the new members. */
export async function appendKeys(
  { releases, engine, signal }: KeyContext,
  map: KeyMap,
  steps: readonly Step[],
  entries: string,
  path: string,
): Promise<WrittenMap> {
  const query: Step = { kind: 'query', sql: `select max(_key) from (${entries}) as entries` };
  const highest = onlyNumber((await engine.run([...steps, query], signal))[0]);
  let written: readonly DataFile[] = [];
  if (highest > 0) {
    await engine.run([...steps, { kind: 'write', sql: entries, location: releases.locate(path) }], signal);
    const isOnThisMachine = engine.capabilities.writesOnThisMachine;
    written = (await recordFiles(releases, path, { isOnThisMachine })).dataFiles;
  }
  const linked = await linkFiles(releases, await verifiedFiles(releases, map), freePaths(path, written), signal);
  return { files: toFileSet(path, [...linked, ...written]), highest };
}
