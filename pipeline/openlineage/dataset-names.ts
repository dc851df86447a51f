// The names by which OpenLineage knows a model's sources and tables: https://openlineage.io/docs/spec/naming
import { BUILD_ID } from '../../lake/releases/layout';
import { joinLocation } from '../../lake/stores/locations';
import type { SourceDefinition } from '../../modeling/sources';
import type { LineagePort } from '../../runtime/ports/lineage-port';

export interface DatasetName {
  readonly namespace: string;
  readonly name: string;
}

/** A dataset is named by where it is stored, as Spark's integration does. Its name in Glue is a second name. */
export interface Dataset {
  readonly id: DatasetName;
  readonly inGlue?: DatasetName | undefined;
}

export function nameOfLocation(location: string): DatasetName {
  const [, namespace, key] = /^(\w+:\/\/[^/]+)\/?(.*)$/s.exec(location) ?? [];
  return namespace === undefined ? { namespace: 'file', name: location } : { namespace, name: key || '/' };
}

export function nameInGlue(catalogArn: string | undefined, database: string, table: string): DatasetName | undefined {
  return catalogArn === undefined ? undefined : { namespace: catalogArn, name: `table/${database}/${table}` };
}

/** The folder that stands for a table in all its versions, given a location of one version or of its metadata. */
export function tableFolderOf(location: string): string {
  return location
    .replace(/\/metadata\/[^/]+\.metadata\.json$/, '')
    .replace(/\/_iceberg(\/\w+)$/, '$1')
    .replace(new RegExp(`/${BUILD_ID.source}$`), '');
}

/** Undefined for a table that Glue does not have. */
export async function datasetOfSource(
  port: Pick<LineagePort, 'findGlueTable'>,
  { name, publishedBy, table = name }: SourceDefinition,
  location: string,
): Promise<Dataset | undefined> {
  if (publishedBy !== undefined) return { id: nameOfLocation(joinLocation(location, publishedBy, table)) };
  const [, database, glueTable] = /^glue:\/\/([^/]+)\/([^/]+)/.exec(location) ?? [];
  if (database === undefined || glueTable === undefined) return { id: nameOfLocation(tableFolderOf(location)) };
  const found = await port.findGlueTable(database, glueTable);
  if (!found) return undefined;
  return {
    id: nameOfLocation(tableFolderOf(found.location)),
    inGlue: nameInGlue(found.catalogArn, database, glueTable),
  };
}
