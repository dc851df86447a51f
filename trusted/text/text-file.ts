import { RefineryError } from '../../common/errors';
import type { Scratch } from '../../common/scratch';
import { escapeGlob } from '../../engines/duckdb/duckdb-engine';
import type { SourceFile, Store } from '../../lake/stores/store';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { FILE_INDEX } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import { type Layout, type OpenedFile, TEXT_ROW } from '../files/opened-file';
import type { ReadOptions } from '../values/conventions';
import { STRING } from '../values/value-sql';
import { FileFault, type Utf8Text } from './decode';

export interface TextContext {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly options: ReadOptions;
  readonly signal?: AbortSignal | undefined;
}

/** One CSV or JSON file, with what is needed to read it. */
export interface TextFile {
  readonly context: TextContext;
  readonly source: SourceDefinition;
  readonly matcher: ColumnMatcher;
  readonly file: SourceFile;
  readonly text: Utf8Text;
}

/** What a format finds of a file. */
export type Opening = Omit<OpenedFile, 'file'>;

/** Undefined if the text turns out not to be UTF-8. */
export type Opener = (file: TextFile) => Promise<Opening | undefined>;

export const NO_ROWS: Opening = { dialect: 'empty', hasRows: false, names: [], layout: { fields: {} } };

/** Text fields for these columns. Their names in a query are their own. */
export function textLayout(columns: readonly string[]): Layout {
  return { fields: Object.fromEntries(columns.toSorted().map((name) => [name, { name, type: STRING }])) };
}

export function pathList(paths: readonly string[]): string {
  return duckdbDialect.array(paths.map((path) => duckdbDialect.literal(escapeGlob(path))));
}

/** The bookkeeping columns of rows that DuckDB parsed itself. */
export function wellFormedRow(line: string | undefined): string {
  return `cast(${line ? '0' : 'file_index'} as int) as ${FILE_INDEX}, cast(${line ?? 'null'} as bigint) as ${TEXT_ROW.line},
    cast(null as varchar) as ${TEXT_ROW.fault}, cast(null as varchar) as ${TEXT_ROW.text}`;
}

export async function namingFile<Result>({ location }: SourceFile, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof FileFault
      ? new RefineryError('input', `${location} cannot be read: ${error.message}.`)
      : error;
  }
}
