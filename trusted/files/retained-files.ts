import { mapInParallel } from '../../common/parallel';
import { tryReadFooter } from '../../lake/parquet/footer';
import { readDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation, relativeLocation } from '../../lake/stores/locations';
import { asOriginal, listDataFiles, type SourceFile, type Store } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { type ScrubNote, scrubNoteOf } from './scrubbed-copy';
import { chosenFiles } from './source-files';

const RECORD_FILE = '_versions.json';

interface RetainedRecord {
  /** By path: the etag that each Trusted file had when it was retained. */
  readonly versions?: Readonly<Record<string, string>>;
  /** The copies that no longer count, since their delivery was written again under other names. */
  readonly replaced?: readonly string[];
  /** The copies that may have been scrubbed. A path is added first, and only the copy's footer says if it was. */
  readonly scrubbed?: readonly string[];
}

async function readRecord(store: Store, folder: string): Promise<RetainedRecord> {
  return (await unlessLost(readDocument<RetainedRecord>(store, joinLocation(folder, RECORD_FILE)))) ?? {};
}

async function noteOf(store: Store, copy: SourceFile): Promise<ScrubNote | undefined> {
  return scrubNoteOf(copy, await tryReadFooter(store, copy));
}

async function listCopies(store: Store, folder: string, { scrubbed = [] }: RetainedRecord): Promise<SourceFile[]> {
  const mayBeScrubbed = new Set(scrubbed);
  return mapInParallel(await listDataFiles(store, folder), async (file) => {
    const copy = { ...file, path: relativeLocation(folder, file.location) };
    const note = mayBeScrubbed.has(copy.path) ? await noteOf(store, copy) : undefined;
    return note ? { ...copy, original: note.original } : copy;
  });
}

/** Every copy of a source, whether it counts or not. */
export async function allCopies(releases: Releases, source: string): Promise<SourceFile[]> {
  const folder = releases.locate(layout.retained(source));
  return listCopies(releases.store, folder, await readRecord(releases.store, folder));
}

/** Call this before a scrubbed copy is written at any of these paths. */
export async function noteScrubbed(releases: Releases, source: string, paths: readonly string[]): Promise<void> {
  const folder = releases.locate(layout.retained(source));
  const record = await readRecord(releases.store, folder);
  const scrubbed = [...new Set([...(record.scrubbed ?? []), ...paths])];
  if (scrubbed.length > (record.scrubbed?.length ?? 0))
    await writeDocument(releases.store, joinLocation(folder, RECORD_FILE), { ...record, scrubbed });
}

/** The kept copies of files that have left Trusted. They belong to no release, so a rollback loses none. */
export async function expiredFiles(
  releases: Releases,
  source: SourceDefinition,
  present: readonly SourceFile[],
): Promise<SourceFile[]> {
  const folder = releases.locate(layout.retained(source.name));
  const record = await readRecord(releases.store, folder);
  const copies = await chosenFiles(await listCopies(releases.store, folder, record), source);
  const leftOut = new Set([...present.map(({ path }) => path), ...(record.replaced ?? [])]);
  return copies.filter(({ path }) => !leftOut.has(path)).map((copy) => ({ ...copy, isRetained: true }));
}

/** Whether a copy was made from this very version of a file, which may itself have been the copy at that path. */
function isCopyOf(copy: SourceFile, file: SourceFile, { versions = {} }: RetainedRecord): boolean {
  const { size, etag } = asOriginal(file);
  return asOriginal(copy).size === size && (versions[file.path] === etag || copy.original?.etag === etag);
}

/** By path: the kept copy of each of these files that has one of this very version. */
export async function retainedCopies(
  releases: Releases,
  source: string,
  files: readonly SourceFile[],
): Promise<Map<string, SourceFile>> {
  if (files.length === 0) return new Map();
  const folder = releases.locate(layout.retained(source));
  const record = await readRecord(releases.store, folder);
  const kept = new Map((await listCopies(releases.store, folder, record)).map((copy) => [copy.path, copy]));
  return new Map(
    files.flatMap((file) => {
      const copy = kept.get(file.path);
      return copy && isCopyOf(copy, file, record) ? [[file.path, copy] as const] : [];
    }),
  );
}

/** By the location of each file that holds a forgotten person: how to retain it without them. */
export type Scrubbers = ReadonlyMap<string, (target: ScrubTarget) => Promise<void>>;

export interface ScrubTarget {
  /** The file in Trusted or, if it has left, its copy as that is now. */
  readonly from: SourceFile;
  readonly location: string;
  /** Set if the copy there is a scrubbed one of this very version. */
  readonly note: ScrubNote | undefined;
}

/** Copies the new and the rewritten files of a source. A rewritten file replaces its copy, which is how a row is erased. */
export async function retainFiles(
  releases: Releases,
  source: string,
  files: readonly SourceFile[],
  replacedCopies: readonly string[] = [],
  signal?: AbortSignal,
  scrubbers: Scrubbers = new Map(),
): Promise<void> {
  const { store } = releases;
  const folder = releases.locate(layout.retained(source));
  const holding = files.filter(({ location }) => scrubbers.has(location));
  await noteScrubbed(
    releases,
    source,
    holding.map(({ path }) => path),
  );
  const record = await readRecord(store, folder);
  const { versions: etags = {}, replaced: replacedBefore = [] } = record;
  const copies = new Map((await listCopies(store, folder, record)).map((copy) => [copy.path, copy]));
  const isInTrusted = ({ location }: SourceFile): boolean => !location.startsWith(`${folder}/`);
  const hasCopy = (file: SourceFile): boolean => {
    const copy = copies.get(file.path);
    return copy !== undefined && etags[file.path] === file.etag && isCopyOf(copy, file, record);
  };
  const outdated = new Set(files.filter((file) => isInTrusted(file) && !hasCopy(file)));

  // Parsing holds a part of a file in memory, so these go one at a time.
  for (const file of holding) {
    const copy = copies.get(file.path);
    await scrubbers.get(file.location)?.({
      from: isInTrusted(file) ? file : { ...file, ...copy },
      location: joinLocation(folder, file.path),
      note: copy?.original && !outdated.has(file) ? await noteOf(store, copy) : undefined,
    });
  }
  const paths = new Set(files.map(({ path }) => path));
  const replaced = [...new Set([...replacedBefore, ...replacedCopies])].filter((path) => !paths.has(path));
  if (outdated.size === 0 && String(replaced) === String(replacedBefore)) return;
  await mapInParallel(
    [...outdated].filter(({ location }) => !scrubbers.has(location)),
    async (file) => {
      await store.put(await store.localCopy(file, signal), joinLocation(folder, file.path), signal);
      // This throws if the file was rewritten while it was being copied.
      await store.localCopy(file, signal);
    },
  );
  await writeDocument(store, joinLocation(folder, RECORD_FILE), {
    // A purge may have added to these meanwhile.
    scrubbed: (await readRecord(store, folder)).scrubbed,
    replaced,
    versions: { ...etags, ...Object.fromEntries([...outdated].map(({ path, etag }) => [path, etag])) },
  });
}
