import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import type { StoredFile } from '../../modeling/job';
import { foldersOf, lastSegment, relativeLocation } from './locations';

export interface StoredDocument {
  readonly bytes: Buffer;
  readonly etag: string;
}

/** Files by location. Every write is atomic and durable once it returns. */
export interface Store {
  /** The file at a location, or all files below it, in binary order of location. None if nothing is there. */
  list(location: string): Promise<StoredFile[]>;
  /** A small file, whole. */
  read(location: string): Promise<StoredDocument | undefined>;
  /** Part of a listed file. */
  readRange(file: StoredFile, offset: number, length: number): Promise<Buffer>;
  write(location: string, bytes: Buffer): Promise<void>;
  /** Stores a file of this machine, of any size. */
  put(source: string, location: string, signal?: AbortSignal): Promise<void>;
  /** Gives files second names, without moving their bytes through this machine. Returns the etag of each. */
  link(pairs: readonly (readonly [StoredFile, string])[], signal?: AbortSignal): Promise<string[]>;
  /** Writes only if the file still has this `etag`, or, given none, does not exist. Returns whether it wrote. */
  replace(location: string, bytes: Buffer, etag: string | undefined): Promise<boolean>;
  /** A file that is already gone counts as removed. */
  remove(locations: readonly string[]): Promise<void>;
  /** Removes a folder with all that is below it. */
  removeFolder(location: string): Promise<void>;
  /** A path on this machine with the content of a listed file. Throws `changedFile` if that content is gone. */
  localCopy(file: StoredFile, signal?: AbortSignal): Promise<string>;
  /** Has `produce` create a folder at a path on this machine, then stores that folder at `location`. */
  writeFolder(location: string, produce: (folder: string) => Promise<void>, signal?: AbortSignal): Promise<void>;
}

export function changedFile(file: StoredFile): RefineryError {
  return new RefineryError(
    'input',
    `${file.location} changed or was removed during the run. Run again once its writer has finished.`,
  );
}

export function byLocation(first: StoredFile, second: StoredFile): number {
  const [a, b] = [first.location, second.location];
  // JavaScript's order differs from that of the bytes only beyond the first 65,536 characters.
  return /[\ud800-\udbff]/.test(a + b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Number(a > b) - Number(a < b);
}

/** Files that writers leave beside their data: `_SUCCESS`, `.crc`, `_temporary/`, `name_$folder$`. */
export function isSideFile(relativePath: string): boolean {
  return relativePath.split('/').some((segment) => /^(?:\.|_(?![^=]+=))|_\$folder\$$/.test(segment));
}

/** The data files below a location, or the file at it. */
export async function listDataFiles(store: Store, location: string): Promise<StoredFile[]> {
  const files = await store.list(location);
  return files.filter((file) => !isSideFile(relativeLocation(location, file.location)));
}

/**
 * The positions of deleted rows. `offset` points at the vector's size, which its magic number, bitmaps and checksum follow.
 * `inline` is the magic number and the bitmaps alone, in base64.
 */
export type DeletionVector = { readonly file: StoredFile; readonly offset: number } | { readonly inline: string };

/** A column by which equality deletes find their rows. The table may have dropped it since. */
export interface EqualityColumn {
  /** The structs that it lies in, and then itself. The names are for files that have no ids. */
  readonly path: readonly { readonly id: number; readonly mappedNames?: readonly string[] | undefined }[];
  /** Its value if the file lacks it, as text. Absent for null. */
  readonly constant?: string | undefined;
}

/** Iceberg's files that delete each row that equals one of theirs in these columns. */
export interface EqualityDeletes {
  readonly columns: readonly EqualityColumn[];
  readonly files: readonly StoredFile[];
}

/** What deletes rows from a table's file. */
export interface Deletes {
  /** How `files` spell its location. */
  readonly uri: string;
  /** Iceberg's position deletes. */
  readonly files: readonly StoredFile[];
  readonly vectors?: readonly DeletionVector[] | undefined;
  readonly equalities?: readonly EqualityDeletes[] | undefined;
}

/** What an Iceberg or Delta table says of one of its files. The file's rows depend on it as much as on its bytes. */
export interface TableEntry {
  /** The values that all of its rows have, as text, by the name of the table's column. */
  readonly partition: Readonly<Record<string, string | null>>;
  /** Absent if no delete can reach it. */
  readonly deletes?: Deletes | undefined;
}

export interface SourceFile extends StoredFile {
  /** The path below the source's location. Outside a table, its folders give the delivery time and folder-only columns. */
  readonly path: string;
  readonly inTable?: TableEntry | undefined;
  /** The file has left Trusted, and this is its retained copy. */
  readonly isRetained?: true | undefined;
  /** Set for a retained copy from which forgotten people were taken out: the file that it stands for. */
  readonly original?: Pick<StoredFile, 'size' | 'etag'> | undefined;
}

/** Taking forgotten people out of a copy changes none of the rows that are read, so it counts as the same file. */
export function asOriginal({ original, ...file }: SourceFile): SourceFile {
  return { ...file, ...original };
}

/** A table keeps replaced and deleted rows among its files, so only its metadata says what to read. */
export interface TablePlace {
  readonly format: 'Delta' | 'Iceberg';
  /** Its folder or, for Iceberg with nothing `listed`, one of its metadata files. */
  readonly location: string;
  /** All that is in its folder, if that was listed. */
  readonly listed?: readonly StoredFile[];
}

const ICEBERG_METADATA = /(?:^|\/)metadata\/[^/]+\.metadata\.json(?:\.gz)?$/;

const TABLE_MARKS = [
  ['Hudi', /(?:^|\/)\.hoodie(?:\/|_partition_metadata)/],
  ['Delta', /(?:^|\/)_delta_log\//],
  ['Iceberg', ICEBERG_METADATA],
] as const;

/** The data files at a location, or the table that is there. */
export async function listFolderSource(store: Store, location: string): Promise<SourceFile[] | TablePlace> {
  if (ICEBERG_METADATA.test(location)) return { format: 'Iceberg', location };
  const listed = await store.list(location);
  const files = listed.map((file) => ({ ...file, path: relativeLocation(location, file.location) }));
  const [table, other] = TABLE_MARKS.flatMap(([format, mark]) => {
    const folders = files.flatMap(({ path }) => (mark.test(path) ? [path.slice(0, path.search(mark))] : []));
    return folders.length > 0 ? [{ format, folder: folders.includes('') ? '' : folders[0] }] : [];
  });
  if (!table)
    return files
      .filter(({ path }) => !isSideFile(path))
      .map((file) => ({ ...file, path: file.path || lastSegment(location) }));

  const refuse = (reason: string): RefineryError => new RefineryError('input', `${location} holds ${reason}`);
  if (table.format === 'Hudi')
    throw refuse(
      'a Hudi table, which Refinery does not read: its files also hold replaced and deleted rows. Export it as plain Parquet.',
    );
  if (table.folder) throw refuse(`the ${table.format} table ${table.folder}. Name that table's own folder.`);
  if (other)
    throw refuse(
      'both Delta and Iceberg metadata, and either may be behind. Name the table as glue://database/table, or name one *.metadata.json.',
    );
  return { format: table.format, location, listed };
}

/** Throws if any of these files is no longer as it was listed. For readers that do not go through `localCopy`. */
export async function assertUnchanged(store: Store, files: readonly StoredFile[]): Promise<void> {
  const listed = (await mapInParallel(foldersOf(files), (folder) => store.list(folder))).flat();
  const etags = new Map(listed.map(({ location, etag }) => [location, etag]));
  const changed = files.find(({ location, etag }) => etags.get(location) !== etag);
  if (changed) throw changedFile(changed);
}
