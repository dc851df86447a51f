import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { checksOf } from '../modeling/checks/table-checks';
import type { SqlContext, TableDefinition } from '../modeling/definitions';
import { duckdbDialect as fn } from '../modeling/dialects/duckdb';
import { validAt } from '../modeling/history';
import { buildOrder, renderSql, surrogateKeyOf } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { finalSelect } from '../modeling/sql/table-sql';
import { pythonTools } from '../test/services/python-tools';
import { sparkTools } from '../test/services/spark-tools';
import type { RunResult } from '../workflows/contract';
import type { Program } from './measure';
import { REFINERY, type Workload } from './workloads';

/** A way to build a workload. Each round starts with `<folder>/out` empty. */
export interface Peer extends Program {
  /** A glob of a table's files, given what the program printed. */
  filesOf(table: string, output: string): string;
}

export function writeAll(folder: string, files: Readonly<Record<string, string>>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), text);
  }
}

export function refinery({ model, trusted, config }: Workload, folder: string, ...flags: string[]): Peer {
  return {
    command: [
      ...REFINERY,
      'run',
      model.name,
      '--trusted',
      trusted,
      '--refined',
      path.join(folder, 'out'),
      '--json',
      ...flags,
    ],
    cwd: folder,
    env: { REFINERY_HOME: path.join(folder, 'out/state'), ...(config && { REFINERY_CONFIG: config }) },
    filesOf: (table, output) => `${(JSON.parse(output) as RunResult).tables[table]?.location}/part-*.parquet`,
  };
}

/** No workload has history, or a use for the date. */
function contextOf(relation: (name: string) => string): SqlContext {
  return {
    fn,
    source: relation,
    table: relation,
    versions: relation,
    previous: relation,
    validAt,
    runDate: 'current_date',
  };
}

function sourceSql({ trusted, cleaned }: Workload, { name, columns }: SourceDefinition): string {
  const items = Object.entries(columns).map(([column, definition]) => `${cleaned(column, definition)} as ${column}`);
  return `select ${items.join(', ')} from read_parquet(${fn.literal(`${trusted}/${name}/*.parquet`)})`;
}

/** A table as a first build gives it. The peers keep no key maps. */
function tableSql(table: TableDefinition, context: SqlContext): string {
  const key = surrogateKeyOf(table);
  const numbering = key ? `, row_number() over (order by ${table.grain.join(', ')}) as ${key.column}` : '';
  return finalSelect(table, `(select *${numbering} from (${table.sql(context)}\n))`, fn);
}

const filesIn =
  (folder: string) =>
  (table: string): string =>
    path.join(folder, 'out', `${table}.parquet`);

export function floor(workload: Workload, folder: string): Peer {
  const { model } = workload;
  const [filesOf, context] = [filesIn(folder), contextOf((name) => name)];
  const isRead = (name: string): boolean => model.tables.some((table) => renderSql(table.sql).tables.includes(name));
  const statements = [
    ...model.sources.map((source) => `create view ${source.name} as ${sourceSql(workload, source)}`),
    ...buildOrder(model).flatMap((table) => {
      const copy = (rows: string): string => `copy ${rows} to ${fn.literal(filesOf(table.name))} (format parquet)`;
      if (!isRead(table.name)) return copy(`(${tableSql(table, context)})`);
      return [
        `create temp table ${table.name} as ${tableSql(table, context)}`,
        ...(table.kind === 'intermediate' ? [] : [copy(table.name)]),
      ];
    }),
  ];
  writeAll(folder, { 'floor.sql': statements.join(';\n') });
  return { command: [process.execPath, path.join(__dirname, 'floor.js'), 'floor.sql'], cwd: folder, filesOf };
}

export async function dbt(workload: Workload, folder: string): Promise<Peer> {
  const { model } = workload;
  const [filesOf, context] = [filesIn(folder), contextOf((name) => `{{ ref('${name}') }}`)];
  const files: Record<string, string> = {
    'dbt_project.yml': 'name: star\nprofile: star\nflags: { send_anonymous_usage_stats: false }\n',
    'profiles.yml':
      "star: { target: bench, outputs: { bench: { type: duckdb, path: ':memory:', threads: 2, settings: { preserve_insertion_order: false } } } }\n",
  };
  for (const source of model.sources) files[`models/${source.name}.sql`] = sourceSql(workload, source);
  for (const table of model.tables) {
    const config =
      table.kind === 'intermediate'
        ? "materialized='table'"
        : `materialized='external', location='${filesOf(table.name)}'`;
    files[`models/${table.name}.sql`] = `{{ config(${config}) }}\n${tableSql(table, context)}`;
    for (const [index, check] of checksOf(model, table).entries())
      files[`tests/${table.name}_${index}.sql`] = check.failingRows(context);
  }
  writeAll(folder, files);
  const command = [path.join(await pythonTools('dbt'), 'dbt'), 'build', '--profiles-dir', '.', '--no-version-check'];
  return { command, cwd: folder, env: { DO_NOT_TRACK: '1' }, filesOf };
}

/** SQLMesh has no tables in Parquet, so it builds them in memory, and each is then copied out. */
export async function sqlmesh(workload: Workload, folder: string): Promise<Peer> {
  const { model } = workload;
  const filesOf = filesIn(folder);
  const files: Record<string, string> = {
    'config.yaml':
      'gateways: { local: { connection: { type: duckdb, connector_config: { preserve_insertion_order: false } } } }\nmodel_defaults: { dialect: duckdb }\ndisable_anonymized_analytics: true\n',
  };
  for (const source of model.sources)
    files[`models/${source.name}.sql`] = `MODEL (name star.${source.name}, kind VIEW);\n${sourceSql(workload, source)}`;
  for (const table of model.tables) {
    const inputs = new Set<string>();
    const context = contextOf((name) => (inputs.add(name), `star.${name}`));
    const audits = checksOf(model, table).map((check, index) => {
      const name = `${table.name}_${index}`;
      files[`audits/${name}.sql`] = `AUDIT (name ${name});\n${check.failingRows(context)}`;
      return name;
    });
    const sql = tableSql(table, context);
    const needed = [...inputs].filter((name) => name !== table.name).map((name) => `star.${name}`);
    const copy = `@IF(@runtime_stage <> 'loading', copy (select * from @this_model) to ${fn.literal(filesOf(table.name))} (format parquet))`;
    files[`models/${table.name}.sql`] = `
      MODEL (name star.${table.name}, kind FULL, audits (${audits.join(', ')})${needed.length > 0 ? `, depends_on (${needed.join(', ')})` : ''});
      ${sql};
      ${table.kind === 'intermediate' ? '' : copy}`;
  }
  writeAll(folder, files);
  const command = [path.join(await pythonTools('sqlmesh'), 'sqlmesh'), 'plan', '--auto-apply', '--no-prompts'];
  return { command, cwd: folder, filesOf };
}

/** A job for `horror` alone. */
export async function pyspark({ trusted }: Workload, folder: string): Promise<Peer> {
  const { bin, environment } = await sparkTools();
  const options = ['--master', 'local[2]', '--driver-memory', '8g', '--conf', 'spark.ui.enabled=false'];
  return {
    command: [
      path.join(bin, 'spark-submit'),
      ...options,
      path.join(__dirname, 'pyspark_job.py'),
      trusted,
      path.join(folder, 'out'),
    ],
    cwd: folder,
    env: { ...environment, LC_ALL: 'C.UTF-8' },
    filesOf: (table) => path.join(folder, 'out', table, 'part-*.parquet'),
  };
}
