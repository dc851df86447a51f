// What a run need not read again: the last release's profiles, or a failed run's, of the files that have not changed.
import { mapInParallel } from '../../common/parallel';
import type { FileSet, Lake } from '../../lake/files/data-file';
import { intactFiles, listFiles, type Listing, verifyFileSet } from '../../lake/files/verify';
import { unlessLost } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { SourceFile } from '../../lake/stores/store';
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
  /** By location: the files that have not changed, and whose converted files are intact. */
  readonly files: ReadonlyMap<string, ReusableFile>;
  /** The list of rejects, if it is intact. */
  readonly rejects: FileSet | undefined;
  /** Every file of the index can be reused, and the index need not be written again. */
  readonly isIndexCurrent: boolean;
}

export const NOTHING_REUSABLE: Reusable = {
  index: undefined,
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
async function withIntactFiles(lake: Lake, file: IndexedFile, listing: Listing): Promise<ReusableFile | undefined> {
  const ifIntact = async (stored: ConvertedFiles | undefined): Promise<ConvertedFiles | undefined> => {
    const files = stored && (await intactFiles(lake, stored.files, listing));
    return stored && files && { ...stored, files };
  };
  const { rank, dropped, deduplicated: recorded, ...profile } = file;
  const converted = await ifIntact(profile.converted);
  if (profile.converted && !converted) return undefined;
  const deduplicated = await ifIntact(recorded);
  const deduplication = recorded && !deduplicated ? undefined : { dropped, deduplicated };
  return { profile: { ...profile, converted }, rank, deduplication };
}

/** Compares an earlier record of a source with the files that it has now. */
export async function findReusable(
  { releases, engine }: QueryContext,
  source: string,
  record: SourceRecord,
  rules: string,
  files: readonly SourceFile[],
): Promise<Reusable> {
  const index = await unlessLost(readIndex(releases, record));
  if (index?.rules !== rules) return NOTHING_REUSABLE;

  const rejects = await intactRejects(releases, record.rejects);
  const recorded = index.files.flatMap(convertedFilesOf);
  const listing: Listing = recorded.length > 0 ? await listFiles(releases, layout.allConverted(source)) : new Map();
  const present = new Map(files.map((file) => [file.location, file]));
  const canEngineRead = ({ inPlace }: IndexedFile): boolean =>
    !inPlace || engine.capabilities.readsEveryParquet || !index.layouts[inPlace.layout]?.needsDuckDb;
  const unchanged = index.files.filter(
    (each) =>
      isSameFile(present.get(each.file.location), each.file) &&
      canEngineRead(each) &&
      (rejects !== undefined || !hasRejects(each)),
  );
  const checked = await mapInParallel(unchanged, (file) => withIntactFiles(releases, file, listing));
  const reusable = checked.filter((file) => file !== undefined);

  // In a lake that was moved, the files are intact but have other etags than the index says.
  const hasSameEtags = recorded.every(({ path, etag }) => listing.get(path)?.etag === etag);
  const isAllReusable = reusable.length === index.files.length && reusable.every((file) => file.deduplication);
  return {
    index,
    files: new Map(reusable.map((file) => [file.profile.file.location, file])),
    rejects,
    isIndexCurrent: isAllReusable && hasSameEtags,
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
