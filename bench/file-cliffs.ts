// Sources that are very wide, or come in very many files. Each shape is measured at its size and at a tenth.
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { textTable } from '../cli/output/tables';
import { bytesBelow, measure, type Program } from './measure';
import { REFINERY } from './workloads';

const ROWS = 1000;
const ROWS_PER_SMALL_FILE = 5;
const VALUES = [
  ['int', '(hash(range, %) & 65535)::int'],
  ['double', '((hash(range, %) & 8191) / 100)::double'],
  ['string', "'v' || (hash(range, %) & 4095)"],
  ['date', "date '2020-01-01' + (hash(range, %) & 1023)::int"],
] as const;

async function measured(name: string, program: Program): Promise<string[]> {
  const refined = path.join(program.cwd, 'refined');
  mkdirSync(refined, { recursive: true });
  const startedAt = Date.now();
  const { seconds, cpuSeconds, mebibytes } = await measure(program);
  const written = bytesBelow(refined, startedAt) / 2 ** 20;
  return [name, seconds.toFixed(1), cpuSeconds.toFixed(1), mebibytes.toFixed(0), written.toFixed(2)];
}

function duckdb(sql: string, cwd: string): Program {
  const script = `require(${JSON.stringify(require.resolve('@duckdb/node-api'))}).DuckDBInstance.create().then((db) => db.connect()).then((db) => db.run(require('fs').readFileSync('query.sql', 'utf8')))`;
  writeFileSync(path.join(cwd, 'query.sql'), sql);
  return { command: [process.execPath, '-e', script], cwd };
}

/** A run of a model with one source, in `trusted/s`, and one narrow table. */
function project(cwd: string, columns: Readonly<Record<string, string>>): Program {
  mkdirSync(path.join(cwd, 'trusted/s'), { recursive: true });
  const source = JSON.stringify({ name: 's', key: ['id'], columns: { id: 'bigint', ...columns } });
  const table =
    "{ name: 't', kind: 'fact', grain: ['id'], columns: { id: 'bigint' }, sql: ({ source }) => `select id from ${source('s')}` }";
  const config = `export default { models: [{ name: 'm', sources: [${source}], tables: [${table}] }] };`;
  writeFileSync(path.join(cwd, 'refinery.config.ts'), config);
  return { command: [...REFINERY, 'run', 'm', '--trusted', 'trusted', '--refined', 'refined'], cwd };
}

async function wideFile(folder: string, format: 'csv' | 'parquet', width: number): Promise<string[][]> {
  const cwd = path.join(folder, `${format}-${width}`);
  const columns = Array.from({ length: width - 1 }, (_, index) => {
    const [type, value] = VALUES[index % VALUES.length] ?? VALUES[0];
    return { name: `c${index}`, type, value: value.replace('%', String(index)) };
  });
  const run = project(cwd, Object.fromEntries(columns.map(({ name, type }) => [name, type])));
  const file = `trusted/s/wide.${format}`;
  const items = columns.map(({ name, value }) => `${value} as ${name}`).join(', ');
  await measure(duckdb(`copy (select range as id, ${items} from range(${ROWS})) to '${file}'`, cwd));
  return [
    await measured(`${format}, ${width} columns`, run),
    await measured('  DuckDB alone', duckdb(`copy (from '${file}') to 'out.parquet'`, cwd)),
  ];
}

async function smallFiles(folder: string, count: number): Promise<string[][]> {
  const cwd = path.join(folder, `json-${count}`);
  const run = project(cwd, { name: 'string', amount: 'double', day: 'date' });
  const deliver = (file: number): void => {
    const lines = Array.from({ length: ROWS_PER_SMALL_FILE }, (_, row) => {
      const id = file * ROWS_PER_SMALL_FILE + row;
      return `${JSON.stringify({ id, name: `name ${id}`, amount: (id % 400) / 4, day: '2026-01-15' })}\n`;
    });
    writeFileSync(path.join(cwd, `trusted/s/part-${String(file).padStart(6, '0')}.json`), lines.join(''));
  };
  for (let file = 0; file < count; file++) deliver(file);
  const rows = [await measured(`${count} JSON files`, run), await measured('  nothing changed', run)];
  deliver(count);
  return [...rows, await measured('  one new file', run)];
}

export async function fileCliffs(folder: string): Promise<string> {
  const rows: string[][] = [];
  for (const divisor of [10, 1]) {
    rows.push(...(await wideFile(folder, 'csv', 1000 / divisor)));
    rows.push(...(await wideFile(folder, 'parquet', 2000 / divisor)));
    rows.push(...(await smallFiles(folder, 20_000 / divisor)));
  }
  return textTable({ columns: ['shape', 'seconds', 'CPU seconds', 'peak MiB', 'written MiB'], rows });
}
