import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { textTable } from '../cli/output/tables';
import { horror } from '../models/horror';
import { MOVIES } from '../models/horror/sources';
import { measure, type Measurement, type Program } from './measure';
import { REFINERY } from './workloads';
import { type Figures, summarise } from './side-by-side';

const MILLION = 1_000_000;
/** `horror`'s sample has about 4.2 cast rows to a film. */
const ROWS_PER_FILM = 4.25;
const ID = '(1000000000 + range * 7)';
const FORMS: Readonly<Record<string, readonly [type: string, text: string]>> = {
  'nine digits': ['bigint', '100000000 + range'],
  'ten digits': ['bigint', ID],
  '13-digit barcodes': ['bigint', `7890000000000 + ${ID}`],
  '1994.0': ['int', "(1900 + range % 120) || '.0'"],
  '1,000': ['bigint', "format('{:,}', 1000 + range)"],
  '1.234,56': ['decimal(12,2)', "translate(format('{:,.2f}', 1000 + range / 100), ',.', '.,')"],
  '25/03/2024': ['date', "strftime(date '1900-01-01' + (range % 50000)::int, '%d/%m/%Y')"],
  '2024-03-25T14:05:09-03:00': ['timestamp', "strftime(to_timestamp(range * 997), '%Y-%m-%dT%H:%M:%S-03:00')"],
  '3/25/2024 2:05 PM': ['timestamp', "strftime(to_timestamp(range * 997), '%-m/%-d/%Y %-I:%M %p')"],
};
const FORMATS = {
  'movies.csv': { write: "(delimiter '|', nullstr '\\N')", read: "read_csv('%', delim = '|', nullstr = '\\N')" },
  'movies.jsonl': { write: '(format json)', read: "read_json('%')" },
};

function duckdb(sql: string, cwd: string): Program {
  const script = `require(${JSON.stringify(require.resolve('@duckdb/node-api'))}).DuckDBInstance.create().then((db) => db.connect()).then((db) => db.run(process.argv[1]))`;
  return { command: [process.execPath, '-e', script, `set preserve_insertion_order = false; ${sql}`], cwd };
}

/** `refinery validate` of a model that has only this source: it reads and converts as a run does. */
function validating(source: object, location: string, cwd: string): Program {
  const table =
    "{ name: 't', kind: 'fact', grain: ['n'], columns: { n: { type: 'int' } }, sql: () => 'select 1 as n' }";
  const config = path.join(cwd, 'refinery.config.ts');
  writeFileSync(
    config,
    `export default { models: [{ name: 'm', sources: [${JSON.stringify({ ...source, name: 's' })}], tables: [${table}] }] };`,
  );
  return { command: [...REFINERY, 'validate', 'm', '--source', `s=${location}`], cwd };
}

async function repeated(program: Program, rounds: number): Promise<Figures> {
  const measurements: Measurement[] = [];
  while (measurements.length < rounds) measurements.push(await measure(program));
  return summarise(measurements);
}

export async function readingText(folder: string, millions: number, rounds: number): Promise<string> {
  const movies = horror.sample?.({ size: Math.round((millions * MILLION) / ROWS_PER_FILM), seed: 1 })[MOVIES];
  const rows: string[][] = [];
  for (const [name, { write, read }] of Object.entries(FORMATS)) {
    const file = path.join(folder, name);
    await measure(duckdb(`copy (${movies}) to '${file}' ${write}`, folder));
    const theirs = await repeated(duckdb(`copy (from ${read.replace('%', file)}) to 'out.parquet'`, folder), rounds);
    const ours = await repeated(
      validating(horror.sources.find((source) => source.name === MOVIES) ?? {}, file, folder),
      rounds,
    );
    rows.push([
      name,
      ...[ours, theirs].flatMap(({ seconds, mebibytes }) => [seconds.toFixed(2), mebibytes.toFixed(0)]),
      (ours.seconds / theirs.seconds).toFixed(2),
    ]);
    rmSync(file);
  }
  return textTable({
    columns: [`${millions}M rows`, 'seconds', 'peak MiB', "DuckDB's seconds", "DuckDB's MiB", 'ours / its time'],
    rows,
  });
}

export async function readingForms(folder: string, rounds: number): Promise<string> {
  const seconds: [string, number][] = [];
  for (const [name, [type, text]] of Object.entries(FORMS)) {
    const file = path.join(folder, 'values.parquet');
    await measure(duckdb(`copy (select (${text})::varchar as v from range(${MILLION})) to '${file}'`, folder));
    seconds.push([
      name,
      (await repeated(validating({ columns: { v: { type, required: true } } }, file, folder), rounds)).seconds,
    ]);
  }
  const plainest = seconds[0]?.[1] ?? NaN;
  return textTable({
    columns: ['1M values as text', 'seconds', 'times the first'],
    rows: seconds.map(([name, each]) => [name, each.toFixed(2), (each / plainest).toFixed(2)]),
  });
}

/** A first load of a quarter of the events, then updates and a delete in twenty, as Debezium writes them with no schema. */
function debeziumEvents(events: number): string {
  const members = events / 4;
  const row = `{ id: id, name: 'customer ' || id, city: 'city ' || (hash(range) % 500), balance: (range % 100000 / 100)::decimal(9,2)::varchar }`;
  return `
    select
      if(op = 'd', ${row}, null) as before,
      if(op = 'd', null, ${row}) as after,
      { connector: 'postgresql', ts_ms: 1767225600000 + range, sequence: '["' || range || '","' || range || '"]', lsn: range } as source,
      op,
      1767225600000 + range as ts_ms
    from (
      select range, if(range < ${members}, range, (hash(range) % ${members})::bigint) as id,
        case when range < ${members} then 'r' when hash(range, 1) % 20 = 0 then 'd' else 'u' end as op
      from range(${events})
    )`;
}

export async function readingFeed(folder: string, rounds: number): Promise<string> {
  const file = path.join(folder, 'customers.json');
  await measure(duckdb(`copy (${debeziumEvents(MILLION)}) to '${file}' (format json)`, folder));
  const window = `
    select after.id, after.name, after.city, after.balance::decimal(9,2) as balance
    from (
      from read_json('${file}')
      qualify row_number() over (partition by coalesce(after.id, before.id) order by op <> 'r' desc, source.lsn desc) = 1
    )
    where op <> 'd'`;
  const theirs = await repeated(duckdb(`copy (${window}) to 'out.parquet'`, folder), rounds);
  const columns = { id: 'bigint', name: 'string', city: 'string', balance: 'decimal(9,2)' };
  const ours = await repeated(validating({ key: ['id'], arrives: 'debezium', columns }, file, folder), rounds);
  rmSync(file);
  const figures = [ours, theirs].flatMap(({ seconds, mebibytes }) => [seconds.toFixed(2), mebibytes.toFixed(0)]);
  return textTable({
    columns: ['1M events', 'seconds', 'peak MiB', "DuckDB's seconds", "DuckDB's MiB", 'ours / its time'],
    rows: [['Debezium', ...figures, (ours.seconds / theirs.seconds).toFixed(2)]],
  });
}
