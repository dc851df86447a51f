// What is proved of an incremental table: each slice depends only on the same slice of some inputs, and on lookups.
import type { Comparison } from './join-conditions';

/** An input whose rows each belong to one slice. */
export interface SlicedInput {
  readonly relation: string;
  /** Its column for each of the table's partition columns. */
  readonly by: readonly string[];
  /** The columns that the SQL reads. */
  readonly reads: readonly string[];
}

/** A join condition between a column of a sliced input and a column of a lookup. */
export interface Match extends Pick<Comparison, 'operator' | 'whenNull'> {
  readonly slicedColumn: string;
  readonly lookupColumn: string;
}

/** How a sliced input finds its rows of a lookup. A row of the lookup affects only the sliced rows that it matches. */
export interface LookupJoin {
  /** The sliced input. */
  readonly relation: string;
  /** Equalities come first. */
  readonly matches: readonly Match[];
}

/** An input that any slice may read whole, such as a dimension. */
export interface Lookup {
  readonly relation: string;
  /** The columns whose values affect the result, apart from deciding which rows match. */
  readonly reads: readonly string[];
  /** Without it, a change to any row of the lookup may affect any slice. */
  readonly joinedFrom?: LookupJoin | undefined;
}

export interface Proof {
  readonly sliced: readonly SlicedInput[];
  readonly lookups: readonly Lookup[];
}

/** The message names the construct that stands in the way, and says what to do about it. */
export class Unprovable extends Error {}

export function mergeProofs(proofs: readonly Proof[]): Proof {
  return {
    sliced: proofs.flatMap(({ sliced }) => sliced),
    lookups: proofs.flatMap(({ lookups }) => lookups),
  };
}
