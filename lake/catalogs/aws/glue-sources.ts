import { GetTableCommand, type GlueClient, type Table } from '@aws-sdk/client-glue';
import { RefineryError } from '../../../common/errors';
import { mapInParallel } from '../../../common/parallel';
import { call } from '../../aws-calls';
import { isS3 } from '../../stores/locations';
import { byLocation, listFolderSource, type SourceFile, type Store } from '../../stores/store';
import { GluePartitions } from './glue-partitions';
import { locationOf } from './glue-table-input';

/** These keep replaced and deleted rows among their files, so reading the folder would give wrong answers. */
function unsupportedKind(table: Table): string | undefined {
  const { Parameters = {}, StorageDescriptor, TableType } = table;
  const marks = [
    Parameters['table_type'],
    Parameters['spark.sql.sources.provider'],
    Parameters['classification'],
    StorageDescriptor?.InputFormat,
  ];
  const format = /iceberg|delta|hudi|symlink/i.exec(marks.join(' '))?.[0];
  if (format) return `a table of the kind ${format.toLowerCase()}`;
  return TableType === 'VIRTUAL_VIEW' || !isS3(locationOf(table)) ? 'a view, or a table that is not on S3' : undefined;
}

/** A partition's values as folder names, wherever its files are. A crawler names unnamed folders `partition_0`. */
function asFolders(table: Table, values: readonly string[]): string {
  const folder = (value: string, index: number): string => {
    const name = table.PartitionKeys?.[index]?.Name ?? '';
    return `${/^partition_\d+$/.test(name) ? '' : `${name}=`}${encodeURIComponent(value)}/`;
  };
  return values.map(folder).join('');
}

/** The files that Athena would read for `glue://database/table`. */
export async function listGlueSource(client: GlueClient, store: Store, location: string): Promise<SourceFile[]> {
  const [DatabaseName = '', Name = ''] = location.slice('glue://'.length).split('/');
  const table = (
    await call('glue:GetTable', location, client.send(new GetTableCommand({ DatabaseName, Name })), /EntityNotFound/)
  )?.Table;
  if (!table)
    throw new RefineryError(
      'input',
      `${location} is not in the Glue Data Catalog of this region. Check the names and AWS_REGION.`,
    );
  const kind = unsupportedKind(table);
  if (kind !== undefined)
    throw new RefineryError(
      'input',
      `${location} is ${kind}, which Refinery does not read. Name a table of plain files.`,
    );

  const isProjected = table.Parameters?.['projection.enabled']?.toLowerCase() === 'true';
  if (!table.PartitionKeys?.length || isProjected) return listFolderSource(store, locationOf(table));
  const partitions = await new GluePartitions(client, { DatabaseName, TableName: Name }).list();
  const files = await mapInParallel(partitions, async (partition) => {
    const found = await listFolderSource(store, locationOf(partition));
    return found.map((file) => ({ ...file, path: asFolders(table, partition.Values ?? []) + file.path }));
  });
  return files.flat().sort(byLocation);
}
