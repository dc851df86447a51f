import type { NoticeLevels } from '../common/notices';
import type { ColumnType } from './column-types';
import type { Dialect } from './dialects/dialect';

export type DateOrder = 'dmy' | 'mdy';
export type DecimalMark = 'point' | 'comma';
export type EpochUnit = 'days' | 'seconds' | 'millis' | 'micros' | 'nanos';

/** How values are written in the files. An option on a column overrides the same option on its source. */
export interface ValueOptions {
  /** Whether the day or the month comes first in a date such as 01/02/2024. */
  readonly dateOrder?: DateOrder | undefined;
  /** A pattern such as `dd MMM yy HH:mm`, for dates that Refinery does not recognise by itself. */
  readonly dateFormat?: string | undefined;
  /** The zone of times that name none, and of the day on which an instant falls. Default: UTC. */
  readonly timeZone?: string | undefined;
  /** Whether the point or the comma marks the decimals in a number such as 1.234 or 1,234. */
  readonly decimalMark?: DecimalMark | undefined;
  /** What a number counts since 1970, in a date or timestamp column. */
  readonly epochUnit?: EpochUnit | undefined;
  /** Texts that mean null, in addition to a blank and `\N`. */
  readonly nullValues?: readonly string[] | undefined;
  /** With `false`, text stays as it is: it is not trimmed, and only `nullValues` makes it null. */
  readonly trim?: boolean | undefined;
}

/** How a source's files are written. What you leave out is detected in each file, where that is conclusive. */
export interface FileOptions {
  /** Which files to read: globs over the path below the source, or a regular expression. A glob with `!` excludes. */
  readonly files?: string | readonly string[] | RegExp | undefined;
  /** The format of the files. */
  readonly format?: 'parquet' | 'csv' | 'json' | undefined;
  /** The character between the fields of a CSV file. */
  readonly delimiter?: string | undefined;
  /** For CSV without a header: the names of its fields, or `false` if they are the declared columns in order. */
  readonly header?: boolean | readonly string[] | undefined;
  /** The character around quoted fields, or `false` if quotes are plain text. */
  readonly quote?: string | false | undefined;
  /**
   * How a CSV file escapes a quote. `double` is the standard's `""`, `backslash-in-quotes` is Spark's way, and
   * `backslash` is Postgres's and Redshift's.
   */
  readonly escape?: 'double' | 'backslash-in-quotes' | 'backslash' | undefined;
  /** Where a JSON document keeps its rows, such as `data.items`. With `.`, each document is a row. */
  readonly rowsAt?: string | undefined;
  /** The encoding of text that is not Unicode. */
  readonly encoding?: string | undefined;
}

/** A column of a source. */
export interface SourceColumn extends ValueOptions {
  /** The type that the column's values are converted to. */
  readonly type: ColumnType;
  /** What the column holds. A table's column that passes this one on untouched inherits the description. */
  readonly description?: string;
  /** Rejects a row that has no usable value here. Without it, a bad value becomes null and is counted. */
  readonly required?: boolean;
  /** Allows files that do not have this column. Without it, a missing column fails validation. */
  readonly mayBeAbsent?: boolean;
  /** Other names for the column. Case, accents, spaces and underscores never matter. `address.city` is also a path. */
  readonly aliases?: readonly string[];
  /** Letters that may precede a whole number, as `SKU` does in `SKU0042`. */
  readonly prefix?: string;
  /** The column holds the identifier of this subject, such as `customer`, whom `refinery forget` can erase. */
  readonly identifies?: string | undefined;
  /** The column holds personal data of the subject that the row identifies, and is erased with them. */
  readonly personal?: boolean | undefined;
  /** The smallest number allowed. A smaller one is a bad value. */
  readonly min?: number;
  /** In a Debezium feed with no schema: the column holds decimals in base64, with this many places. */
  readonly base64Scale?: number;
  /**
   * The text between the items of a list. Text is split on it for an array column, and an array is joined with it for a
   * string column.
   */
  readonly separator?: string;
  /**
   * Fills the column with the path of the row's file below the source, the row's place in that file, or the time of its
   * delivery. The column is then not read from the files.
   */
  readonly from?: 'file' | 'line' | 'deliveredAt';
  /** Computes the column from the row's other columns, as in `year(data)`. It is then not read from the files. */
  readonly sql?: string | ((context: { readonly fn: Dialect }) => string);
}

/** How to read a feed of inserts, updates and deletes. */
export interface Changes {
  /** The columns that order a key's changes, computed ones too. A null comes first, as the rows of a first load do. */
  readonly order: readonly string[];
  /** The column with the time of a change, which history uses. Default: the first of `order`, if that is a time. */
  readonly time?: string | undefined;
  /** SQL that is true of a delete, such as `op = 'D'`. */
  readonly deleted?: string | undefined;
  /** At one position in `order`, a delete comes before any other change. Otherwise the two are a tie. */
  readonly deletesFirst?: boolean | undefined;
  /** SQL that is true of a truncate. It needs no key, and deletes every member whose last change is before it. */
  readonly truncated?: string | undefined;
  /** The placeholder that the feed writes in place of a value that did not change. */
  readonly asBefore?: string | undefined;
}

/** The feeds that need no `changes`, since the tool that writes them is known. */
export type FeedPreset = 'debezium' | 'dms' | 'delta-changes';

/** How old a source may be. Ages are written as `90m`, `26h` or `3d`. */
export interface Freshness {
  /** The age past which a run warns. */
  readonly warnAfter?: string | undefined;
  /** The age past which a run fails. */
  readonly failAfter?: string | undefined;
  /** The date or timestamp column whose newest value counts. Default: the newest delivery's time. */
  readonly column?: string | undefined;
}

/** A source with nothing left out. */
export interface SourceDefinition extends FileOptions, ValueOptions {
  /** The name by which SQL reads the source. By default it is also the name of the source's folder in Trusted. */
  readonly name: string;
  /** What the source holds. */
  readonly description?: string;
  readonly columns: Readonly<Record<string, SourceColumn>>;
  /**
   * The columns that identify the entity that a row describes. With a key, only the rows of the newest delivery that
   * holds the entity count, and identical rows count once. Without one, every row is kept.
   */
  readonly key?: readonly string[];
  /** Where a path says when its file was delivered: the name of a `name=value` folder, or a pattern with groups. */
  readonly deliveredAt?: string | RegExp | undefined;
  /**
   * What a delivery holds. A snapshot holds everything, so a key that it lacks is deleted. The other choices are change
   * feeds. If you leave this out, nothing is deleted.
   */
  readonly arrives?: 'snapshots' | FeedPreset | { readonly changes: Changes } | undefined;
  /** A file, such as `_SUCCESS`, without which a delivery is still on its way and is left out. */
  readonly marker?: string | undefined;
  /** Keeps a copy of every file, so that deliveries which expire from Trusted still count. */
  readonly retain?: boolean | undefined;
  /** How old the source may be before a run warns or fails. */
  readonly freshness?: Freshness | undefined;
  /** The model whose current release holds this source as a table. */
  readonly publishedBy?: string | undefined;
  /** With `publishedBy`, the name of the table to read. Default: the source's name. */
  readonly table?: string | undefined;
  /** Allows the source to have no rows. Without it, an empty source stops the run. */
  readonly mayBeEmpty?: boolean;
  /** Other levels for the notices about this source. They override those of the model and of the run. */
  readonly notices?: NoticeLevels | undefined;
}
