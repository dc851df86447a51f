import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { checksOf } from '../modeling/checks/table-checks';
import type { SqlContext } from '../modeling/definitions';
import { duckdbDialect as fn } from '../modeling/dialects/duckdb';
import { validAt } from '../modeling/history';
import { buildOrder, renderSql } from '../modeling/plan';
import { horror } from '../models/horror';
import { PACKAGE_ROOT } from '../runtime/package-root';
import { pythonTools } from '../test/services/python-tools';
import { sparkTools } from '../test/services/spark-tools';
import type { RunResult } from '../workflows/contract';
import type { Program } from './measure';
import { sourceSql, tableSql } from './shared-sql';

/** A way to build `horror`. Each round starts with `<folder>/out` empty. */
export interface Peer extends Program {
  /** A glob of a table's files, given what the program printed. */
  filesOf(table: string, output: string): string;
}

export const REFINERY = [process.execPath, path.join(PACKAGE_ROOT, 'dist/client.js')];

function write(file: string, text: string): void {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, text);
}

export function refinery(trusted: string, folder: string, ...flags: string[]): Peer {
  return {
    command: [
      ...REFINERY,
      'run',
      'horror',
      '--trusted',
      trusted,
      '--refined',
      path.join(folder, 'out'),
      '--json',
      ...flags,
    ],
    cwd: folder,
    env: { REFINERY_HOME: path.join(folder, 'out/state') },
    filesOf: (table, output) => `${(JSON.parse(output) as RunResult).tables[table]?.location}/part-*.parquet`,
  };
}

/** `horror` has neither history nor a use for the date. */
function contextOf(relation: (name: string) => string): SqlContext {
  return { fn, source: relation, table: relation, versions: relation, validAt, runDate: 'current_date' };
}

export function floor(trusted: string, folder: string): Peer {
  const fileOf = (table: string): string => path.join(folder, 'out', `${table}.parquet`);
  const context = contextOf((name) => name);
  const isRead = (name: string): boolean => horror.tables.some((table) => renderSql(table.sql).tables.includes(name));
  const statements = [
    ...horror.sources.map((source) => `create view ${source.name} as ${sourceSql(source, trusted)}`),
    ...buildOrder(horror).flatMap((table) => {
      const copy = (rows: string): string => `copy ${rows} to ${fn.literal(fileOf(table.name))} (format parquet)`;
      if (!isRead(table.name)) return copy(`(${tableSql(table, context)})`);
      return [
        `create temp table ${table.name} as ${tableSql(table, context)}`,
        ...(table.kind === 'intermediate' ? [] : [copy(table.name)]),
      ];
    }),
  ];
  write(path.join(folder, 'floor.sql'), statements.join(';\n'));
  return { command: [process.execPath, path.join(__dirname, 'floor.js'), 'floor.sql'], cwd: folder, filesOf: fileOf };
}

export async function dbt(trusted: string, folder: string): Promise<Peer> {
  const fileOf = (table: string): string => path.join(folder, 'out', `${table}.parquet`);
  const ref = (name: string): string => `{{ ref('${name}') }}`;
  const context = contextOf(ref);
  write(
    path.join(folder, 'dbt_project.yml'),
    'name: horror\nprofile: horror\nflags: { send_anonymous_usage_stats: false }\n',
  );
  write(
    path.join(folder, 'profiles.yml'),
    "horror: { target: bench, outputs: { bench: { type: duckdb, path: ':memory:', threads: 2, settings: { preserve_insertion_order: false } } } }\n",
  );
  for (const source of horror.sources)
    write(path.join(folder, 'models', `${source.name}.sql`), sourceSql(source, trusted));
  for (const table of horror.tables) {
    const config =
      table.kind === 'intermediate'
        ? "materialized='table'"
        : `materialized='external', location='${fileOf(table.name)}'`;
    write(path.join(folder, 'models', `${table.name}.sql`), `{{ config(${config}) }}\n${tableSql(table, context)}`);
    checksOf(horror, table).forEach((check, index) =>
      write(path.join(folder, 'tests', `${table.name}_${index}.sql`), check.failingRows(context)),
    );
  }
  const command = [path.join(await pythonTools('dbt'), 'dbt'), 'build', '--profiles-dir', '.', '--no-version-check'];
  return { command, cwd: folder, env: { DO_NOT_TRACK: '1' }, filesOf: fileOf };
}

export async function pyspark(trusted: string, folder: string): Promise<Peer> {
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
