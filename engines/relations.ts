import type { CatalogTable } from '../lake/catalogs/catalog';
import { listTableFiles } from '../lake/files/table-files';
import { partitionValues } from '../lake/stores/locations';
import type { Store } from '../lake/stores/store';
import type { ColumnType } from '../modeling/column-types';
import type { Dialect, Literal } from '../modeling/dialects/dialect';
import { FILE_INDEX, type Step, type StoredFile } from '../modeling/job';

export type StoredTable = Pick<CatalogTable, 'name' | 'location' | 'columns' | 'partitionBy' | 'sharedFiles'>;

/** An expression that gives each row of a scan the value of its file. */
export function perFile(values: readonly Literal[], type: ColumnType, fn: Dialect): string {
  const [first = null] = values;
  if (values.every((value) => value === first)) return fn.cast(fn.literal(first), type);
  return fn.cast(fn.elementAt(fn.array(values.map((value) => fn.literal(value))), `${FILE_INDEX} + 1`), type);
}

/** The columns of a source's or a table's definition. */
export type Columns = Readonly<Record<string, { readonly type: ColumnType }>>;

export function declaredColumns(columns: Columns): { name: string; type: ColumnType }[] {
  return Object.entries(columns).map(([name, { type }]) => ({ name, type }));
}

/** A view with these columns and no rows. */
export function emptyRelation(
  name: string,
  columns: readonly { name: string; type: ColumnType }[],
  fn: Dialect,
): Step & { kind: 'view' } {
  const items = columns.map((column) => `${fn.cast('null', column.type)} as ${fn.identifier(column.name)}`);
  return { kind: 'view', name, sql: `select * from (select ${items.join(', ')}) as no_rows where false` };
}

/** Steps that offer a stored table under its name, partition columns included. */
export async function tableRelation(store: Store, table: StoredTable, fn: Dialect): Promise<Step[]> {
  return relationOfFiles(table, await listTableFiles(store, table), fn);
}

/** `tableRelation` for a table whose files are already listed. */
export function relationOfFiles(
  table: StoredTable,
  files: readonly StoredFile[],
  fn: Dialect,
  withIndex = false,
): Step[] {
  const index = withIndex ? [{ name: FILE_INDEX, type: 'int' as const }] : [];
  if (files.length === 0) return [emptyRelation(table.name, [...table.columns, ...index], fn)];
  const depth = table.partitionBy.length + 1;
  const folders = files.map((file) => partitionValues(file.location.split('/').slice(-depth).join('/')));
  const items = table.columns.map(({ name, type }) => {
    const value = table.partitionBy.includes(name)
      ? perFile(
          folders.map((values) => values.get(name) ?? null),
          type,
          fn,
        )
      : fn.cast(fn.identifier(name), type);
    return `${value} as ${fn.identifier(name)}`;
  });
  const scan = `_files_of_${table.name}`;
  return [
    { kind: 'scan', name: scan, files },
    {
      kind: 'view',
      name: table.name,
      sql: `select ${[...items, ...index.map(({ name }) => name)].join(', ')} from ${scan}`,
    },
  ];
}

export async function tableRelations(store: Store, tables: readonly StoredTable[], fn: Dialect): Promise<Step[]> {
  return (await Promise.all(tables.map((table) => tableRelation(store, table, fn)))).flat();
}
