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

/** A function, the path of a `.sql` file, or SQL text. Files and text call the function's helpers as `{{ source('x') }}`. */
export type SqlInput = Sql | string;

type WithSqlInputs<Item> = { readonly [Key in keyof Item]: Item[Key] extends Sql ? SqlInput : Item[Key] };

export type CheckInput = WithSqlInputs<RowCheck> | WithSqlInputs<Reconciliation> | ColumnCheck;

export interface SourceInput extends Omit<SourceDefinition, 'columns' | 'publishedBy'> {
  /** Left out, they are those of the table that `publishedBy` defines. */
  readonly columns?: Readonly<Record<string, ColumnType | SourceColumn>>;
  /** The model, or its name, whose current release holds this source as a table. */
  readonly publishedBy?: string | ModelInput | undefined;
}

/** Gives a piece of SQL. Files and text call it as `{{ macros.cents('amount') }}`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- so that an author may type the parameters, or not
export type Macro = (...values: any[]) => string | number;

export interface Reference {
  readonly to: `${string}.${string}`;
  /** With `warn`, a value that points at no row is told of, and the release is published. */
  readonly severity?: Severity;
}

export interface TableColumnInput extends Partial<Omit<TableColumn, 'references'>> {
  readonly references?: Reference['to'] | Reference;
}

export interface TableInput extends Omit<TableDefinition, 'kind' | 'columns' | 'grain' | 'sql' | 'checks'> {
  /** A `view` is published as its SQL, and stores no rows. It takes `sql`, `columns`, `description` and `grain`. */
  readonly kind: TableKind | 'view';
  /** The SQL settles the columns and types that are left out, unless all that are named here have a type, the grain's too. */
  readonly columns?: Readonly<Record<string, ColumnType | TableColumnInput>>;
  /** `'none'` says that rows may repeat. An intermediate table may leave it out. */
  readonly grain?: readonly string[] | 'none';
  /** Default: the file `<name>.sql`. */
  readonly sql?: SqlInput;
  readonly checks?: readonly CheckInput[];
}

export interface ModelInput extends Omit<ModelDefinition, 'sources' | 'tables' | 'metrics'> {
  /** The file beside which the `.sql` files are. Write `import.meta.url`. */
  readonly sqlBeside?: string;
  readonly macros?: Readonly<Record<string, Macro>>;
  readonly sources: readonly SourceInput[];
  readonly tables: readonly TableInput[];
  readonly metrics?: readonly WithSqlInputs<Metric>[];
}

export function defineSource(source: SourceDefinition): SourceDefinition;
export function defineSource(source: SourceInput): SourceInput;
export function defineSource(source: SourceInput): SourceInput {
  return source;
}

export function defineTable<Column extends string>(table: TableDefinition<Column>): TableDefinition;
export function defineTable(table: TableInput): TableInput;
export function defineTable(table: TableInput): TableInput {
  return table;
}

export function defineModel(model: ModelDefinition): ModelDefinition;
export function defineModel(model: ModelInput): ModelInput;
export function defineModel(model: ModelInput): ModelInput {
  return model;
}
