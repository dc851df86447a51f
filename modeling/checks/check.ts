import { fingerprint } from '../../common/fingerprint';
import type { Reconciliation, Severity, Sql } from '../definitions';
import { renderSql } from '../plan';

/** What a check is about. It tells the audit of an incremental table how few files it must read. */
export type CheckKind =
  /** No two rows agree in these columns. */
  | { readonly kind: 'unique'; readonly columns: readonly string[] }
  /** Every row finds its values in these columns of a table, or of a source's relation. */
  | { readonly kind: 'foreignKey'; readonly parent: string; readonly parentColumns: readonly string[] }
  /** Two totals agree. */
  | { readonly kind: 'reconciliation'; readonly totals: Reconciliation }
  /** Each row passes or fails by itself. */
  | { readonly kind: 'eachRow' }
  /** Any other query. */
  | { readonly kind: 'query' };

/** The number of rows in a table of the release. Infinity for anything else. */
export type RowsOf = (table: string) => number;

export type CheckDefinition = CheckKind & {
  readonly table: string;
  /** For people. Two checks may have the same one. */
  readonly name: string;
  readonly severity?: Severity | undefined;
  /** The model's author wrote it. Otherwise it follows from a grain, a key or a required column. */
  readonly isDeclared?: boolean | undefined;
  /** The rows that break the check. None means that it passes. */
  readonly failingRows: Sql;
  /** A cheaper query of one boolean. True proves that the check passes, and anything else proves nothing. */
  readonly surelyPasses?: ((rowsOf: RowsOf) => Sql) | undefined;
};

/** A check of the audit. Its id changes with its SQL, so a stored result always belongs to this very check. */
export type Check = CheckDefinition & { readonly id: string };

export function withId(check: CheckDefinition): Check {
  const id = fingerprint(check.table, check.kind, check.name, renderSql(check.failingRows).text);
  return { ...check, id: id.slice(0, 16) };
}
