import type { NoticeLevels } from '../common/notices';
import type { ColumnType } from './column-types';
import type { Dialect, Literal } from './dialects/dialect';
import type { VersionOptions } from './history';
import type { Marks } from './marks';
import type { SourceDefinition } from './sources';

/** What a definition's SQL is written with. Naming a source or a table here is what makes it a dependency. */
export interface SqlContext {
  readonly source: (name: string) => string;
  readonly table: (name: string) => string;
  /** For checks only: the table's rows in the current release, in today's columns. Empty before its first release. */
  readonly previous: (name: string) => string;
  /** A source's columns with `valid_from` and `valid_to`: a new version of a member whenever a `tracked` one changes. */
  readonly versions: (source: string, tracked: readonly string[], options?: VersionOptions) => string;
  /** A join condition: the row of `versions`, a table or an alias, is the one that was valid at this time. */
  readonly validAt: (versions: string, time: string) => string;
  /** The day that the run builds for, as an SQL date: that of its start in UTC, or `--date`. */
  readonly runDate: string;
  /** Helpers for what DuckDB and Spark spell differently. */
  readonly fn: Dialect;
}

export type Sql = (context: SqlContext) => string;

/** It inherits its marks from the columns that it comes from. `personal: false` says that it tells of no one. */
export interface TableColumn extends Marks {
  readonly type: ColumnType;
  readonly description?: string;
  /** Never null, except in the unknown member. */
  readonly required?: boolean;
  /** A foreign key, as `table.column` or `source.column`. In an array column, every element is checked. Columns that point
   * at the whole of a grain of several columns are checked together. */
  readonly references?: `${string}.${string}`;
  /** What `references: { to, severity }` is completed to, beside `references`. */
  readonly referenceSeverity?: Severity;
  /** The name, or names, that the column had before. Members keep their keys when a column of the grain is renamed. */
  readonly renamedFrom?: string | readonly string[];
}

export interface SurrogateKey<Column extends string = string> {
  readonly column: Column;
  /** SQL over the table's columns that tells members apart for good. Default: the grain. */
  readonly identity?: Readonly<Partial<Record<Column, string>>>;
  /** The identity that a member may have had in earlier builds. A new member takes over the key it had then. */
  readonly formerIdentity?: Readonly<Partial<Record<Column, string>>>;
}

/** A check of severity `warn` that fails is told of, and the release is published. Default: `error`. */
export type Severity = 'error' | 'warn';

/** Passes when its query returns no rows. */
export interface RowCheck {
  readonly name: string;
  readonly severity?: Severity;
  readonly failingRows: Sql;
}

/** Passes when two queries, each of one number, agree. */
export interface Reconciliation {
  readonly name: string;
  readonly severity?: Severity;
  readonly actual: Sql;
  readonly expected: Sql;
  /** The gap allowed, as a share of the expected value: 0.05 is 5%. Default: 1e-9 for floating-point totals, else 0. */
  readonly tolerance?: number;
}

/** The usual checks of a column. The unknown member passes them, and a null all but `required`. */
export interface ColumnCheck {
  /** Default: the column and the rule. */
  readonly name?: string;
  /** Several columns can be `required`, each of them, or `unique` together. */
  readonly column: string | readonly string[];
  readonly required?: boolean;
  readonly values?: readonly (string | number | boolean)[];
  /** A number, or a date or a time as text. The bounds themselves pass, and NaN never does. */
  readonly min?: number | string;
  readonly max?: number | string;
  readonly unique?: boolean;
  /** The whole of each value must match. */
  readonly pattern?: string | RegExp;
  readonly severity?: Severity;
}

/** An `intermediate` table is built and checked like the others, but never published. */
export type TableKind = 'dimension' | 'fact' | 'bridge' | 'intermediate';

export interface TableDefinition<Column extends string = string> {
  readonly name: string;
  /** The name, or names, that the table had before. Its members keep their keys. */
  readonly renamedFrom?: string | readonly string[];
  readonly kind: TableKind;
  readonly description?: string;
  readonly columns: Readonly<Record<Column, TableColumn>>;
  /** The columns that make a row unique. Nulls count as equal. Empty for a table with no unique key. */
  readonly grain: readonly NoInfer<Column>[];
  /** A whole-number column that Refinery fills and keeps stable. The SQL leaves it out. */
  readonly surrogateKey?: NoInfer<Column> | SurrogateKey<NoInfer<Column>>;
  /** A row to add for facts with no member. Columns left out are null; a surrogate key is 0. */
  readonly unknownMember?: Readonly<Partial<Record<NoInfer<Column>, Literal>>>;
  readonly partitionBy?: readonly NoInfer<Column>[];
  /** Builds only the partitions whose inputs changed. `validate` proves that this equals a full build, or refuses. */
  readonly incremental?: boolean;
  /** Its sums are meant to count rows that a join repeats, so there is no `inflated-sum` warning. */
  readonly allowRepeats?: boolean | undefined;
  readonly sql: Sql;
  readonly checks?: readonly (RowCheck | Reconciliation | ColumnCheck)[];
}

/** A query over published tables and earlier views, which is published in place of its rows. */
export interface ViewDefinition {
  readonly name: string;
  /** It is meant to repeat a fact's measures, so there is no `inflated-sum` warning. */
  readonly allowRepeats?: boolean | undefined;
  readonly description?: string | undefined;
  readonly columns: Readonly<Record<string, TableColumn>>;
  /** The columns that make a row unique, as the author says. No run checks it. */
  readonly grain?: readonly string[] | undefined;
  readonly sql: Sql;
}

/** One number, computed in the audit and asked again through the catalog after publishing. The two must agree. */
export interface SanityQuery {
  readonly name: string;
  /** Plain SQL over the published tables, valid on the engine and on Athena. */
  readonly sql: string;
  /** The number must also equal the row count of this table. */
  readonly equalsRowsOf?: string;
}

/** A count that every run reports, and that blocks nothing. */
export interface Metric {
  readonly name: string;
  readonly sql: Sql;
}

/** Result columns that count, in the unit of the question's coverage, what one mark rests on. */
export interface MarkBasis {
  /** The rows that gave the mark its value. */
  readonly count: string;
  /** All the rows of the mark's group, with a value or without. */
  readonly of: string;
}

export interface Chart {
  readonly kind: 'bar' | 'line';
  /** The result column with the categories, or with time. */
  readonly x: string;
  /** What to call that column in the chart's title. Default: its name. */
  readonly xTitle?: string;
  /** The result columns to draw, each with its axis title and unit. Each gets a chart of its own. */
  readonly y: Readonly<Record<string, string>>;
  /** A result column that splits the rows into coloured series. */
  readonly series?: string;
  /** For each column of `y`, the result columns that say how much each of its marks rests on. */
  readonly restsOn?: Readonly<Record<string, MarkBasis>>;
}

export interface Question {
  readonly name: string;
  readonly title: string;
  /** Plain SQL over the published tables, valid on the engine and on Athena. */
  readonly sql: string;
  readonly chart: Chart;
  /** Its sums are meant to count rows that a join repeats, so there is no `inflated-sum` warning. */
  readonly allowRepeats?: boolean | undefined;
  /** What the answer rests on: a query of one number, and the plural of what it counts. */
  readonly coverage: { readonly sql: string; readonly unit: string };
}

export interface SampleOptions {
  /** How many of the model's main entity to make. */
  readonly size: number;
  readonly seed: number;
  /** How many nights to add to the usual ones, each in folders of its own. */
  readonly addedNights?: number | undefined;
}

export interface ModelDefinition {
  readonly name: string;
  readonly description?: string;
  readonly sources: readonly SourceDefinition[];
  readonly tables: readonly TableDefinition[];
  /** An author lists these among the tables, with `kind: 'view'`. Each comes after the views that it reads. */
  readonly views?: readonly ViewDefinition[] | undefined;
  readonly sanity?: readonly SanityQuery[];
  readonly metrics?: readonly Metric[];
  readonly questions?: readonly Question[];
  /** Other levels for some notices, such as `{ 'table-shrank': 'warning' }`. */
  readonly notices?: NoticeLevels | undefined;
  /** DuckDB queries that make synthetic Trusted data, by the folder that each is written to. */
  readonly sample?: (options: SampleOptions) => Readonly<Record<string, string>>;
}
