import { GetTableCommand, type GlueClient, type Table } from '@aws-sdk/client-glue';
import { RefineryError } from '../../../common/errors';
import { mapInParallel } from '../../../common/parallel';
import { call } from '../../aws-calls';
import type { CatalogFile } from '../catalog-file';
import { foldersAbove } from '../../stores/enclosing-table';
import { relativeLocation } from '../../stores/locations';
import { isKnownLocation, storeKindOf } from '../../stores/store-kinds';
import { byLocation, listFolderSource, type SourceFile, type Store, type TablePlace } from '../../stores/store';
import { GluePartitions } from './glue-partitions';
import { locationOf } from './glue-table-input';
import { projectedTable } from './projected-source';

function kindOf({ Parameters = {}, StorageDescriptor }: Table): string | undefined {
  const marks = [
    // It comes first, since a table of symlink manifests may also say what they were made from.
    StorageDescriptor?.InputFormat,
    Parameters['table_type'],
    Parameters['spark.sql.sources.provider'],
    Parameters['classification'],
  ];
  return /iceberg|delta|hudi|symlink/i.exec(marks.join(' '))?.[0].toLowerCase();
}

/** Where an Iceberg or Delta table is. Throws for any other table that is more than its files. */
function placeOf(table: Table, source: string): TablePlace | undefined {
  const refuse = (what: string): RefineryError =>
    new RefineryError(
      'input',
      `${source} is ${what}, which Refinery does not read. Name a table of plain files, Iceberg or Delta.`,
    );
  const onS3 = (Location: string | undefined): string => {
    const location = locationOf({ StorageDescriptor: { Location } });
    const isReadable = isKnownLocation(location) && storeKindOf(location).isReadByAthena;
    if (table.TableType === 'VIRTUAL_VIEW' || !isReadable) throw refuse('a view, or a table that is not on S3');
    return location;
  };
  const kind = kindOf(table);
  const metadata = table.Parameters?.['metadata_location'];
  if (kind === 'iceberg' && metadata) return { format: 'Iceberg', location: onS3(metadata) };
  // Spark leaves a placeholder as the table's location.
  if (kind === 'delta')
    return {
      format: 'Delta',
      location: onS3(table.StorageDescriptor?.SerdeInfo?.Parameters?.['path'] ?? locationOf(table)),
    };
  if (kind) throw refuse(`a table of the kind ${kind}${kind === 'iceberg' ? ' with no metadata_location' : ''}`);
  onS3(locationOf(table));
  return undefined;
}

/** The folder of a table, or its Iceberg metadata file. */
export function storedAt(table: Table, source: string): string {
  return placeOf(table, source)?.location ?? locationOf(table);
}

async function listPlainFiles(store: Store, folder: string, source: string): Promise<SourceFile[]> {
  const found = await listFolderSource(store, folder);
  if (Array.isArray(found)) return found;
  throw new RefineryError(
    'input',
    `${source} is registered as plain files, but ${folder} holds ${found.format} metadata. Name that s3:// prefix.`,
  );
}

/** A partition's values as folder names, wherever its files are. A crawler names unnamed folders `partition_0`. */
function asFolders(table: Table, values: readonly string[]): string {
  const folder = (value: string, index: number): string => {
    const name = table.PartitionKeys?.[index]?.Name ?? '';
    return `${/^partition_\d+$/.test(name) ? '' : `${name}=`}${encodeURIComponent(value)}/`;
  };
  return values.map(folder).join('');
}

async function listProjectedFiles(store: Store, table: Table, source: string): Promise<CatalogFile[]> {
  const { folders, partitionOf } = projectedTable(table, source, Date.now());
  const listed = await mapInParallel(folders, (folder) => listPlainFiles(store, folder, source));
  const root = locationOf(table);
  const files = listed.flat().flatMap((file) => {
    const projected = partitionOf(file.location);
    const base = file.location.startsWith(`${root}/`) ? root : (foldersAbove(file.location).at(-1) ?? root);
    return projected ? [{ ...file, path: relativeLocation(base, file.location), projected }] : [];
  });
  return files.sort(byLocation);
}

/** The files that Athena would read for `glue://database/table`, or the place of the metadata that names them. */
export async function listGlueSource(
  client: GlueClient,
  store: Store,
  location: string,
): Promise<CatalogFile[] | TablePlace> {
  const [DatabaseName = '', Name = ''] = location.slice('glue://'.length).split('/');
  if (DatabaseName === 's3tablescatalog')
    throw new RefineryError(
      'input',
      `${location} is in an S3 table bucket (S3 Tables), which Refinery does not read. Athena's UNLOAD can copy it to a general purpose bucket.`,
    );
  const table = (
    await call('glue:GetTable', location, client.send(new GetTableCommand({ DatabaseName, Name })), /EntityNotFound/)
  )?.Table;
  if (!table)
    throw new RefineryError(
      'input',
      `${location} is not in the Glue Data Catalog of this region. Check the names and AWS_REGION.`,
    );
  const place = placeOf(table, location);
  if (place) return place;

  const isProjected = table.Parameters?.['projection.enabled']?.trim().toLowerCase() === 'true';
  if (!table.PartitionKeys?.length) return listPlainFiles(store, locationOf(table), location);
  if (isProjected) return listProjectedFiles(store, table, location);
  const partitions = await new GluePartitions(client, { DatabaseName, TableName: Name }).list();
  const files = await mapInParallel(partitions, async (partition) => {
    const found = await listPlainFiles(store, locationOf(partition), location);
    return found.map((file) => ({ ...file, path: asFolders(table, partition.Values ?? []) + file.path }));
  });
  return files.flat().sort(byLocation);
}
