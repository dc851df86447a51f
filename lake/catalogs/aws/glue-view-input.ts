// A view as Athena and Trino store it in Glue: a table with no files, whose text holds the query and its columns.
import { type DataType, parseType } from '../../../modeling/column-types';
import type { CatalogView } from '../catalog';
import { type DesiredTable, glueColumn, ownerParameters, VIEW_TYPE } from './glue-table-input';

/** What Athena calls the account's own Glue catalog. */
const ATHENA_CATALOG = 'awsdatacatalog';
const TRINO_NAMES: Partial<Record<DataType['kind'], string>> = {
  string: 'varchar',
  int: 'integer',
  float: 'real',
  timestamp: 'timestamp(6)',
};

export interface GluePlace {
  readonly database: string;
  readonly tablePrefix?: string | undefined;
}

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

function trinoType(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `array(${trinoType(type.element)})`;
    case 'struct':
      return `row(${type.fields.map((field) => `${quote(field.name)} ${trinoType(field.type)}`).join(',')})`;
    case 'map':
      return `map(${trinoType(type.key)},${trinoType(type.value)})`;
    default:
      return TRINO_NAMES[type.kind] ?? type.kind;
  }
}

function viewText(view: CatalogView, { database, tablePrefix }: GluePlace): string {
  const columns = view.columns.map(({ name, type }) => ({ name, type: trinoType(parseType(type)) }));
  // With its database, a prefixed name cannot be taken for the alias of another table.
  const aliases = tablePrefix
    ? view.reads.map((name) => `${quote(name)} as (select * from ${quote(database)}.${quote(tablePrefix + name)})`)
    : [];
  // Trino refuses a view whose query gives other types than it declares, and types some expressions unlike DuckDB.
  const casts = columns.map(({ name, type }) => `cast(${quote(name)} as ${type}) as ${quote(name)}`);
  const originalSql = [
    ...(aliases.length > 0 ? [`with ${aliases.join(',\n  ')}`] : []),
    `select ${casts.join(',\n  ')}`,
    `from (\n${view.sql}\n) as view_rows`,
  ].join('\n');
  const definition = JSON.stringify({ originalSql, catalog: ATHENA_CATALOG, schema: database, columns });
  return `/* Presto View: ${Buffer.from(definition).toString('base64')} */`;
}

/** A view as Glue should hold it. */
export function desiredView(view: CatalogView, place: GluePlace, owner: { model: string; root: string }): DesiredTable {
  const input = {
    Name: (place.tablePrefix ?? '') + view.name,
    // Any other description would hide it from Trino.
    Description: 'Presto View',
    TableType: VIEW_TYPE,
    ViewOriginalText: viewText(view, place),
    ViewExpandedText: '/* Presto View */',
    StorageDescriptor: { Columns: view.columns.map(glueColumn), Location: '', SerdeInfo: {} },
    PartitionKeys: [],
    Parameters: { ...ownerParameters(view, owner), presto_view: 'true', comment: 'Presto View' },
  };
  return { input, partitions: [] };
}
