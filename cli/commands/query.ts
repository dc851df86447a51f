import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import { RefineryError } from '../../common/errors';
import type { QueryService } from '../../lake/catalogs/catalog';
import type { LakeAccess } from '../../operations/lake-access';
import { assertReadsOnly, lakeLocations } from '../../operations/off-limits';
import { CatalogQueries } from '../../queries/catalog-queries';
import { addCommand, ATHENA_SETTINGS, formatOption, LAKE_SETTINGS, withSettings } from '../options';
import { type Format, formatResult } from '../output/tables';
import { print } from '../output/terminal';
import { selectModel, withLake } from '../selection';

export interface QueryOptions {
  readonly release?: string;
  readonly athena?: boolean;
  readonly format: Format;
}

/** Athena, or DuckDB over one release. */
export async function chooseQueries(lake: LakeAccess, { release, athena }: QueryOptions): Promise<QueryService> {
  const { releases, engine, settings } = lake;
  if (!athena) return CatalogQueries.ofRelease(engine, releases, await releases.find(release));
  if (settings.database === undefined)
    throw new RefineryError(
      'configuration',
      '--athena needs --database, the Glue database that the model is published in.',
    );
  if (release !== undefined)
    throw new RefineryError('configuration', 'Athena sees only the current release. Leave out --release or --athena.');
  return lake.queries;
}

export function withQueryOptions(command: Command): Command {
  return withSettings(command, [...LAKE_SETTINGS, ...ATHENA_SETTINGS])
    .option('--release <id>', 'read a kept release in place of the current one')
    .option('--athena', 'run on Athena in place of DuckDB')
    .addOption(formatOption());
}

export function addQuery(program: Command): void {
  const command = addCommand(program, 'query <model> <sql>', "run SQL over a model's published tables", [
    'query horror "select count(*) as films from dim_filme" --refined lake/refined',
  ]);
  withQueryOptions(command).action(async (name: string, sql: string, options: QueryOptions) =>
    withLake(await selectModel(name, options), async (lake) => {
      const queries = await chooseQueries(lake, options);
      const manifest = options.athena ? undefined : await lake.releases.find(options.release);
      assertReadsOnly(sql, lakeLocations(lake.settings, manifest), options.athena ?? false);
      print(formatResult(await queries.query(sql, randomUUID(), lake.signal), options.format));
    }),
  );
}
