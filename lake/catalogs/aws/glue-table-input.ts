import type { Column, PartitionInput, StorageDescriptor, Table, TableInput } from '@aws-sdk/client-glue';
import { fingerprint } from '../../../common/fingerprint';
import { type ColumnType, formatType, parseType } from '../../../modeling/column-types';
import { commentOf } from '../../../modeling/marks';
import type { StoredFile } from '../../../modeling/job';
import { FORMAT_VERSION } from '../../releases/documents';
import { layout } from '../../releases/layout';
import { foldersOf, HIVE_NULL, partitionValues, relativeLocation } from '../../stores/locations';
import type { CatalogTable } from '../catalog';
import { projection } from './projection';

/** Table parameters that say whose a table is. */
export const OWNER = {
  model: 'refinery.model',
  root: 'refinery.root',
  table: 'refinery.table',
  format: 'refinery.format_version',
  /** For an Iceberg table, whose own location holds no data: the folder of the one that it shows. */
  folder: 'refinery.version',
  /** A hash of the model's descriptions. Comparing it, and not the texts, leaves a comment that was typed into Glue. */
  descriptions: 'refinery.descriptions',
} as const;

export const VIEW_TYPE = 'VIRTUAL_VIEW';

const COMMENT_LENGTH = 255;
const OUR_PARAMETER =
  /^(?:projection\.|(?:storage\.location\.template|classification|table_type|(?:previous_)?metadata_location|refinery\.(?:version|descriptions))$)/;

export interface DesiredTable {
  readonly input: TableInput & { readonly Name: string };
  readonly partitions: readonly PartitionInput[];
}

export const isView = ({ TableType }: Table | TableInput): boolean => TableType === VIEW_TYPE;

export function glueColumn(column: CatalogTable['columns'][number]): Column {
  const { name, type } = column;
  const Comment = commentOf(column)
    ?.replace(/\s+/g, ' ')
    .slice(0, COMMENT_LENGTH)
    .replace(/[\uD800-\uDBFF]$/, '');
  return { Name: name, Type: formatType(parseType(type)), ...(Comment && { Comment }) };
}

export function ownerParameters(
  { name, description = '', columns }: Pick<CatalogTable, 'name' | 'description' | 'columns'>,
  owner: { model: string; root: string },
): Record<string, string> {
  return {
    [OWNER.model]: owner.model,
    [OWNER.root]: owner.root,
    [OWNER.table]: name,
    [OWNER.format]: String(FORMAT_VERSION),
    [OWNER.descriptions]: fingerprint(description, ...columns.map((column) => commentOf(column) ?? '')).slice(0, 16),
  };
}

function storage({ columns, partitionBy }: CatalogTable, location: string): StorageDescriptor {
  return {
    Columns: columns.filter(({ name }) => !partitionBy.includes(name)).map(glueColumn),
    Location: `${location}/`,
    InputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
    OutputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
    SerdeInfo: { SerializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
  };
}

function partitionsOf(table: CatalogTable, files: readonly StoredFile[]): PartitionInput[] {
  return foldersOf(files).map((folder) => {
    const values = partitionValues(`${relativeLocation(table.location, folder)}/`);
    return {
      Values: table.partitionBy.map((name) => values.get(name) ?? HIVE_NULL),
      StorageDescriptor: storage(table, folder),
    };
  });
}

/** A table as Glue should hold it. `files` matter only if it is partitioned. */
export function desiredTable(
  table: CatalogTable,
  glueName: string,
  owner: { model: string; root: string },
  files: readonly StoredFile[],
): DesiredTable {
  const { name, description, columns, partitionBy, location, metadata } = table;
  const common = { Name: glueName, ...(description && { Description: description }), TableType: 'EXTERNAL_TABLE' };
  const parameters = { EXTERNAL: 'TRUE', ...ownerParameters(table, owner) };
  if (metadata !== undefined) {
    // With no file format, a reader that knows only Hive fails, where it would find no rows.
    const StorageDescriptor = {
      Columns: columns.map(glueColumn),
      Location: `${owner.root}/${layout.icebergLocation(name)}`,
    };
    const Parameters = { ...parameters, table_type: 'ICEBERG', metadata_location: metadata, [OWNER.folder]: location };
    return { input: { ...common, StorageDescriptor, PartitionKeys: [], Parameters }, partitions: [] };
  }
  const partitions = partitionBy.length > 0 ? partitionsOf(table, files) : [];
  const values = partitions.map(({ Values = [] }) => Values);
  const input = {
    ...common,
    StorageDescriptor: storage(table, location),
    PartitionKeys: partitionBy.flatMap((key) => columns.filter((column) => column.name === key).map(glueColumn)),
    Parameters: { ...parameters, classification: 'parquet', ...projection(table, values) },
  };
  return { input, partitions };
}

/** An update replaces the whole table, so the parameters that others added to it are carried over. */
export function withForeignParameters(input: TableInput, existing: Table): TableInput {
  // What was said of a table is not true of the view that takes its name, nor the other way round.
  if (isView(input) !== isView(existing)) return input;
  const foreign = Object.entries(existing.Parameters ?? {}).filter(([name]) => !OUR_PARAMETER.test(name));
  return { ...input, Parameters: { ...Object.fromEntries(foreign), ...input.Parameters } };
}

/** Whether an update drops the fields that it leaves out is not documented, so those of a former view are emptied. */
export function withoutFormerView(input: DesiredTable['input'], existing: Table): DesiredTable['input'] {
  if (!isView(existing) || isView(input)) return input;
  return { ...input, Description: input.Description ?? '', ViewOriginalText: '', ViewExpandedText: '' };
}

export function locationOf({ StorageDescriptor }: Pick<Table, 'StorageDescriptor'>): string {
  return StorageDescriptor?.Location?.replace(/^s3[an]:/, 's3:').replace(/\/+$/, '') ?? '';
}

/** The first way in which a table in Glue is not as desired. */
export function tableDifference(found: Table, desired: TableInput): string | undefined {
  const schema = (table: Table | TableInput): string =>
    [table.StorageDescriptor?.Columns, table.PartitionKeys]
      .map((columns) => (columns ?? []).map(({ Name, Type }) => `${Name} ${Type}`).join(', '))
      .join('; ');
  if (isView(found) !== isView(desired)) return isView(found) ? 'it is a view' : 'it is not a view';
  if (isView(found) && found.ViewOriginalText !== desired.ViewOriginalText) return 'it has another query';
  if (isView(found) && (found.Description ?? '') !== (desired.Description ?? ''))
    return 'it has another description, which hides a view from Trino';
  if (locationOf(found) !== locationOf(desired))
    return `its location is ${locationOf(found)}, not ${locationOf(desired)}`;
  if (schema(found) !== schema(desired)) return `its columns are (${schema(found)}), not (${schema(desired)})`;
  const stale = Object.keys(found.Parameters ?? {}).find(
    (name) => OUR_PARAMETER.test(name) && desired.Parameters?.[name] === undefined,
  );
  if (stale !== undefined) return `it has the parameter ${stale}`;
  const changed = Object.entries(desired.Parameters ?? {}).find(([name, value]) => found.Parameters?.[name] !== value);
  return changed && `its parameter ${changed[0]} is not "${changed[1]}"`;
}

export function toCatalogTable(table: Table): CatalogTable {
  const keys = table.PartitionKeys ?? [];
  return {
    name: table.Parameters?.[OWNER.table] ?? '',
    description: table.Description || undefined,
    location: table.Parameters?.[OWNER.folder] ?? locationOf(table),
    metadata: table.Parameters?.['metadata_location'],
    columns: [...(table.StorageDescriptor?.Columns ?? []), ...keys].map(({ Name = '', Type, Comment }) => ({
      name: Name,
      type: Type as ColumnType,
      description: Comment,
    })),
    partitionBy: keys.map(({ Name = '' }) => Name),
  };
}

/** A commit by Trino drops our parameters from an Iceberg table, which its metadata's place still shows to be ours. */
export function withOwner(table: Table, { model, root }: { model: string; root: string }): Table {
  const { Parameters = {} } = table;
  const metadata = Parameters['metadata_location'] ?? '';
  const name =
    metadata.startsWith(`${root}/`) && /^(?:_iceberg\/)?(\w+)\/metadata\//.exec(metadata.slice(root.length + 1))?.[1];
  if (!name) return table;
  return { ...table, Parameters: { [OWNER.model]: model, [OWNER.root]: root, [OWNER.table]: name, ...Parameters } };
}
