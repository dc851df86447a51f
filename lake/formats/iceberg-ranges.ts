// What a manifest says of a column's values in one file, which can show that an equality delete misses that file.
import type { DataType } from '../../modeling/column-types';

type ById<Value> = readonly { readonly key: number; readonly value: Value }[] | null;

export interface Statistics {
  readonly lower_bounds?: ById<Buffer>;
  readonly upper_bounds?: ById<Buffer>;
  readonly null_value_counts?: ById<bigint>;
}

/** Text is held with one character for each byte, so that it sorts as Iceberg sorts it. */
type Bound = bigint | string;

export interface Range {
  readonly lowest: Bound | undefined;
  readonly highest: Bound | undefined;
  readonly mayHaveNull: boolean;
}

export function statisticOf<Value>(values: ById<Value> | undefined, id: number): Value | undefined {
  return values?.find(({ key }) => key === id)?.value;
}

/** A big-endian integer in two's complement, as a decimal's digits are stored. */
export function signedInteger(bytes: Buffer): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
}

/** Other types give no bound: those of floats leave out NaN, and writers disagree on the order of UUIDs. */
function boundOf(bytes: Buffer | undefined, type: DataType | undefined): Bound | undefined {
  if (!bytes || !type) return undefined;
  if (type.kind === 'string') return bytes.toString('latin1');
  if (type.kind === 'decimal') return signedInteger(bytes);
  // A shorter bound of a timestamp is in days, from when the column was a date.
  const isInteger = ['int', 'bigint', 'date'].includes(type.kind) || (type.kind === 'timestamp' && bytes.length === 8);
  return isInteger ? signedInteger(Buffer.from(bytes).reverse()) : undefined;
}

export function rangeOf(statistics: Statistics, id: number, type: DataType | undefined): Range {
  return {
    lowest: boundOf(statisticOf(statistics.lower_bounds, id), type),
    highest: boundOf(statisticOf(statistics.upper_bounds, id), type),
    mayHaveNull: statisticOf(statistics.null_value_counts, id) !== 0n,
  };
}

function isBelow({ highest }: Range, { lowest }: Range): boolean {
  return highest !== undefined && lowest !== undefined && highest < lowest;
}

export function mayShareValue(first: Range | undefined, second: Range | undefined): boolean {
  if (!first || !second || (first.mayHaveNull && second.mayHaveNull)) return true;
  return !isBelow(first, second) && !isBelow(second, first);
}
