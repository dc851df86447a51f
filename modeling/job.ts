/** A value in a query's result: a date is `YYYY-MM-DD`, and a whole number beyond 2^53 is text. */
export type Cell = string | number | boolean | null | Cell[] | { [field: string]: Cell };

export interface ResultSet {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
  /** The places of each decimal column, where the result has one. A number does not remember them. */
  readonly scales?: readonly (number | null)[] | undefined;
}

/** The column in which a `scan` gives each row's file, as its index in the list. */
export const FILE_INDEX = '_file';
/** The column that a `number` step adds. */
export const ROW_NUMBER = '_number';
/** How a folder's name spells a null partition value. */
export const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

/** A file, pinned to the state in which it was listed. */
export interface StoredFile {
  readonly location: string;
  readonly size: number;
  /** Changes whenever the content does. */
  readonly etag: string;
}

/** The number by which Iceberg knows a column, or a part of one. */
export interface FieldId {
  readonly name: string;
  readonly id: number;
  readonly parts: readonly FieldId[];
}

/** One instruction to an engine. A step with a `name` offers a relation of that name to the steps after it. */
export type Step =
  /** Parquet files of one schema. */
  | {
      readonly kind: 'scan';
      readonly name: string;
      readonly files: readonly StoredFile[];
      /** Has DuckDB offer these columns under other names. */
      readonly renames?: readonly (readonly [stored: string, offered: string])[];
    }
  | { readonly kind: 'view'; readonly name: string; readonly sql: string }
  /** A view that is computed once, for SQL that later steps read more than once. */
  | { readonly kind: 'cache'; readonly name: string; readonly sql: string }
  /** The rows of `sql`, numbered from 1 in ascending binary order of `orderBy`, nulls last. */
  | { readonly kind: 'number'; readonly name: string; readonly sql: string; readonly orderBy: readonly string[] }
  /** Writes Parquet files into a new folder. */
  | {
      readonly kind: 'write';
      readonly sql: string;
      readonly location: string;
      readonly partitionBy?: readonly string[];
      readonly fieldIds?: readonly FieldId[] | undefined;
      /** Has DuckDB store each whole number as its difference from the one before, which is small if they are sorted. */
      readonly asDifferences?: boolean;
      /** Has DuckDB write one file, however large, with these remarks in its footer. */
      readonly remarks?: Readonly<Record<string, string>>;
      /** Returns the number of rows that the writer was given, as a query would. */
      readonly counted?: boolean;
    }
  /** Returns its rows, which must be few. */
  | { readonly kind: 'query'; readonly sql: string };

export function toObjects({ columns, rows }: ResultSet): Record<string, Cell>[] {
  return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index] ?? null])));
}

/** The only cell of a result, as a number. A sum over no rows is 0. */
export function onlyNumber(result: ResultSet | undefined): number {
  return Number(result?.rows[0]?.[0] ?? 0);
}

/** A number where that loses nothing, and its text otherwise. */
export function exactNumber(text: string): number | string {
  const value = Number(text);
  const digits = text
    .replace(/(\.\d*?)0+$/, '$1')
    .replace(/\D/g, '')
    .replace(/^0+/, '');
  const isExact = /^-?\d+(\.0*)?$/.test(text) ? Number.isSafeInteger(value) : digits.length <= 15;
  return isExact ? value : text;
}
