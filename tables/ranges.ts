import type { ColumnType } from '../modeling/column-types';
import type { Cell } from '../modeling/job';

export type Range = readonly [low: string | number, high: string | number];
type Bound = Range[0];

/** In the engines' order, which for text is that of its bytes. */
export function compareBounds(first: Bound, second: Bound): number {
  if (typeof first === 'number' && typeof second === 'number') return first - second;
  return Buffer.compare(Buffer.from(String(first)), Buffer.from(String(second)));
}

/** A range that is not known may overlap any. */
export function mayOverlap(first: Range | undefined, second: Range | undefined): boolean {
  return !first || !second || (compareBounds(first[0], second[1]) <= 0 && compareBounds(second[0], first[1]) <= 0);
}

/** Three aggregates for `toRange`. */
export function rangeItems(column: string, type: ColumnType | undefined): string {
  return /^(?:int|bigint|string)$/.test(type ?? '')
    ? `min(${column}), max(${column}), count(*) - count(${column})`
    : 'null, null, null';
}

/** With `nullsMatch`, a null lies in no range. */
export function toRange(
  [low, high, nulls]: readonly (Cell | undefined)[],
  type: ColumnType | undefined,
  nullsMatch: boolean,
): Range | undefined {
  if (low === null || low === undefined || (nullsMatch && nulls !== 0)) return undefined;
  return type === 'string' ? [low as string, high as string] : [Number(low), Number(high)];
}
