import { randomUUID } from 'node:crypto';
import type { Glue } from '@aws-sdk/client-glue';
import { messageOf } from '../../common/errors';
import type { SettingsLayer } from '../../config/settings';
import { call } from '../../lake/aws-calls';
import { snapshotIds } from '../../lake/releases/iceberg-tables';
import { joinLocation } from '../../lake/stores/locations';
import { reasonOf } from '../../pipeline/publish/read-views';
import { BUILD_WORKFLOW, ROLLBACK_WORKFLOW, type RunResult } from '../../workflows/contract';
import type { LakeAccess } from '../lake-access';
import { type Sale, salesOf, type SmokeTable, SOURCE, TABLES, VIEW } from './model';
import type { Site } from './site';

export interface Outcome {
  readonly verdict: 'ok' | 'warning' | 'FAILED' | 'skipped';
  readonly subject: string;
  readonly detail: string;
}

/** Runs one of the product's workflows on the smoke model, to its end. */
export type RunWorkflow = (type: string, settings: SettingsLayer) => Promise<RunResult>;

interface Stage {
  readonly name: string;
  /** What Athena must show afterwards. */
  readonly sales: readonly Sale[];
  /** The stage that must have published before. */
  readonly after?: string;
  readonly workflow?: string;
  readonly settings?: SettingsLayer;
  readonly missingFlag?: string | false;
  /** What Athena must show of the release before, by its snapshot id. */
  readonly earlierSales?: readonly Sale[];
}

function stagesOf({ crawlerRole, glueRole, tableFormat }: Site): Stage[] {
  const [first, second, iceberg] = ['first release', 'second release', 'first Iceberg release'];
  const icebergStages: Stage[] = [
    { name: iceberg, sales: salesOf(6, true), after: first, settings: { tableFormat } },
    {
      name: 'second Iceberg release',
      sales: salesOf(7),
      after: iceberg,
      settings: { tableFormat },
      earlierSales: salesOf(6, true),
    },
  ];
  return [
    { name: first, sales: salesOf(1) },
    { name: second, sales: salesOf(2), after: first },
    { name: 'rollback', sales: salesOf(1), after: second, workflow: ROLLBACK_WORKFLOW },
    { name: 'accented and null partitions', sales: salesOf(3, true), after: first },
    {
      name: 'crawler',
      sales: salesOf(4, true),
      after: first,
      settings: { crawlerRole },
      missingFlag: !crawlerRole && '--crawler-role',
    },
    {
      name: 'Glue job',
      sales: salesOf(5),
      after: first,
      settings: { engine: 'glue', glueRole },
      missingFlag: !glueRole && '--glue-role',
    },
    ...(tableFormat === 'iceberg' ? icebergStages : []),
  ];
}

function conditionOf({ column, type }: SmokeTable, value: string | number | null): string {
  if (value === null) return `${column} is null`;
  return `${column} = ${type === 'int' ? value : `${type === 'date' ? 'date ' : ''}'${value}'`}`;
}

async function assertRows(
  lake: LakeAccess,
  sql: string,
  { column }: SmokeTable,
  sales: readonly Sale[],
): Promise<void> {
  const expected = JSON.stringify(sales.map((sale) => [sale.id, sale[column]]));
  const actual = JSON.stringify((await lake.queries.query(`${sql} order by id`, randomUUID(), lake.signal)).rows);
  if (actual !== expected) throw new Error(`Athena answers ${actual}, not ${expected}, to: ${sql}`);
}

/** Reads the release before the current one, by the id that `refinery releases` shows. */
async function travelBack(lake: LakeAccess, table: SmokeTable, sales: readonly Sale[]): Promise<string> {
  const { releases, queries, settings } = lake;
  const pointer = await releases.pointer();
  const earlier = releases.keptBefore(pointer, releases.chooseKept(pointer, undefined));
  const id = (await snapshotIds(releases, pointer))[earlier]?.[table.name];
  if (id === undefined) throw new Error(`Release ${earlier} has no snapshot to try.`);
  const name = queries.quote(`${settings.tablePrefix}${table.name}`);
  await assertRows(lake, `select id, ${table.column} from ${name} for version as of ${id}`, table, sales);
  return `Athena reads the right ${sales.length} rows of snapshot ${id}`;
}

/** Reads a table whole, and then by naming each partition, since Athena finds the partitions of the two differently. */
async function readBack(lake: LakeAccess, glue: Glue, table: SmokeTable, sales: readonly Sale[]): Promise<string> {
  const { name, column } = table;
  const values = [...new Set(sales.map((sale) => sale[column]))];
  const whole = `select id, ${column} from ${name}`;
  const byPartition = values.map((value) => `${whole} where ${conditionOf(table, value)}`).join(' union all ');
  for (const sql of [whole, byPartition]) await assertRows(lake, sql, table, sales);
  const Name = `${lake.settings.tablePrefix}${name}`;
  const found = await call('glue:GetTable', Name, glue.getTable({ DatabaseName: lake.settings.database, Name }));
  if (found.Table?.Parameters?.['table_type'] === 'ICEBERG')
    return `Athena reads the right ${sales.length} rows through Iceberg's metadata`;
  const projection = found.Table?.Parameters?.[`projection.${column}.type`];
  if (!projection && !values.includes(null)) throw new Error('The table has no partition projection to try.');
  return `Athena reads the right ${sales.length} rows through ${projection ? `${projection} projection` : 'registered partitions'}`;
}

/** As in a run, a view that Athena refuses is a warning. Wrong rows are a failure. */
async function readView(lake: LakeAccess, subject: string, sales: readonly Sale[]): Promise<Outcome> {
  const sql = `select id, day, city from ${VIEW} order by id`;
  try {
    const actual = JSON.stringify((await lake.queries.query(sql, randomUUID(), lake.signal)).rows);
    const expected = JSON.stringify(sales.map(({ id, day, city }) => [id, day, city]));
    return actual === expected
      ? { verdict: 'ok', subject, detail: `Athena reads the right ${sales.length} rows through the view` }
      : { verdict: 'FAILED', subject, detail: `Athena answers ${actual}, not ${expected}, to: ${sql}` };
  } catch (error) {
    if (lake.signal.aborted) return { verdict: 'skipped', subject, detail: 'interrupted' };
    return { verdict: 'warning', subject, detail: `Athena cannot read the view. ${reasonOf(error)}` };
  }
}

async function publish(lake: LakeAccess, site: Site, stage: Stage, run: RunWorkflow): Promise<string> {
  const { sales, workflow = BUILD_WORKFLOW, settings = {} } = stage;
  if (workflow === BUILD_WORKFLOW) {
    const lines = sales.map((sale) => `${JSON.stringify(sale)}\n`).join('');
    await lake.releases.store.write(joinLocation(site.trusted, SOURCE, 'sales.json'), Buffer.from(lines));
  }
  const { status, error, notices = [], release } = await run(workflow, settings);
  if (status !== 'published') throw new Error(error?.message ?? `The run ended as ${status}.`);
  // The view has a trial of its own.
  const warnings = notices.filter(({ level, code }) => level === 'warning' && code !== 'view-unreadable');
  // On these rows, another warning can only mean that a step such as the report or the sweep went wrong.
  if (warnings.length > 0) throw new Error(warnings.map(({ message }) => message).join('\n'));
  return `release ${release} is current`;
}

/** Tries each stage, and tells the outcome of its workflow and of reading each table and the view. */
export async function* trials(lake: LakeAccess, glue: Glue, site: Site, run: RunWorkflow): AsyncGenerator<Outcome> {
  const attempt = async (subject: string, work: () => Promise<string>): Promise<Outcome> => {
    try {
      lake.signal.throwIfAborted();
      return { verdict: 'ok', subject, detail: await work() };
    } catch (error) {
      if (lake.signal.aborted) return { verdict: 'skipped', subject, detail: 'interrupted' };
      return { verdict: 'FAILED', subject, detail: messageOf(error) };
    }
  };
  const published = new Set<string>();
  for (const stage of stagesOf(site)) {
    const { name, after, missingFlag, sales, earlierSales } = stage;
    const lacking = missingFlag || (after && !published.has(after) && `the ${after}`);
    const outcome: Outcome = lacking
      ? { verdict: 'skipped', subject: name, detail: `it needs ${lacking}` }
      : await attempt(name, () => publish(lake, site, stage, run));
    yield outcome;
    if (outcome.verdict !== 'ok') continue;
    published.add(name);
    for (const table of TABLES) yield attempt(`${name}, ${table.name}`, () => readBack(lake, glue, table, sales));
    yield readView(lake, `${name}, view`, sales);
    if (!earlierSales) continue;
    for (const table of TABLES)
      yield attempt(`time travel, ${table.name}`, () => travelBack(lake, table, earlierSales));
  }
}
