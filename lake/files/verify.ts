// The one answer to "is this file still as Refinery wrote it?".
import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import type { StoredFile } from '../../modeling/job';
import { inspectFiles, totalBytes } from '../parquet/written-table';
import { PART_NAME } from '../releases/file-kinds';
import { relativeLocation } from '../stores/locations';
import type { Store } from '../stores/store';
import { checksumOf } from './checksum';
import type { DataFile, FileSet, Lake } from './data-file';
import { listTableFiles, locateFileSet } from './table-files';

/** Stored files as they are now, by their paths below the model's folder. */
export type Listing = ReadonlyMap<string, StoredFile>;

export interface FileSetCondition {
  /** The set's files that are there, with their present etags. */
  readonly dataFiles: readonly DataFile[];
  /** What is wrong with the set's files, if anything. */
  readonly damage: string | undefined;
  /** The location of a data file that someone else put in the set's folder. */
  readonly foreignFile: string | undefined;
}

/** A data file's path below its table's folder: partition folders, then a name that an engine gives. */
const PARTITIONED_PART = new RegExp(`^(?:[^/]+=[^/]*/)*${PART_NAME}$`);

function toListing(lake: Lake, files: readonly StoredFile[]): Listing {
  return new Map(files.map((file) => [relativeLocation(lake.root, file.location), file]));
}

/** All files below these folders, which are paths below the model's folder. */
export async function listFiles(lake: Lake, ...folders: readonly string[]): Promise<Listing> {
  const listings = await mapInParallel([...new Set(folders)], (folder) => lake.store.list(lake.locate(folder)));
  return toListing(lake, listings.flat());
}

/** The number of rows in these files, or why their footers cannot be read. */
async function countRows(store: Store, files: readonly StoredFile[]): Promise<{ rows?: number; fault?: string }> {
  try {
    return { rows: (await inspectFiles(store, files)).rows };
  } catch (error) {
    if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
    return { fault: error.message.replace(/\. Write it again.*/, '') };
  }
}

/**
 * A file of the recorded size and etag is not read. With another etag, as after a copy, the checksum decides. With no
 * checksum, the footer must be readable and give the recorded number of rows.
 */
export async function isIntact(store: Store, recorded: DataFile, found: StoredFile): Promise<boolean> {
  if (found.size !== recorded.size) return false;
  if (found.etag === recorded.etag) return true;
  if (recorded.crc32 !== undefined) return (await checksumOf(store, found)) === recorded.crc32;
  const { rows } = await countRows(store, [found]);
  return rows !== undefined && rows === (recorded.rows ?? rows);
}

/** These files with their present etags. Undefined if one of them is gone or changed. */
export async function intactFiles(
  lake: Lake,
  files: readonly DataFile[],
  listing: Listing,
): Promise<DataFile[] | undefined> {
  const intact: DataFile[] = [];
  for (const file of files) {
    const found = listing.get(file.path);
    if (!found || !(await isIntact(lake.store, file, found))) return undefined;
    intact.push({ ...file, etag: found.etag });
  }
  return intact;
}

async function firstDamagedFile(lake: Lake, files: readonly DataFile[], listing: Listing): Promise<string | undefined> {
  const faults = await mapInParallel(files, async (file) => {
    const found = listing.get(file.path);
    if (!found) return `${lake.locate(file.path)} is missing`;
    return (await isIntact(lake.store, file, found)) ? undefined : `${found.location} was changed`;
  });
  return faults.find((fault) => fault !== undefined);
}

/** For a set whose files were not recorded, only its totals can be compared. */
async function wrongTotals(store: Store, set: FileSet, files: readonly StoredFile[]): Promise<string | undefined> {
  if (files.length !== set.files) return `it has ${files.length} of its ${set.files} files`;
  if (totalBytes(files) !== set.bytes) return `its files have ${totalBytes(files)} bytes, not ${set.bytes}`;
  const { rows, fault } = await countRows(store, files);
  if (fault !== undefined) return fault;
  return rows === set.rows ? undefined : `its files hold ${rows} rows, not ${set.rows}`;
}

/** For a set whose files were not recorded: the files that are named as an engine names them. */
function likelyFiles(set: FileSet, listing: Listing): DataFile[] {
  return [...listing]
    .filter(([path]) => PARTITIONED_PART.test(relativeLocation(set.path, path)))
    .map(([path, { size, etag }]) => ({ path, size, etag }));
}

/** Compares a set with what is stored. Files that nobody has touched since they were written are not read. */
export async function verifyFileSet(lake: Lake, set: FileSet): Promise<FileSetCondition> {
  const listing = toListing(lake, await listTableFiles(lake.store, locateFileSet(lake, set)));
  const expected = set.dataFiles ?? likelyFiles(set, listing);
  const expectedPaths = new Set(expected.map(({ path }) => path));
  const dataFiles = expected.flatMap((file) => {
    const found = listing.get(file.path);
    return found ? [{ ...file, etag: found.etag }] : [];
  });
  const foreign = [...listing].find(([path]) => !expectedPaths.has(path));
  const storedFiles = expected.flatMap(({ path }) => listing.get(path) ?? []);
  const damage = set.dataFiles
    ? await firstDamagedFile(lake, set.dataFiles, listing)
    : await wrongTotals(lake.store, set, storedFiles);
  return { dataFiles, damage, foreignFile: foreign?.[1].location };
}
