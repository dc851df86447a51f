/** `direct`: the value is computed from the column. `indirect`: the column only filters, joins, groups or orders on the way. */
export type LineageKind = 'direct' | 'indirect';

/** A column of a source, or of a table or view of the same model. */
export interface ColumnInput {
  readonly from: 'source' | 'table';
  readonly name: string;
  readonly column: string;
  readonly kind: LineageKind;
  /** The value passes through untouched. */
  readonly isUntouched: boolean;
  /** A direct input whose values are only counted. */
  readonly isCounted?: true;
}

/** One step back from a column. Each input column is listed once, as `direct` if it is both. */
export interface ColumnLineage {
  readonly inputs: readonly ColumnInput[];
  /** Why the plan cannot tell. `inputs` then has every column that may count. */
  readonly unknown?: string | undefined;
}

/** By table or view, and then by column. */
export type ModelLineage = Readonly<Record<string, Readonly<Record<string, ColumnLineage>>>>;
