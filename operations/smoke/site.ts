import { randomBytes } from 'node:crypto';
import { fingerprint } from '../../common/fingerprint';
import { joinLocation } from '../../lake/stores/locations';
import type { SettingsLayer } from '../../config/settings';
import { smokeModel, TABLES, VIEW } from './model';

/** The longest that one run may take, and so that the Glue job may be billed for. */
export const DEADLINE_MINUTES = 20;
export const GLUE_WORKERS = 2;

export type SmokeOptions = Pick<SettingsLayer, 'database' | 'workgroup' | 'crawlerRole' | 'glueRole' | 'tableFormat'>;

/** Where one smoke test works. Every name in it holds the same new random id, apart from a database that was given. */
export interface Site extends SmokeOptions {
  readonly root: string;
  readonly trusted: string;
  readonly refined: string;
  readonly database: string;
  /** The description by which a database is known to be this test's own. */
  readonly mark: string;
  readonly tablePrefix: string;
  /** With the view, which Glue holds as a table. */
  readonly tables: readonly string[];
  readonly crawlerName: string | undefined;
  readonly jobName: string | undefined;
}

export function newSite(scratch: string, options: SmokeOptions): Site {
  const id = randomBytes(6).toString('hex');
  const { database = `refinery_smoke_${id}`, crawlerRole, glueRole } = options;
  const root = joinLocation(scratch, `refinery-smoke-${id}`);
  const refined = joinLocation(root, 'refined');
  const tablePrefix = `smoke_${id}_`;
  const { name } = smokeModel;
  return {
    ...options,
    root,
    trusted: joinLocation(root, 'trusted'),
    refined,
    database,
    mark: `Made by Refinery's smoke test ${id}`,
    tablePrefix,
    tables: [VIEW, ...TABLES.map((table) => table.name)].map((table) => tablePrefix + table),
    // As GlueCrawler and GlueJobLauncher name them.
    crawlerName: crawlerRole && `refinery-${database}-${tablePrefix}${name}`,
    jobName: glueRole && `refinery-${name}-${fingerprint(joinLocation(refined, name)).slice(0, 8)}`,
  };
}

export function announcement(site: Site): string {
  const { root, database, tables, workgroup = 'primary', crawlerName, jobName, tableFormat } = site;
  const things = [
    `small objects under ${root}/`,
    `the Glue database ${database}, unless it exists`,
    `the view and the tables ${tables.join(', ')} in that database`,
    `the results of some ${tableFormat === 'iceberg' ? 75 : 50} Athena queries in the workgroup ${workgroup}: with those objects, or where the workgroup insists`,
    crawlerName && `the crawler ${crawlerName}, for one crawl`,
    jobName && `the Glue job ${jobName}, for one run on ${GLUE_WORKERS} workers of at most ${DEADLINE_MINUTES} minutes`,
  ];
  return [
    'The smoke test creates these, and removes them when it ends:',
    ...things.filter(Boolean).map((thing) => `  - ${thing}`),
    'AWS bills your account for them.',
  ].join('\n');
}
