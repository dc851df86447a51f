import { partitionValues } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import type { Field } from '../../modeling/column-types';
import type { SourceCode } from '../source-notice';
import type { ColumnMatcher } from './match-columns';

/** How a file stores the declared columns. Files with equal layouts are read by one scan. */
export interface Layout {
  /** A column that is left out comes from the folder names, or is null. */
  readonly fields: Readonly<Record<string, Field>>;
  readonly hasOldCalendar?: boolean | undefined;
  /** Spark cannot open the file. */
  readonly needsDuckDb?: boolean | undefined;
  /** For a table's file, in place of folder names: the table's columns whose values its partition gives. */
  readonly partitions?: Readonly<Record<string, Field>> | undefined;
  /** Some of its rows were deleted from its table, so it is never read in place. */
  readonly hasDeletes?: boolean | undefined;
  /** Its columns that have one of Refinery's own names. It is then never read in place. */
  readonly clashingNames?: readonly string[] | undefined;
  /** It is a scrubbed copy, whose rows also say what was erased in them. */
  readonly isScrubbed?: true | undefined;
}

/** The columns that the rows of text files have beside their fields. */
export const TEXT_ROW = { line: '_line', fault: '_unparsed', text: '_text' } as const;

/** How DuckDB reads some text as rows. */
export interface TextReader {
  /** Equal for files that one query can read. */
  readonly id: string;
  /** UTF-8 on this machine. */
  readonly path: string;
  /** A query with the layout's fields, `FILE_INDEX` and `TEXT_ROW`. It is slower `withLines`, which takes one path. */
  select(paths: readonly string[], withLines: boolean): string;
  /** What to do if that query finds the text less well formed than it looked. */
  readonly fallBack?: () => Promise<OpenedFile>;
}

/** Something that had to be guessed about a file. */
export interface Guess {
  readonly code: SourceCode;
  /** The rest of a sentence that starts with the file's location. */
  readonly finding: string;
}

/** Files of equality deletes that one scan can read. */
export interface OpenedEquality {
  readonly paths: readonly string[];
  /** Each column as they store it and as the data file does. If that lacks it, its value is `constant` or null. */
  readonly pairs: readonly {
    readonly deleted: Field;
    readonly stored: Field | undefined;
    readonly constant: string | undefined;
  }[];
}

/** A table's file and its deletes, on this machine. */
export interface OpenedDeletes {
  readonly dataPath: string;
  readonly positionPaths: readonly string[];
  /** The positions in its deletion vectors, as CSV. */
  readonly vectorPath: string | undefined;
  readonly equalities: readonly OpenedEquality[];
}

/** The columns that the rows of a scrubbed copy have beside those: the identifying columns that were erased, and `ERASED`. */
export const SCRUBBED_ROW = { identifiers: '_lost', hash: '_was' } as const;

/** What was taken out of a scrubbed copy, and still counts when it is read. */
export interface TakenOut {
  readonly removed: number;
  /** By column: in how many rows it was erased. */
  readonly erased: Readonly<Record<string, number>>;
  readonly hadFaults?: true | undefined;
  /** By column: what the values showed of how the file writes numbers and dates. */
  readonly signs: Readonly<Record<string, number>>;
}

/** A Trusted file that has been opened, and not yet read. */
export interface OpenedFile {
  readonly file: SourceFile;
  readonly dialect: string;
  readonly hasRows: boolean;
  /** All the column names that it uses. */
  readonly names: readonly string[];
  readonly layout: Layout;
  /** Absent for Parquet. */
  readonly text?: TextReader | undefined;
  readonly deletes?: OpenedDeletes | undefined;
  readonly takenOut?: TakenOut | undefined;
  readonly guesses?: readonly Guess[] | undefined;
  /** What may explain a column that is missing. */
  readonly hint?: string | undefined;
}

/** The values of declared columns that a path's folder names give. */
export function folderValuesOf(path: string, matcher: ColumnMatcher): Record<string, string | null> {
  return Object.fromEntries(
    [...partitionValues(path)].flatMap(([name, value]) => {
      const column = matcher.columnOf(name);
      return column === undefined ? [] : [[column, value] as const];
    }),
  );
}

/** What a file with rows lacks. */
export interface Gaps {
  readonly columns: readonly string[];
  /** The file's own names, and whatever else may explain it. */
  readonly names: readonly string[];
  readonly hint?: string | undefined;
  readonly lacksAll: boolean;
}
