import type { NoticeLevels } from '../common/notices';
import type { ColumnType } from './column-types';
import type { Dialect, Literal } from './dialects/dialect';
import type { VersionOptions } from './history';
import type { Marks } from './marks';
import type { SourceDefinition } from './sources';

/** The helpers that SQL is written with. Naming a source or a table through them makes it a dependency. */
export interface SqlContext {
  /** Stands for the rows of a source. */
  readonly source: (name: string) => string;
  /** Stands for the rows of another table of the model. */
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

/** A function that is given the helpers, and returns SQL. */
export type Sql = (context: SqlContext) => string;

/** A column of a table, with nothing left out. It inherits its marks from the columns that it comes from. */
export interface TableColumn extends Marks {
  /** The column's type. */
  readonly type: ColumnType;
  /** What the column holds. */
  readonly description?: string;
  /** Checks that the column is never null, except in the unknown member. */
  readonly required?: boolean;
  /** A foreign key, as `table.column` or `source.column`. In an array column, every element is checked. Columns that point
   * at the whole of a grain of several columns are checked together. */
  readonly references?: `${string}.${string}`;
  /** The severity of the check of `references`. Write it as `references: { to, severity }`. */
  readonly referenceSeverity?: Severity;
  /** The name, or names, that the column had before. Members keep their keys when a column of the grain is renamed. */
  readonly renamedFrom?: string | readonly string[];
}

/** A surrogate key whose members are told apart by something other than the grain. */
export interface SurrogateKey<Column extends string = string> {
  /** The whole-number column that Refinery fills. */
  readonly column: Column;
  /** SQL over the table's columns that tells members apart for good. Default: the grain. */
  readonly identity?: Readonly<Partial<Record<Column, string>>>;
  /** The identity that a member may have had in earlier builds. A new member takes over the key it had then. */
  readonly formerIdentity?: Readonly<Partial<Record<Column, string>>>;
}

/** Whether a failed check stops the run (`error`, the default) or only warns (`warn`). */
export type Severity = 'error' | 'warn';

/** A check that passes when its query returns no rows. */
export interface RowCheck {
  /** What messages and the report call the check. */
  readonly name: string;
  /** With `warn`, a failure is reported and the release is still published. Default: `error`. */
  readonly severity?: Severity;
  /** A query of the rows that break the rule. */
  readonly failingRows: Sql;
}

/** A check that passes when two queries, each of one number, agree. */
export interface Reconciliation {
  /** What messages and the report call the check. */
  readonly name: string;
  /** With `warn`, a failure is reported and the release is still published. Default: `error`. */
  readonly severity?: Severity;
  /** A query of the number to check, such as a total of the table. */
  readonly actual: Sql;
  /** A query of what that number should be, such as the same total of the source. */
  readonly expected: Sql;
  /** The gap allowed, as a share of the expected value: 0.05 is 5%. Default: 1e-9 for floating-point totals, else 0. */
  readonly tolerance?: number;
}

/** The usual checks of a column. The unknown member passes all of them, and a null passes all but `required`. */
export interface ColumnCheck {
  /** What messages and the report call the check. Default: the column and the rule. */
  readonly name?: string;
  /** The column to check. With several, `required` applies to each, and `unique` to their combination. */
  readonly column: string | readonly string[];
  /** No value may be null. */
  readonly required?: boolean;
  /** The only values allowed. */
  readonly values?: readonly (string | number | boolean)[];
  /** The smallest value allowed: a number, or a date or a time as text. NaN never passes. */
  readonly min?: number | string;
  /** The greatest value allowed, written as `min` is. */
  readonly max?: number | string;
  /** No value may appear twice. */
  readonly unique?: boolean;
  /** A regular expression that the whole of each value must match. */
  readonly pattern?: string | RegExp;
  /** With `warn`, a failure is reported and the release is still published. Default: `error`. */
  readonly severity?: Severity;
}

/** The role of a table. An `intermediate` table is built and checked like the others, but never published. */
export type TableKind = 'dimension' | 'fact' | 'bridge' | 'intermediate';

/** A table with nothing left out. */
export interface TableDefinition<Column extends string = string> {
  /** The name by which the table is published, and by which other SQL reads it. */
  readonly name: string;
  /** The name, or names, that the table had before. Its members keep their keys. */
  readonly renamedFrom?: string | readonly string[];
  readonly kind: TableKind;
  /** What the table holds. */
  readonly description?: string;
  readonly columns: Readonly<Record<Column, TableColumn>>;
  /** The columns that make a row unique. Nulls count as equal. Empty for a table with no unique key. */
  readonly grain: readonly NoInfer<Column>[];
  /** A whole-number column that Refinery fills and keeps stable. The SQL leaves it out. */
  readonly surrogateKey?: NoInfer<Column> | SurrogateKey<NoInfer<Column>>;
  /**
   * The values of an extra row, for facts that match no member. Columns left out are null, and a surrogate key is 0.
   */
  readonly unknownMember?: Readonly<Partial<Record<NoInfer<Column>, Literal>>>;
  /** The columns by whose values the table's files are split into partitions. */
  readonly partitionBy?: readonly NoInfer<Column>[];
  /** Builds only the partitions whose inputs changed. `validate` proves that this equals a full build, or refuses. */
  readonly incremental?: boolean;
  /** Turns off the `inflated-sum` warning, for sums that are meant to count rows that a join repeats. */
  readonly allowRepeats?: boolean | undefined;
  readonly sql: Sql;
  /** Your own checks, which run before the table is published. */
  readonly checks?: readonly (RowCheck | Reconciliation | ColumnCheck)[];
}

/**
 * A query over published tables and earlier views, which is published as SQL and stores no rows. List it among a
 * model's `tables`, with `kind: 'view'`.
 */
export interface ViewDefinition {
  /** The name by which the view is published. */
  readonly name: string;
  /** Turns off the `inflated-sum` warning, for a view that is meant to repeat a fact's measures. */
  readonly allowRepeats?: boolean | undefined;
  /** What the view shows. */
  readonly description?: string | undefined;
  /** The view's columns. They take no `required`, `references` or `renamedFrom`. */
  readonly columns: Readonly<Record<string, TableColumn>>;
  /** The columns that make a row unique. No run checks this. */
  readonly grain?: readonly string[] | undefined;
  /** The view's query. Default: the file `<name>.sql`. */
  readonly sql: Sql;
}

/** One number, computed in the audit and asked again through the catalog after publishing. The two must agree. */
export interface SanityQuery {
  /** What messages and the report call the query. */
  readonly name: string;
  /** Plain SQL over the published tables, valid on the engine and on Athena. */
  readonly sql: string;
  /** The number must also equal the row count of this table. */
  readonly equalsRowsOf?: string;
}

/** A count that every run reports, and that blocks nothing. */
export interface Metric {
  /** What the report calls the count. */
  readonly name: string;
  /** A query of one number. */
  readonly sql: Sql;
}

/** Result columns that count, in the unit of the question's coverage, what one mark rests on. */
export interface MarkBasis {
  /** The rows that gave the mark its value. */
  readonly count: string;
  /** All the rows of the mark's group, with a value or without. */
  readonly of: string;
}

/** How the report draws the answer to a question. */
export interface Chart {
  /** The kind of chart. */
  readonly kind: 'bar' | 'line';
  /** The result column with the categories, or with time. */
  readonly x: string;
  /** What to call the column `x` in the chart's title. Default: its name. */
  readonly xTitle?: string;
  /** The result columns to draw, each with its axis title and unit. Each gets a chart of its own. */
  readonly y: Readonly<Record<string, string>>;
  /** A result column that splits the rows into coloured series. */
  readonly series?: string;
  /** For each column of `y`, the result columns that say how much each of its marks rests on. */
  readonly restsOn?: Readonly<Record<string, MarkBasis>>;
}

/** A business question, which `refinery ask` and the report answer. */
export interface Question {
  /** The short name that `refinery ask` takes. */
  readonly name: string;
  /** The question, in words. */
  readonly title: string;
  /** Plain SQL over the published tables, valid on the engine and on Athena. */
  readonly sql: string;
  /** How to draw the answer. */
  readonly chart: Chart;
  /** Turns off the `inflated-sum` warning, for sums that are meant to count rows that a join repeats. */
  readonly allowRepeats?: boolean | undefined;
  /** What the answer rests on: a query of one number, and the plural of what it counts. */
  readonly coverage: { readonly sql: string; readonly unit: string };
}

/** What `refinery sample` passes to a model's `sample` function. */
export interface SampleOptions {
  /** How many of the model's main entity to make. */
  readonly size: number;
  /** The same seed must give the same data. */
  readonly seed: number;
  /** How many nights to add to the usual ones, each in folders of its own. */
  readonly addedNights?: number | undefined;
}

/** A model with nothing left out. */
export interface ModelDefinition {
  /** The name that commands take, as in `refinery run shop`. */
  readonly name: string;
  /** What the model is for. */
  readonly description?: string;
  readonly sources: readonly SourceDefinition[];
  readonly tables: readonly TableDefinition[];
  /**
   * Complete definitions of views, each after the views that it reads. It is simpler to list a view among the tables,
   * with `kind: 'view'`.
   */
  readonly views?: readonly ViewDefinition[] | undefined;
  /** Numbers that are asked again through the catalog after publishing. */
  readonly sanity?: readonly SanityQuery[];
  /** Counts that every run reports. */
  readonly metrics?: readonly Metric[];
  /** The business questions that the tables answer. */
  readonly questions?: readonly Question[];
  /** Other levels for some notices, such as `{ 'table-shrank': 'warning' }`. */
  readonly notices?: NoticeLevels | undefined;
  /** DuckDB queries that make synthetic Trusted data, by the folder that each is written to. */
  readonly sample?: (options: SampleOptions) => Readonly<Record<string, string>>;
}
