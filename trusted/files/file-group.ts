import type { SourceFile } from '../../lake/stores/store';
import type { Field } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';

export interface DatedFile extends SourceFile {
  readonly extraction: number;
  /** Values of declared columns that the file's folder names give. */
  readonly folderValues: Readonly<Record<string, string | null>>;
}

/** Files that one scan can read, because they store the declared columns alike. */
export interface FileGroup {
  readonly files: readonly DatedFile[];
  /** How each declared column is stored. One that is left out comes from the folder names, or is null. */
  readonly fields: Readonly<Record<string, Field>>;
  /** For CSV and JSON: the Parquet files that their rows were parsed into. */
  readonly parsed?: readonly StoredFile[];
}

/** What one file holds, whatever its format. */
export interface FileContent {
  readonly file: DatedFile;
  readonly rows: number;
  readonly names: readonly string[];
  /** The declared columns among `names`. */
  readonly columns: readonly string[];
}

/** Columns that parsed CSV and JSON carry beside the declared ones. */
export const PARSED = { file: '_parsed_file', line: '_line', fault: '_fault', text: '_text' } as const;
