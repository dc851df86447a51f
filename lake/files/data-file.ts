import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import type { StoredFile } from '../../modeling/job';
import { buildIdOf, pathInBuild } from '../releases/layout';
import type { Store } from '../stores/store';

/** A file that Refinery wrote once and never changes. */
export interface DataFile {
  /** Relative to the model's folder. */
  readonly path: string;
  readonly size: number;
  /** While this is the same, the content is. A copied or moved file has another, and then the checksum decides. */
  readonly etag: string;
  readonly crc32?: number | undefined;
  readonly rows?: number | undefined;
  /** The build that wrote it. It stays when the file is linked into the folder of a later build. */
  readonly buildId?: string | undefined;
}

/** The Parquet files that hold one version of a table, one key map, or one list of rejects. */
export interface FileSet {
  /** The folder of the build that made the set. A set of an Iceberg table may also have files in older folders. */
  readonly path: string;
  readonly rows: number;
  /** The number of files. */
  readonly files: number;
  readonly bytes: number;
  /** Format 1 did not record them. */
  readonly dataFiles?: readonly DataFile[] | undefined;
}

/** A set whose files are known. */
export type RecordedFileSet = FileSet & { readonly dataFiles: readonly DataFile[] };

/** A model's folder in a store. */
export interface Lake {
  readonly store: Store;
  readonly root: string;
  locate(path: string): string;
}

/** Only the fields of a `FileSet`. */
export function fileSetOf({ path, rows, files, bytes, dataFiles }: FileSet): FileSet {
  return { path, rows, files, bytes, dataFiles };
}

export function toFileSet(path: string, dataFiles: readonly DataFile[]): RecordedFileSet {
  return {
    path,
    rows: sumOf(dataFiles, (file) => file.rows ?? 0),
    files: dataFiles.length,
    bytes: sumOf(dataFiles, (file) => file.size),
    dataFiles,
  };
}

/** The same for a file and all of its links, and after the lake is moved. */
export function dataFileId({ path, buildId }: Pick<DataFile, 'path' | 'buildId'>): string {
  return fingerprint(buildId ?? buildIdOf(path), pathInBuild(path)).slice(0, 16);
}

export function locateFile(lake: Lake, { path, size, etag }: DataFile): StoredFile {
  return { location: lake.locate(path), size, etag };
}

/** The paths of a set's files that lie outside its own folder. */
export function sharedPathsOf({ path, dataFiles = [] }: Pick<FileSet, 'path' | 'dataFiles'>): string[] {
  const prefix = `${path}/`;
  return dataFiles.map((file) => file.path).filter((filePath) => !filePath.startsWith(prefix));
}
