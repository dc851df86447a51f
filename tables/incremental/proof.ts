// What is proved of an incremental table: each slice depends only on the same slice of some inputs, and on lookups.
import type { Dialect } from '../../modeling/dialects/dialect';
import type { Comparison } from './join-conditions';

/** A value of each row of an input: a column's name, or DuckDB's SQL over its columns. */
export type RowValue = string | { readonly sql: string };

export function isColumn(value: RowValue): value is string {
  return typeof value === 'string';
}

/** The value is computed for rows that the table's own SQL filters out too, so it is null where it would fail. */
export function sqlOf(value: RowValue, fn: Dialect): string {
  return isColumn(value) ? fn.identifier(value) : `try(${value.sql})`;
}

/** An input whose rows each belong to one slice. */
export interface SlicedInput {
  readonly relation: string;
  /** Its value for each of the table's partition columns. */
  readonly by: readonly RowValue[];
  /** The columns that the SQL reads. */
  readonly reads: readonly string[];
}

/** A join condition between a value of a sliced input and a value of a lookup. */
export interface Match extends Pick<Comparison, 'operator' | 'whenNull'> {
  readonly slicedValue: RowValue;
  readonly lookupValue: RowValue;
}

/** How a sliced input finds its rows of a lookup. A row of the lookup affects only the sliced rows that it matches. */
export interface LookupJoin {
  /** The sliced input or, with `through`, another lookup. */
  readonly relation: string;
  /** Equalities come first. */
  readonly matches: readonly Match[];
  /** How that other lookup is joined in its turn. */
  readonly through?: LookupJoin | undefined;
}

/** An input that any slice may read whole, such as a dimension. */
export interface Lookup {
  readonly relation: string;
  /** The columns whose values affect the result, apart from deciding which rows match. */
  readonly reads: readonly string[];
  /** Without it, a change to any row of the lookup may affect any slice. */
  readonly joinedFrom?: LookupJoin | undefined;
  /** Why it has no `joinedFrom`, in words that follow "because". */
  readonly why?: string;
}

/** How far along one partition column a window reads, from the slice of the current row. */
export interface Frame {
  /** The place of the column in `partitionBy`. */
  readonly column: number;
  readonly order: 'date' | 'int' | 'string';
  readonly nullIsGreatest: boolean;
  /** A distance is a difference of values (of days, for dates), or a count of the slices that have rows. */
  readonly unit: 'values' | 'slices';
  /** The distance towards lesser values. Null is no limit. */
  readonly below: number | null;
  readonly above: number | null;
}

export interface Origin {
  readonly relation: string;
  readonly value: RowValue;
  /** The way to the input's scan. Two values with one path come from one row. */
  readonly path: string;
}

export interface Proof {
  /** The frames of each operator whose windows cross slices. One that reads another's result comes before it. */
  readonly windows: readonly (readonly Frame[])[];
  readonly sliced: readonly SlicedInput[];
  readonly lookups: readonly Lookup[];
  /** The table's columns that are untouched columns of a sliced input. */
  readonly copies?: Readonly<Record<string, Origin>>;
}

/** The message names the construct that stands in the way, and says what to do about it. */
export class Unprovable extends Error {}

export function mergeProofs(proofs: readonly Partial<Proof>[]): Proof {
  return {
    windows: proofs.flatMap(({ windows = [] }) => windows),
    sliced: proofs.flatMap(({ sliced = [] }) => sliced),
    lookups: proofs.flatMap(({ lookups = [] }) => lookups),
  };
}
