import type { ColumnType } from '../modeling/column-types';
import type { Cell } from '../modeling/job';

/** The least and the greatest value of a column, both included. */
export type Range = readonly [low: string | number, high: string | number];
type Bound = Range[0];

/** In the engines' order, which for text is that of its bytes. */
export function compareBounds(first: Bound, second: Bound): number {
  if (typeof first === 'number' && typeof second === 'number') return first - second;
  return Buffer.compare(Buffer.from(String(first)), Buffer.from(String(second)));
}

/** A range that is not known may overlap any. */
export function mayOverlap(first: Range | undefined, second: Range | undefined): boolean {
  if (!first || !second) return true;
  const [firstLow, firstHigh] = first;
  const [secondLow, secondHigh] = second;
  return compareBounds(firstLow, secondHigh) <= 0 && compareBounds(secondLow, firstHigh) <= 0;
}

/** The smallest range that holds both. */
export function spanOf([firstLow, firstHigh]: Range, [secondLow, secondHigh]: Range): Range {
  const low = compareBounds(firstLow, secondLow) <= 0 ? firstLow : secondLow;
  const high = compareBounds(firstHigh, secondHigh) >= 0 ? firstHigh : secondHigh;
  return [low, high];
}

/** How many items `rangeItems` selects. */
export const RANGE_ITEM_COUNT = 3;

/** Select items for `toRange`: a column's minimum, its maximum and its number of nulls. Only some types get a range. */
export function rangeItems(column: string, type: ColumnType | undefined): string {
  return /^(?:int|bigint|string)$/.test(type ?? '')
    ? `min(${column}), max(${column}), count(*) - count(${column})`
    : 'null, null, null';
}

/** Reads what `rangeItems` selected. With `nullsMatch`, a null equals a null, so a column that has one gets no range. */
export function toRange(
  [low, high, nulls]: readonly (Cell | undefined)[],
  type: ColumnType | undefined,
  nullsMatch: boolean,
): Range | undefined {
  if (low === null || low === undefined || (nullsMatch && nulls !== 0)) return undefined;
  return type === 'string' ? [low as string, high as string] : [Number(low), Number(high)];
}
