// What a run need not read again: the last release's profiles, or a failed run's, of the files that have not changed.
import { mapInParallel } from '../../common/parallel';
import type { DataFile, FileSet, Lake } from '../../lake/files/data-file';
import { intactFiles, listFiles, type Listing, verifyFileSet } from '../../lake/files/verify';
import { unlessLost } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { SourceFile } from '../../lake/stores/store';
import { HIDDEN, isMarked } from '../../modeling/marks';
import type { Checkpoint } from './checkpoints';
import type { QueryContext } from './read-context';
import { hasRejects } from './rejects';
import {
  type ConvertedFiles,
  convertedFilesOf,
  type Deduplication,
  type FileProfile,
  type IndexedFile,
  readIndex,
  type SourceIndex,
} from './source-index';
import type { ReadSource } from './stored-source';

export interface ReusableFile {
  readonly profile: FileProfile;
  /** The rank that it had. Its deduplication holds only while it has the same. */
  readonly rank: string;
  /** Undefined if the files with its kept rows were lost. */
  readonly deduplication: Deduplication | undefined;
}

export interface Reusable {
  /** The earlier index, if it was made by the same rules. */
  readonly index: SourceIndex | undefined;
  /** The folder of the whole index that it is, or is stored as a difference from. */
  readonly basePath?: string | undefined;
  /** Those of the files that are read in place. */
  readonly layouts: SourceIndex['layouts'];
  /** By location: the files that have not changed, and whose converted files are intact. */
  readonly files: ReadonlyMap<string, ReusableFile>;
  /** The list of rejects, if it is intact. */
  readonly rejects: FileSet | undefined;
  /** Every file of the index can be reused, and the index need not be written again. */
  readonly isIndexCurrent: boolean;
}

export const NOTHING_REUSABLE: Reusable = {
  index: undefined,
  layouts: {},
  files: new Map(),
  rejects: undefined,
  isIndexCurrent: false,
};

function isSameFile(now: SourceFile | undefined, before: SourceFile): boolean {
  return (
    now?.etag === before.etag &&
    now.path === before.path &&
    JSON.stringify(now.inTable) === JSON.stringify(before.inTable)
  );
}

async function intactRejects(lake: Lake, rejects: FileSet | undefined): Promise<FileSet | undefined> {
  if (!rejects) return undefined;
  const { damage, foreignFile } = await verifyFileSet(lake, rejects);
  return damage === undefined && foreignFile === undefined ? rejects : undefined;
}

/** The file with the present etags of its converted files. Undefined if it has to be converted again. */
async function withIntactFiles(
  file: IndexedFile,
  check: (stored: ConvertedFiles) => Promise<DataFile[] | undefined>,
): Promise<ReusableFile | undefined> {
  const ifIntact = async <Stored extends ConvertedFiles>(stored: Stored | undefined): Promise<Stored | undefined> => {
    const files = stored && (await check(stored));
    return stored && files && { ...stored, files };
  };
  const { rank, dropped, deduplicated: recorded, ...profile } = file;
  const converted = await ifIntact(profile.converted);
  if (profile.converted && !converted) return undefined;
  const deduplicated = await ifIntact(recorded);
  const deduplication = recorded && !deduplicated ? undefined : { dropped, deduplicated };
  return { profile: { ...profile, converted, keyHashes: await ifIntact(profile.keyHashes) }, rank, deduplication };
}

/** Those of the files that have not changed, and whose converted files are intact. */
async function stillUsable(
  { releases, engine }: QueryContext,
  { files: known, layouts }: Pick<SourceIndex, 'files' | 'layouts'>,
  files: readonly SourceFile[],
  listing: Listing,
  hasListOfRejects: boolean,
): Promise<ReusableFile[]> {
  const present = new Map(files.map((file) => [file.location, file]));
  const isPresent = ({ file }: IndexedFile): boolean => isSameFile(present.get(file.location), file);
  // The rows of a file that was erased must not live on beside those of others.
  const outdated = new Set(convertedFilesOf(known.filter((each) => !isPresent(each))).map(({ path }) => path));
  const canEngineRead = ({ inPlace }: IndexedFile): boolean =>
    !inPlace || engine.capabilities.readsEveryParquet || !layouts[inPlace.layout]?.needsDuckDb;
  const unchanged = known.filter(
    (each) =>
      isPresent(each) &&
      !each.converted?.files.some(({ path }) => outdated.has(path)) &&
      canEngineRead(each) &&
      (hasListOfRejects || !hasRejects(each)),
  );
  // Shared files are checked once, which in a moved lake means reading them.
  const checks = new Map<string, Promise<DataFile[] | undefined>>();
  const check = (stored: ConvertedFiles): Promise<DataFile[] | undefined> => {
    const id = stored.files.map(({ path }) => path).join();
    const result = checks.get(id) ?? intactFiles(releases, stored.files, listing);
    checks.set(id, result);
    return result;
  };
  const checked = await mapInParallel(unchanged, (file) => withIntactFiles(file, check));
  return checked.filter((file) => file !== undefined);
}

/** Adds the files that earlier attempts of this run have read. Those with rejects are read again, to list them. */
export async function withCheckpoints(
  context: QueryContext,
  source: string,
  reusable: Reusable,
  checkpoints: readonly Checkpoint[],
  toRead: readonly SourceFile[],
): Promise<Reusable> {
  if (checkpoints.length === 0) return reusable;
  const layouts = Object.fromEntries(checkpoints.flatMap((each) => Object.entries(each.layouts)));
  const notCompared = { rank: '', dropped: { superseded: 0, duplicate: 0 } };
  const known = checkpoints.flatMap(({ files }) => files.map((profile) => ({ ...profile, ...notCompared })));
  const listing = await listFiles(context.releases, layout.allConverted(source));
  const files = new Map(reusable.files);
  for (const file of await stillUsable(context, { files: known, layouts }, toRead, listing, false))
    files.set(file.profile.file.location, { ...file, deduplication: undefined });
  return { ...reusable, layouts: { ...reusable.layouts, ...layouts }, files };
}

/** What was learnt of a column before it got a mark may quote its values. Any other file is returned as it is. */
function withoutMarkedExamples(columns: ReadSource['columns'], file: IndexedFile): IndexedFile {
  const isShown = (column: string, example: string | null | undefined): boolean =>
    typeof example === 'string' && example !== HIDDEN && isMarked(columns[column]);
  const signs = Object.entries(file.signs).filter(([column, { example }]) => isShown(column, example));
  if (signs.length === 0 && !file.faults.some(({ column, example }) => isShown(column, example))) return file;
  return {
    ...file,
    faults: file.faults.map((fault) => (isShown(fault.column, fault.example) ? { ...fault, example: HIDDEN } : fault)),
    signs: {
      ...file.signs,
      ...Object.fromEntries(signs.map(([column, { bits }]) => [column, { bits, example: HIDDEN }])),
    },
  };
}

/** Compares an earlier record of a source with the files that it has now. */
export async function findReusable(
  context: QueryContext,
  { name: source, columns }: ReadSource,
  record: SourceRecord,
  rules: string,
  files: readonly SourceFile[],
): Promise<Reusable> {
  const { releases } = context;
  const stored = await unlessLost(readIndex(releases, record));
  if (stored?.rules !== rules) return NOTHING_REUSABLE;
  const index = { ...stored, files: stored.files.map((file) => withoutMarkedExamples(columns, file)) };

  const rejects = await intactRejects(releases, record.rejects);
  const recorded = convertedFilesOf(index.files);
  const listing: Listing = recorded.length > 0 ? await listFiles(releases, layout.allConverted(source)) : new Map();
  const reusable = await stillUsable(context, index, files, listing, rejects !== undefined);

  // In a lake that was moved, the files are intact but have other etags than the index says.
  const hasSameEtags = recorded.every(({ path, etag }) => listing.get(path)?.etag === etag);
  const isAllReusable = reusable.length === index.files.length && reusable.every((file) => file.deduplication);
  return {
    index,
    basePath: record.basePath ?? record.path,
    layouts: index.layouts,
    files: new Map(reusable.map((file) => [file.profile.file.location, file])),
    rejects,
    isIndexCurrent: isAllReusable && hasSameEtags && index.files.every((file, place) => file === stored.files[place]),
  };
}

/** A failed run's profiles, if they spare more reading than those of the last release. */
export function preferUnpublished(published: Reusable, unpublished: Reusable): Reusable {
  const { index, files } = unpublished;
  if (!index || files.size <= published.files.size) return published;
  const sharedKeysBefore = published.index?.sharesKeys ?? false;
  if (files.size === index.files.length || index.sharesKeys === sharedKeysBefore) return unpublished;
  // Perhaps only a refused file shared keys with another. That must not be remembered, so the keys are compared again.
  return {
    ...unpublished,
    index: { ...index, sharesKeys: sharedKeysBefore },
    files: new Map([...files].map(([location, file]) => [location, { ...file, deduplication: undefined }])),
  };
}
