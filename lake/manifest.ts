import type { ColumnType } from '../modeling/column-types';
import type { TableDefinition, TableKind } from '../modeling/definitions';
import type { ResultSet } from '../modeling/job';
import { columnsOf, surrogateKeyOf } from '../modeling/plan';

// Every `path` is relative to the model's folder, so a lake can be moved or copied.

export interface ColumnRecord {
  readonly name: string;
  readonly type: ColumnType;
  readonly description?: string | undefined;
  readonly references?: string | undefined;
}

/** What a table is, apart from where its rows are. */
export interface TableShape {
  readonly kind: TableKind;
  readonly description?: string | undefined;
  readonly columns: readonly ColumnRecord[];
  readonly grain: readonly string[];
  readonly surrogateKey?: string | undefined;
  readonly partitionBy: readonly string[];
}

/** A folder of Parquet files, written once by one attempt. */
export interface TableVersion {
  readonly path: string;
  readonly rows: number;
  readonly files: number;
  readonly bytes: number;
}

export interface TableRecord extends TableShape, TableVersion {
  /** Covers the definition and its checks. */
  readonly definition: string;
  /** Covers `definition` and everything that the table is built from. */
  readonly fingerprint: string;
}

/** Where a source's rows went: read = kept + superseded + duplicate + rejected. */
export interface RowAccount {
  readonly read: number;
  readonly kept: number;
  readonly superseded: number;
  readonly duplicate: number;
  readonly rejected: number;
}

export interface ColumnFaults {
  readonly column: string;
  /** Rows rejected over a required column, or values set to null in an optional one. */
  readonly count: number;
  /** Of how many values; for a required column, of how many rows. */
  readonly of: number;
  readonly rejects: boolean;
  readonly example: string | null;
}

export interface SourceRecord {
  readonly location: string;
  readonly fingerprint: string;
  readonly files: number;
  readonly bytes: number;
  readonly rows: RowAccount;
  readonly faults: readonly ColumnFaults[];
  readonly notes: readonly string[];
  /** The folder that holds the list of pinned files and, where one was needed, a cleaned copy. */
  readonly path: string;
  /** The folder of rejected rows and bad values, if there were any. */
  readonly rejectsPath?: string | undefined;
}

export interface CheckResult {
  readonly table: string;
  readonly name: string;
  readonly failures: number;
  readonly detail?: string | undefined;
  readonly sample?: ResultSet | undefined;
}

export interface NamedNumber {
  readonly name: string;
  readonly value: number;
}

export interface AuditResults {
  readonly checks: readonly CheckResult[];
  readonly metrics: readonly NamedNumber[];
  readonly sanity: readonly NamedNumber[];
}

/** One release, at `_releases/<release>.json`. Never changed once written. */
export interface Manifest extends AuditResults {
  readonly model: string;
  readonly release: string;
  readonly previous: string | null;
  readonly createdAt: string;
  readonly engine: string;
  readonly fingerprint: string;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly tables: Readonly<Record<string, TableRecord>>;
}

export interface KeyMapRecord {
  readonly path: string;
  readonly grain: readonly string[];
}

/** `_current.json`, the only file that is ever replaced to change what readers see. */
export interface Pointer {
  readonly release: string | null;
  /** Grows with every commit, rollback and restore. A commit needs the value that its run started from. */
  readonly sequence: number;
  /** The kept releases, oldest first. */
  readonly history: readonly string[];
  /** The newest key map of each table. A rollback leaves these alone, so no published key is ever reused. */
  readonly keys: Readonly<Record<string, KeyMapRecord>>;
}

export function publishedRecords(manifest: Pick<Manifest, 'tables'> | undefined): [string, TableRecord][] {
  return Object.entries(manifest?.tables ?? {}).filter(([, table]) => table.kind !== 'intermediate');
}

export function shapeOf(table: TableDefinition): TableShape {
  return {
    kind: table.kind,
    description: table.description,
    columns: columnsOf(table).map(([name, { type, description, references }]) => ({
      name,
      type,
      description,
      references,
    })),
    grain: table.grain,
    surrogateKey: surrogateKeyOf(table)?.column,
    partitionBy: table.partitionBy ?? [],
  };
}
