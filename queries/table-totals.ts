import { isIdName } from '../common/names';
import type { ColumnRecord, Manifest, TableShape } from '../lake/releases/manifest';
import { isInteger, isNumeric, parseType } from '../modeling/column-types';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Cell } from '../modeling/job';
import { isMarked } from '../modeling/marks';
import { isNoise } from './same-values';

/** By name: a number in the earlier release, and in the later one. */
export type Changes = Record<string, { readonly before: Cell; readonly after: Cell }>;

/** The columns of a release's table that foreign keys point at. */
export function referencedColumns({ tables }: Pick<Manifest, 'tables'>, table: string): string[] {
  return Object.values(tables)
    .flatMap(({ columns }) => columns)
    .flatMap(({ references }) => (references?.startsWith(`${table}.`) ? references.slice(table.length + 1) : []));
}

/** A whole number with the name of an id. No key need be declared for it, as for an order's id in its lines. */
function looksLikeId({ name, type }: ColumnRecord): boolean {
  return isInteger(parseType(type)) && isIdName(name);
}

/** The columns of numbers that are no keys or ids. A marked one is left out, since two sums can tell one person's value. */
export function summedColumns(table: TableShape, referenced: readonly string[]): string[] {
  const keys = [table.surrogateKey, ...table.grain, ...table.partitionBy, ...referenced];
  return table.columns
    .filter((column) => !isMarked(column) && !looksLikeId(column))
    .filter(({ name, type, references }) => isNumeric(parseType(type)) && !references && !keys.includes(name))
    .map(({ name }) => name);
}

/** One row: the count of rows, and then the sum of each column. */
export function totalsSql(relation: string, columns: readonly string[], fn: Dialect): string {
  return `select ${['count(*)', ...columns.map((name) => `sum(${fn.identifier(name)})`)].join(', ')} from ${relation}`;
}

/** A decimal that is too long for a number is text, with as many zeros as its type has places. */
function withoutPadding(cell: Cell): Cell {
  return typeof cell === 'string' && /^-?\d+\.\d+$/.test(cell) ? cell.replace(/\.?0*$/, '') : cell;
}

/** For results whose type is not known. Noise shows as a fraction that fills the digits of a double. */
export function isSameResult(before: Cell, after: Cell): boolean {
  const isLong = (cell: Cell): boolean =>
    typeof cell === 'number' && !Number.isSafeInteger(cell) && Number(cell.toPrecision(14)) !== cell;
  return JSON.stringify(before) === JSON.stringify(after) || ([before, after].some(isLong) && isNoise(before, after));
}

/** The numbers that differ. Those named in `exact` are known to have no noise. */
export function changesOf(
  was: Record<string, Cell>,
  now: Record<string, Cell>,
  exact: readonly string[] = [],
): Changes {
  const pairs = Object.keys({ ...was, ...now }).map(
    (name) => [name, { before: was[name] ?? null, after: now[name] ?? null }] as const,
  );
  return Object.fromEntries(
    pairs.filter(([name, { before, after }]) => {
      const [old, current] = [withoutPadding(before), withoutPadding(after)];
      return exact.includes(name) ? old !== current : !isSameResult(old, current);
    }),
  );
}
