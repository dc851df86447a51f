// The port for the formats in which tables are published.
import type { FieldId } from '../../modeling/job';
import type { FileSet } from '../files/data-file';
import type { Pointer, TableRecord, TableShape, TableStorage } from '../releases/manifest';
import type { Releases } from '../releases/releases';

export type TableFormatName = 'hive' | 'iceberg';

export interface OpenTableRequest {
  readonly releases: Releases;
  readonly name: string;
  readonly shape: TableShape;
  /** The table in the last release. */
  readonly earlier: TableRecord | undefined;
  /** The pointer that the run started from. */
  readonly base: Pointer;
  /** Whether the engine can give ids to the parts of a nested column. */
  readonly writesNestedFieldIds: boolean;
}

/** The next version of a table, while it is written. */
export interface OpenTable {
  /** The ids that the engine must write into the files. Empty if readers go by names. */
  readonly fieldIds: readonly FieldId[];
  /** Writes what the format needs beside the data files, and returns what the manifest must record of it. */
  finish(files: FileSet): Promise<Pick<TableStorage, 'iceberg'>>;
}

export interface TableFormat {
  readonly name: TableFormatName;
  /** Its readers go by a list of files and not by a folder, so a version may use files in older folders. */
  readonly sharesFiles: boolean;
  /** Whether a stored table is as this format would have written it. Intermediate tables are the same in all. */
  isFormatOf(record: Pick<TableRecord, 'kind' | 'iceberg'>): boolean;
  /** Why readers could not use the partitions of a published table. */
  refusedPartitions(record: Pick<TableRecord, 'dataFiles'>): string[];
  openTable(request: OpenTableRequest): Promise<OpenTable>;
}
