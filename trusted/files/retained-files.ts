import { mapInParallel } from '../../common/parallel';
import { readDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation, relativeLocation } from '../../lake/stores/locations';
import { listDataFiles, type SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { chosenFiles } from './source-files';

/** Holds, by path, the etag that each Trusted file had when it was retained. */
const ETAGS_FILE = '_versions.json';

/** The kept copies of files that have left Trusted. They belong to no release, so a rollback loses none. */
export async function expiredFiles(
  releases: Releases,
  source: SourceDefinition,
  present: readonly SourceFile[],
): Promise<SourceFile[]> {
  const paths = new Set(present.map(({ path }) => path));
  const folder = releases.locate(layout.retained(source.name));
  const kept = await listDataFiles(releases.store, folder);
  const copies = await chosenFiles(
    kept.map((file) => ({ ...file, path: relativeLocation(folder, file.location) })),
    source,
  );
  return copies.filter(({ path }) => !paths.has(path));
}

/** Copies the new and the rewritten files of a source. A rewritten file replaces its copy, which is how a row is erased. */
export async function retainFiles(
  releases: Releases,
  source: string,
  files: readonly SourceFile[],
  signal?: AbortSignal,
): Promise<void> {
  const { store } = releases;
  const folder = releases.locate(layout.retained(source));
  const record = joinLocation(folder, ETAGS_FILE);
  const { versions: etags = {} } =
    (await unlessLost(readDocument<{ versions: Record<string, string> }>(store, record))) ?? {};
  const sizes = new Map((await store.list(folder)).map((file) => [relativeLocation(folder, file.location), file.size]));
  const outdated = files.filter(
    ({ location, path, size, etag }) =>
      !location.startsWith(`${folder}/`) && (etags[path] !== etag || sizes.get(path) !== size),
  );
  if (outdated.length === 0) return;
  await mapInParallel(outdated, async (file) => {
    await store.put(await store.localCopy(file, signal), joinLocation(folder, file.path), signal);
    // This throws if the file was rewritten while it was being copied.
    await store.localCopy(file, signal);
  });
  await writeDocument(store, record, {
    versions: { ...etags, ...Object.fromEntries(outdated.map(({ path, etag }) => [path, etag])) },
  });
}
