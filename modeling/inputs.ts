// What an author may write. `completeModel` turns it into the definitions that all other code works with.
import type { ColumnType } from './column-types';
import type {
  ColumnCheck,
  Metric,
  ModelDefinition,
  Reconciliation,
  RowCheck,
  Severity,
  Sql,
  TableColumn,
  TableDefinition,
  TableKind,
} from './definitions';
import type { SourceColumn, SourceDefinition } from './sources';

/** SQL as a function, as the path of a `.sql` file, or as text. Files and text call a helper as `{{ source('x') }}`. */
export type SqlInput = Sql | string;

type WithSqlInputs<Item> = { readonly [Key in keyof Item]: Item[Key] extends Sql ? SqlInput : Item[Key] };

/** A check of a table, as you write it. */
export type CheckInput = WithSqlInputs<RowCheck> | WithSqlInputs<Reconciliation> | ColumnCheck;

/** A source, as you write it: a set of files, or a table, that a model reads. */
export interface SourceInput extends Omit<SourceDefinition, 'columns' | 'publishedBy'> {
  /**
   * The columns to read, each with its type or its options. You may leave them out if `publishedBy` is a model's
   * definition: they are then those of its table.
   */
  readonly columns?: Readonly<Record<string, ColumnType | SourceColumn>>;
  /** The model, or its name, whose current release holds this source as a table. */
  readonly publishedBy?: string | ModelInput | undefined;
}

/** Gives a piece of SQL. Files and text call it as `{{ macros.cents('amount') }}`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- so that an author may type the parameters, or not
export type Macro = (...values: any[]) => string | number;

/** A foreign key with a severity of its own. */
export interface Reference {
  /** The column that it points at, as `table.column` or `source.column`. */
  readonly to: `${string}.${string}`;
  /** With `warn`, a value that points at no row is reported, and the release is still published. */
  readonly severity?: Severity;
}

/** A column of a table or a view. It inherits `identifies` and `personal` from the columns that it comes from. */
export interface TableColumnInput extends Partial<Omit<TableColumn, 'references'>> {
  readonly references?: Reference['to'] | Reference;
}

/** A table or a view, as you write it. */
export interface TableInput extends Omit<TableDefinition, 'kind' | 'columns' | 'grain' | 'sql' | 'checks'> {
  /**
   * The table's role. An `intermediate` table is built and checked, but never published. A `view` is published as its
   * SQL, and stores no rows.
   */
  readonly kind: TableKind | 'view';
  /**
   * The columns, each with its type or its options. Refinery works out from the SQL the columns and types that you
   * leave out. If every column named here and in the grain has a type, the list is taken as complete.
   */
  readonly columns?: Readonly<Record<string, ColumnType | TableColumnInput>>;
  /**
   * The columns that make a row unique, where nulls count as equal. `'none'` says that rows may repeat. Only an
   * intermediate table or a view may leave it out.
   */
  readonly grain?: readonly string[] | 'none';
  /** The query that gives the rows. Default: the file `<name>.sql`. */
  readonly sql?: SqlInput;
  readonly checks?: readonly CheckInput[];
}

/** A model, as you write it: the sources and the tables that are built and published together. */
export interface ModelInput extends Omit<ModelDefinition, 'sources' | 'tables' | 'metrics'> {
  /** The file beside which the `.sql` files are. Write `import.meta.url`. */
  readonly sqlBeside?: string;
  /** Functions that each give a piece of SQL. Files and text call one as `{{ macros.cents('amount') }}`. */
  readonly macros?: Readonly<Record<string, Macro>>;
  /** What the model reads. */
  readonly sources: readonly SourceInput[];
  /** The tables and views that the model builds. */
  readonly tables: readonly TableInput[];
  readonly metrics?: readonly WithSqlInputs<Metric>[];
}

/** Declares a source: its files, columns and deliveries. */
export function defineSource(source: SourceDefinition): SourceDefinition;
export function defineSource(source: SourceInput): SourceInput;
export function defineSource(source: SourceInput): SourceInput {
  return source;
}

/** Declares a table or a view: its SQL, grain, keys and checks. */
export function defineTable<Column extends string>(table: TableDefinition<Column>): TableDefinition;
export function defineTable(table: TableInput): TableInput;
export function defineTable(table: TableInput): TableInput {
  return table;
}

/** Declares a model: its sources, tables, questions and sanity queries. */
export function defineModel(model: ModelDefinition): ModelDefinition;
export function defineModel(model: ModelInput): ModelInput;
export function defineModel(model: ModelInput): ModelInput {
  return model;
}
