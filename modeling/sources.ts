import type { NoticeLevels } from '../common/notices';
import type { ColumnType } from './column-types';
import type { Dialect } from './dialects/dialect';

export type DateOrder = 'dmy' | 'mdy';
export type DecimalMark = 'point' | 'comma';
export type EpochUnit = 'days' | 'seconds' | 'millis' | 'micros' | 'nanos';

/** How values are written. A column's own word beats its source's. */
export interface ValueOptions {
  /** How to read 01/02/2024. */
  readonly dateOrder?: DateOrder | undefined;
  /** A pattern such as `dd MMM yy HH:mm`, for dates that are not read by themselves. */
  readonly dateFormat?: string | undefined;
  /** The zone of times that name none, and of the day on which an instant falls. Default: UTC. */
  readonly timeZone?: string | undefined;
  /** How to read 1.234 and 1,234. */
  readonly decimalMark?: DecimalMark | undefined;
  /** What a number counts since 1970, in a date or timestamp column. */
  readonly epochUnit?: EpochUnit | undefined;
  /** Text that means null, beside a blank and `\N`. */
  readonly nullValues?: readonly string[] | undefined;
  /** With `false`, text stays as it is: it is not trimmed, and only `nullValues` makes it null. */
  readonly trim?: boolean | undefined;
}

/** How files are written. What is left out is found from each file, where that is conclusive. */
export interface FileOptions {
  /** The files that count: globs over the path below the source, or a regular expression. A glob with `!` excludes. */
  readonly files?: string | readonly string[] | RegExp | undefined;
  readonly format?: 'parquet' | 'csv' | 'json' | undefined;
  readonly delimiter?: string | undefined;
  /** For CSV without a header: the names of its fields, or `false` if they are the declared columns in order. */
  readonly header?: boolean | readonly string[] | undefined;
  /** The character around quoted fields, or `false` if quotes are plain text. */
  readonly quote?: string | false | undefined;
  /** `double` is the standard's `""`, `backslash-in-quotes` is Spark's, and `backslash` is Postgres's and Redshift's. */
  readonly escape?: 'double' | 'backslash-in-quotes' | 'backslash' | undefined;
  /** Where a JSON document keeps its rows, such as `data.items`. With `.`, each document is a row. */
  readonly rowsAt?: string | undefined;
  /** The encoding of text that is not Unicode. */
  readonly encoding?: string | undefined;
}

export interface SourceColumn extends ValueOptions {
  readonly type: ColumnType;
  /** A table's column that passes this one on untouched inherits it. */
  readonly description?: string;
  /** A row without a usable value here is rejected. Otherwise a bad value becomes null, and is counted. */
  readonly required?: boolean;
  /** The files need not have this column at all. Otherwise its absence fails validation. */
  readonly mayBeAbsent?: boolean;
  /** Other names for the column. Case, accents, spaces and underscores never matter. `address.city` is also a path. */
  readonly aliases?: readonly string[];
  /** Letters that may precede a whole number, as `SKU` does in `SKU0042`. */
  readonly prefix?: string;
  /** The column holds the identifier of this subject, such as `customer`, whom `refinery forget` can erase. */
  readonly identifies?: string | undefined;
  /** The column tells of the subject that the row identifies, and is erased with them. */
  readonly personal?: boolean | undefined;
  /** A smaller number is a bad value. */
  readonly min?: number;
  /** In a Debezium feed with no schema: the column holds decimals in base64, with this many places. */
  readonly base64Scale?: number;
  /** Marks a list. Text is split on it for an array column; an array is joined with it for a string column. */
  readonly separator?: string;
  /** Not in the files: the path of the row's file below the source, the row's place in it, or the time of its delivery. */
  readonly from?: 'file' | 'line' | 'deliveredAt';
  /** Not in the files: computed from the row's other columns, as `year(data)` is. */
  readonly sql?: string | ((context: { readonly fn: Dialect }) => string);
}

/** A feed of inserts, updates and deletes. */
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
  /** The text that a change has in place of a value that is as before. */
  readonly asBefore?: string | undefined;
}

/** The feeds that need no `changes`, since the tool that writes them is known. */
export type FeedPreset = 'debezium' | 'dms' | 'delta-changes';

/** Ages are written as `90m`, `26h` or `3d`. */
export interface Freshness {
  readonly warnAfter?: string | undefined;
  readonly failAfter?: string | undefined;
  /** The date or timestamp column whose newest value counts. Default: the newest delivery's time. */
  readonly column?: string | undefined;
}

export interface SourceDefinition extends FileOptions, ValueOptions {
  readonly name: string;
  readonly description?: string;
  readonly columns: Readonly<Record<string, SourceColumn>>;
  /**
   * The entity that a row describes. With a key, only the rows of the newest delivery that holds the entity count, and
   * identical rows count once. Without one, every row is kept.
   */
  readonly key?: readonly string[];
  /** Where a path says when its file was delivered: the name of a `name=value` folder, or a pattern with groups. */
  readonly deliveredAt?: string | RegExp | undefined;
  /** What a delivery means. A snapshot is everything, so a key that it lacks is deleted. Left out, nothing is deleted. */
  readonly arrives?: 'snapshots' | FeedPreset | { readonly changes: Changes } | undefined;
  /** A file, such as `_SUCCESS`, without which a delivery is still on its way and is left out. */
  readonly marker?: string | undefined;
  /** Keeps a copy of every file, so that deliveries which expire from Trusted still count. */
  readonly retain?: boolean | undefined;
  readonly freshness?: Freshness | undefined;
  /** The model whose current release holds this source as a table. */
  readonly publishedBy?: string | undefined;
  /** That table. Default: the source's name. */
  readonly table?: string | undefined;
  /** No rows is normal for this source, and does not block publishing. */
  readonly mayBeEmpty?: boolean;
  /** Other levels for the notices about this source. They beat the model's. */
  readonly notices?: NoticeLevels | undefined;
}
