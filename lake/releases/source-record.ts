import type { FileStamp, StoredFolder } from '../parquet/stored-folder';

/** Where a source's rows went: read = kept + superseded + duplicate + deleted + rejected. */
export interface RowAccount {
  readonly read: number;
  readonly kept: number;
  readonly superseded: number;
  readonly duplicate: number;
  readonly deleted?: number | undefined;
  readonly rejected: number;
}

export interface ColumnFaults {
  readonly column: string;
  /** Rows rejected over a required column, or values set to null in an optional one. */
  readonly count: number;
  /** Of how many values; for a required column, of how many rows. */
  readonly of: number;
  readonly rejects: boolean;
  readonly example: string | null;
  /** Why the example is bad. */
  readonly reason?: string | undefined;
  /** The values were not lost, but rounded to their type. */
  readonly isRounded?: boolean | undefined;
}

export interface SourceRecord {
  readonly location: string;
  readonly fingerprint: string;
  readonly files: number;
  readonly bytes: number;
  readonly rows: RowAccount;
  readonly faults: readonly ColumnFaults[];
  readonly notes: readonly string[];
  /** Why its new deliveries may not be published. A release has none. */
  readonly objections?: readonly string[] | undefined;
  /** The deliveries that were published against an objection. */
  readonly accepted?: readonly string[] | undefined;
  /** The deliveries that were left out for want of their marker, or the doubt about which snapshot is current. */
  readonly waiting?: readonly string[] | undefined;
  /** What its freshness is judged by. */
  readonly newest?: string | undefined;
  /** What the run had to guess. */
  readonly warnings?: readonly string[] | undefined;
  /** The folder of the index of its files. In format 1, it may also hold a cleaned copy. */
  readonly path: string;
  /** The folder of rejected rows and bad values, if there were any. */
  readonly rejectsPath?: string | undefined;
  /** That folder's files. Format 1 does not record them. */
  readonly folders?: readonly StoredFolder[] | undefined;
  /** The files of its copies. Releases share them one by one. */
  readonly copies?: readonly FileStamp[] | undefined;
}
