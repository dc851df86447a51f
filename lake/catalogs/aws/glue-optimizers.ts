import { GetTableCommand, GetTableOptimizerCommand, type GlueClient } from '@aws-sdk/client-glue';
import { failOnProblems } from '../../../common/errors';
import { counted } from '../../../common/format';
import { mapInParallel } from '../../../common/parallel';
import { call } from '../../aws-calls';

const OPTIMIZERS = ['compaction', 'retention', 'orphan_file_deletion'] as const;
const NOT_FOUND = /EntityNotFound/;

/** Glue's optimizers commit to a table and delete its files. A catalog can attach them to every new table unasked. */
export async function checkOptimizers(
  client: GlueClient,
  DatabaseName: string,
  tables: readonly string[],
): Promise<string> {
  const enabledOn = async (TableName: string): Promise<string[] | undefined> => {
    const resource = `the Glue table ${DatabaseName}.${TableName}`;
    const lookUp = client.send(new GetTableCommand({ DatabaseName, Name: TableName }));
    const table = (await call('glue:GetTable', resource, lookUp, NOT_FOUND))?.Table;
    if (table?.Parameters?.['table_type']?.toLowerCase() !== 'iceberg') return undefined;
    const enabled: string[] = [];
    for (const Type of OPTIMIZERS) {
      const request = new GetTableOptimizerCommand({ CatalogId: table.CatalogId, DatabaseName, TableName, Type });
      const found = await call('glue:GetTableOptimizer', resource, client.send(request), NOT_FOUND);
      if (found?.TableOptimizer?.configuration?.enabled) enabled.push(`${DatabaseName}.${TableName}: ${Type}`);
    }
    return enabled;
  };
  const published = (await mapInParallel(tables, enabledOn)).filter((enabled) => enabled !== undefined);
  failOnProblems(
    'service',
    "Glue's table optimizers are on. Their commits stop the next run, and they can delete the files of kept releases. Disable them on these tables, and in the catalog's settings",
    published.flat(),
  );
  return published.length > 0
    ? `none is enabled on ${counted(published.length, 'Iceberg table')}`
    : 'no Iceberg table is published yet, so check again after the first run';
}
