import { randomBytes } from 'node:crypto';
import { type FileStamp, fitsStamp, recordFolder } from '../../lake/parquet/stored-folder';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation, partitionValues, relativeLocation } from '../../lake/stores/locations';
import type { Store } from '../../lake/stores/store';
import { FILE_INDEX, type Step, type StoredFile } from '../../modeling/job';
import type { ReadContext } from './read-context';
import type { Copy } from './source-index';

/** DuckDB holds each partition's rows in memory for a while, and closes and reopens files beyond a hundred. */
export const FILES_PER_WRITE = 100;
const PART = 'part_of_file';

/** Writes some columns of `_copied`, which `steps` offer, to a copy for each value of its `FILE_INDEX`. */
export async function writeCopies(
  { engine, releases, version, signal }: ReadContext,
  source: string,
  steps: readonly Step[],
  columns: string,
  indexes: readonly number[],
): Promise<Map<number, Copy>> {
  const path = joinLocation(layout.copies(source, version), randomBytes(4).toString('hex'));
  const location = releases.locate(path);
  const isSplit = indexes.length > 1;
  const write: Step = isSplit
    ? { kind: 'write', sql: `select ${columns}, ${FILE_INDEX} as ${PART} from _copied`, location, partitionBy: [PART] }
    : { kind: 'write', sql: `select ${columns} from _copied`, location };
  await engine.run([...steps, write], signal);

  const { stamps = [] } = await recordFolder(releases, path, engine.dialect.engine === 'duckdb');
  const copies = new Map<number, Copy>();
  for (const stamp of stamps) {
    const index = isSplit ? Number(partitionValues(stamp.name).get(PART)) : (indexes[0] ?? 0);
    const files = [...(copies.get(index)?.files ?? []), { ...stamp, name: joinLocation(path, stamp.name) }];
    copies.set(index, { files, engine: engine.dialect.engine });
  }
  return copies;
}

/** The files of a source's copies as they are now, by name. A lake that was moved has other versions of them. */
export async function listCopies(releases: Releases, source: string): Promise<Map<string, StoredFile>> {
  const files = await releases.store.list(releases.locate(layout.allCopies(source)));
  return new Map(files.map((file) => [relativeLocation(releases.root, file.location), file]));
}

export function locateCopy(releases: Releases, { files }: Copy): StoredFile[] {
  return files.map(({ name, size, version }) => ({ location: releases.locate(name), size, version }));
}

/** The copy with the versions that its files have now. Undefined if one of them is gone or changed. */
export async function stillWhole(
  store: Store,
  copy: Copy,
  listed: ReadonlyMap<string, StoredFile>,
): Promise<Copy | undefined> {
  const files: FileStamp[] = [];
  for (const stamp of copy.files) {
    const file = listed.get(stamp.name);
    if (!file || !(await fitsStamp(store, file, stamp))) return undefined;
    files.push({ ...stamp, version: file.version });
  }
  return { ...copy, files };
}
