import type { ColumnMatcher } from '../files/match-columns';

/** Where a parser puts what it finds in one file. The rows of a JSON document have no line. */
export interface RowSink {
  readonly matcher: ColumnMatcher;
  /** Text by declared column. The SQL that reads Parquet's text is the only code that interprets it. */
  row(line: number | null, values: Record<string, string | null>): void;
  reject(line: number | null, text: string, reason: string): void;
}

/** Takes a file's lines in order. */
export interface LineParser {
  push(line: string): void;
  /** Returns the column names that the file uses. */
  end(): readonly string[];
}
