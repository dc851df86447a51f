// The marks of personal data. No message may quote a value of a column that has one.
import { foldName } from '../common/names';
import type { ResultSet } from './job';

export interface Marks {
  /** The column holds the identifier of this subject, such as `customer`. */
  readonly identifies?: string | undefined;
  /** The column holds personal data. On a table's column, `false` says that it holds none, whatever it comes from. */
  readonly personal?: boolean | undefined;
}

export function isMarked(column: Marks | undefined): boolean {
  return column?.identifies !== undefined || column?.personal === true;
}

/** Only the marks that a column has, to spread into a record of it. */
export function marksOf({ identifies, personal }: Marks): Marks {
  return { ...(identifies !== undefined && { identifies }), ...(personal === true && { personal }) };
}

/** A column's description with its marks in front, where a catalog that cuts long comments keeps them. */
export function commentOf(column: Marks & { readonly description?: string | undefined }): string | undefined {
  if (!isMarked(column)) return column.description;
  const mark = column.identifies === undefined ? '[personal]' : `[identifies ${column.identifies}]`;
  return column.description ? `${mark} ${column.description}` : mark;
}

/** Stands in a message for a value of a marked column. */
export const HIDDEN = '(hidden)';

interface Owner {
  readonly columns: Readonly<Record<string, Marks>>;
}

export function hasMarks(owner: Owner | undefined): boolean {
  return Object.values(owner?.columns ?? {}).some(isMarked);
}

/** A column's value as a message may quote it. */
export function quotable(column: Marks | undefined, value: string): string {
  return isMarked(column) ? HIDDEN : value;
}

/** A result in which these columns show only whether they are null. */
export function withHiddenColumns(result: ResultSet, isHidden: (name: string, index: number) => boolean): ResultSet {
  const hidden = result.columns.map(isHidden);
  const rows = result.rows.map((row) => row.map((cell, index) => (hidden[index] && cell !== null ? HIDDEN : cell)));
  return {
    ...result,
    rows,
    ...(result.scales && { scales: result.scales.map((scale, index) => (hidden[index] ? null : scale)) }),
  };
}

/** A text whose paths do not show the values of marked columns, as a folder `customer_id=17` would. */
export function withoutFolderValues(text: string, owners: readonly Owner[]): string {
  const marked = owners.flatMap(({ columns }) => Object.keys(columns).filter((name) => isMarked(columns[name])));
  if (marked.length === 0) return text;
  const names = new Set(marked.map(foldName));
  return text.replace(/(?<=^|[/\s:"])([^/\s:"=]+)=[^/\n]*(?=\/)/g, (folder, name: string) =>
    names.has(foldName(name)) ? `${name}=${HIDDEN}` : folder,
  );
}
