// What a worker and its DuckDB process say to each other.
import type { ResultSet } from '../../modeling/job';

/** The settings of a DuckDB instance, by DuckDB's names. */
export type InstanceSettings = Readonly<Record<string, string>>;

/** A connection is opened by its first statement, and runs one at a time. */
export type Request =
  | { readonly kind: 'execute'; readonly connection: number; readonly sql: string }
  | { readonly kind: 'interrupt' | 'progress' | 'close'; readonly connection: number };

export type Reply =
  | { readonly kind: 'result'; readonly connection: number; readonly result: ResultSet }
  /** `refused` is DuckDB's answer to the statement. With `unavailable`, the statement never reached it. */
  | { readonly kind: 'refused' | 'unavailable'; readonly connection: number; readonly message: string }
  | { readonly kind: 'progress'; readonly connection: number; readonly percentage: number };
