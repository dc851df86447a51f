import type { Notice } from '../../common/notices';
import type { CleanedText } from '../../workflows/contract';
import type { DataFile, FileSet } from '../files/data-file';

/** Where a source's rows went: read = kept + superseded + duplicate + deleted + rejected + forgotten. */
export interface RowAccount {
  readonly read: number;
  readonly kept: number;
  readonly superseded: number;
  readonly duplicate: number;
  readonly deleted?: number | undefined;
  readonly rejected: number;
  /** The rows of forgotten people that were left out. */
  readonly forgotten?: number | undefined;
  /** Their other rows, whose personal values are null. Each is also counted above, most often as kept. */
  readonly blanked?: number | undefined;
}

/** What the list of the forgotten did to a source. */
export interface ForgottenRecord {
  /** By subject: how many hashes of the list were applied. */
  readonly list: Readonly<Record<string, number>>;
  /** A hash of those hashes, which shows if the list is later replaced by another. */
  readonly digest: string;
  readonly removed: number;
  readonly blanked: number;
  /** The Trusted files that still hold a forgotten person. */
  readonly files: readonly { readonly location: string; readonly rows: number }[];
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

/** An objection to one delivery that the user overruled with `--accept`. */
export interface Accept {
  readonly delivery: string;
  readonly code: string;
  readonly column?: string | undefined;
  /** A hash of the files that it was about. */
  readonly files: string;
  /** How bad it was. A worse one needs a new accept. */
  readonly size: number;
}

/** A delivery or a file that the user left out with `--skip`. */
export interface Skip {
  readonly name: string;
  /** The path and etag of each of its files. The skip ends when it has any other. */
  readonly files: readonly string[];
}

/** The versions of a source's members for one list of tracked columns, as they were after some delivery. */
export interface StoredVersions {
  /** A hash of their format, of the tracked columns, and of the files and rules that they were made from. */
  readonly id: string;
  /** The time of that delivery. */
  readonly upTo: string;
  readonly files: readonly DataFile[];
}

export interface SourceRecord {
  readonly location: string;
  readonly fingerprint: string;
  readonly files: number;
  readonly bytes: number;
  readonly rows: RowAccount;
  readonly faults: readonly ColumnFaults[];
  readonly cleanedText?: CleanedText | undefined;
  /** Absent if the list has nobody whom the source could hold. */
  readonly forgotten?: ForgottenRecord | undefined;
  /** What listing and reading the source found, at the default levels. */
  readonly notices: readonly Notice[];
  /** Formats 1 and 2 have none. */
  readonly accepts?: readonly Accept[] | undefined;
  readonly skips?: readonly Skip[] | undefined;
  /** A hash of the source's `files` and `marker`, if it has either. Formats 1 and 2 have none. */
  readonly fileChoice?: string | undefined;
  /** The paths of the retained copies that this release found to be replaced by newer files. */
  readonly replacedCopies?: readonly string[] | undefined;
  /** The time that its freshness is judged by. */
  readonly newest?: string | undefined;
  /** The folder of the index of its files. In format 1, it may also hold a cleaned copy. */
  readonly path: string;
  /** The folder of an earlier index, if its own holds only the difference from that one. */
  readonly basePath?: string | undefined;
  /** The list of rejected rows and bad values, if there were any. */
  readonly rejects?: FileSet | undefined;
  /** The Parquet files that hold its converted or deduplicated rows. Releases share them one by one. */
  readonly convertedFiles?: readonly DataFile[] | undefined;
  /** They spare reading its old deliveries again. */
  readonly versions?: readonly StoredVersions[] | undefined;
}
