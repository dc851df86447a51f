import { randomUUID } from 'node:crypto';
import { type Command, Option } from 'commander';
import { RefineryError } from '../../common/errors';
import type { QueryService } from '../../lake/catalogs/catalog';
import { readDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Manifest } from '../../lake/releases/manifest';
import type { LakeAccess } from '../../operations/lake-access';
import { assertReadsOnly, lakeLocations } from '../../operations/off-limits';
import { releaseQueries } from '../../operations/query-release';
import { addCommand, ATHENA_SETTINGS, formatOption, LAKE_SETTINGS, withSettings } from '../options';
import { type Format, formatResult } from '../output/tables';
import { print } from '../output/terminal';
import { selectModel, withLake } from '../selection';

export interface QueryOptions {
  readonly release?: string;
  readonly athena?: boolean;
  readonly preview?: boolean;
  readonly format: Format;
}

async function chooseManifest({ releases }: LakeAccess, { release, preview }: QueryOptions): Promise<Manifest> {
  if (!preview) return releases.find(release);
  const manifest = await readDocument<Manifest>(releases.store, releases.locate(layout.preview));
  if (!manifest)
    throw new RefineryError(
      'input',
      `There is no preview of ${releases.root} here. Make one with: refinery run ${releases.model} --preview`,
    );
  // Whoever works on a model wants to see its intermediate tables too.
  const tables = Object.entries(manifest.tables).map(([name, table]) => [name, { ...table, kind: 'fact' }] as const);
  return { ...manifest, tables: Object.fromEntries(tables) };
}

/** Athena, or DuckDB over one release or the preview. */
export async function chooseQueries(lake: LakeAccess, options: QueryOptions): Promise<QueryService> {
  const { settings } = lake;
  const { release, athena } = options;
  if (!athena) return releaseQueries(lake, await chooseManifest(lake, options));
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
    .addOption(new Option('--preview', 'read what the last "run --preview" built').conflicts(['release', 'athena']))
    .addOption(formatOption());
}

export function addQuery(program: Command): void {
  const command = addCommand(program, 'query <model> <sql>', "run SQL over a model's tables and sources", [
    'query shop "select * from fato_venda limit 5"',
    'query horror "select count(*) as films from dim_filme" --refined lake/refined',
    'query horror "select * from source_tmdb limit 5"',
  ]);
  withQueryOptions(command).action(async (name: string, sql: string, options: QueryOptions) =>
    withLake({ ...(await selectModel(name, options)), isPreview: options.preview }, async (lake) => {
      const queries = await chooseQueries(lake, options);
      const manifest = options.athena ? undefined : await chooseManifest(lake, options);
      assertReadsOnly(sql, lakeLocations(lake.settings, manifest), options.athena ?? false);
      print(formatResult(await queries.query(sql, randomUUID(), lake.signal), options.format));
    }),
  );
}
