import { mapInParallel } from '../../common/parallel';
import { readDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation, relativeLocation } from '../../lake/stores/locations';
import { listDataFiles, type SourceFile, type Store } from '../../lake/stores/store';
import type { StoredFile } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { chosenFiles } from './source-files';

const RECORD_FILE = '_versions.json';

interface RetainedRecord {
  /** By path: the etag that each Trusted file had when it was retained. */
  readonly versions?: Readonly<Record<string, string>>;
  /** The copies that no longer count, since their delivery was written again under other names. */
  readonly replaced?: readonly string[];
}

async function readRecord(store: Store, folder: string): Promise<RetainedRecord> {
  return (await unlessLost(readDocument<RetainedRecord>(store, joinLocation(folder, RECORD_FILE)))) ?? {};
}

/** The kept copies of files that have left Trusted. They belong to no release, so a rollback loses none. */
export async function expiredFiles(
  releases: Releases,
  source: SourceDefinition,
  present: readonly SourceFile[],
): Promise<SourceFile[]> {
  const folder = releases.locate(layout.retained(source.name));
  const kept = await listDataFiles(releases.store, folder);
  const copies = await chosenFiles(
    kept.map((file) => ({ ...file, path: relativeLocation(folder, file.location) })),
    source,
  );
  const { replaced = [] } = await readRecord(releases.store, folder);
  const leftOut = new Set([...present.map(({ path }) => path), ...replaced]);
  return copies.filter(({ path }) => !leftOut.has(path)).map((copy) => ({ ...copy, isRetained: true }));
}

/** By path: the kept copy of each of these Trusted files that has one of this very version. */
export async function retainedCopies(
  releases: Releases,
  source: string,
  files: readonly SourceFile[],
): Promise<Map<string, StoredFile>> {
  if (files.length === 0) return new Map();
  const folder = releases.locate(layout.retained(source));
  const { versions = {} } = await readRecord(releases.store, folder);
  const kept = new Map((await releases.store.list(folder)).map((copy) => [copy.location, copy]));
  return new Map(
    files.flatMap(({ path, etag, size }) => {
      const copy = kept.get(joinLocation(folder, path));
      return versions[path] === etag && copy?.size === size ? [[path, copy] as const] : [];
    }),
  );
}

/** Copies the new and the rewritten files of a source. A rewritten file replaces its copy, which is how a row is erased. */
export async function retainFiles(
  releases: Releases,
  source: string,
  files: readonly SourceFile[],
  replacedCopies: readonly string[] = [],
  signal?: AbortSignal,
): Promise<void> {
  const { store } = releases;
  const folder = releases.locate(layout.retained(source));
  const { versions: etags = {}, replaced: replacedBefore = [] } = await readRecord(store, folder);
  const sizes = new Map((await store.list(folder)).map((file) => [relativeLocation(folder, file.location), file.size]));
  const outdated = files.filter(
    ({ location, path, size, etag }) =>
      !location.startsWith(`${folder}/`) && (etags[path] !== etag || sizes.get(path) !== size),
  );
  const paths = new Set(files.map(({ path }) => path));
  const replaced = [...new Set([...replacedBefore, ...replacedCopies])].filter((path) => !paths.has(path));
  if (outdated.length === 0 && String(replaced) === String(replacedBefore)) return;
  await mapInParallel(outdated, async (file) => {
    await store.put(await store.localCopy(file, signal), joinLocation(folder, file.path), signal);
    // This throws if the file was rewritten while it was being copied.
    await store.localCopy(file, signal);
  });
  await writeDocument(store, joinLocation(folder, RECORD_FILE), {
    replaced,
    versions: { ...etags, ...Object.fromEntries(outdated.map(({ path, etag }) => [path, etag])) },
  });
}
