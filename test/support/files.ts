import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { toResultSet } from '../../engines/duckdb/cells';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { toObjects } from '../../modeling/job';

export const ROOT = path.resolve(__dirname, '../..');
export const SHARED = path.resolve(ROOT, '../shared');

/** `describe`, or a skip with a message where the real data is absent. */
export function describeWithRealData(name, body) {
  if (existsSync(path.join(SHARED, 'lake/expected.json'))) return describe(name, body);
  console.warn(`Skipping "${name}": the real data is not at ../shared.`);
  return describe.skip(name, () => it('needs ../shared', () => expect(existsSync(SHARED)).toBe(true)));
}

export function expectedValues(model) {
  return JSON.parse(readFileSync(path.join(SHARED, 'lake/expected.json'), 'utf8'))[model];
}

export function tempFolder() {
  return mkdtempSync(path.join(process.env.TEST_ROOT, 't-'));
}

export function writeFile(file, content) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}

export const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

export function filesBelow(folder) {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return entries.filter((entry) => statSync(path.join(folder, entry)).isFile()).sort();
}

let instance;

/** Runs SQL on a DuckDB that is apart from the product's. */
export async function duck(sql) {
  const connection = await (await (instance ??= DuckDBInstance.create())).connect();
  try {
    return toObjects(await toResultSet(await connection.runAndReadAll(sql)));
  } finally {
    connection.closeSync();
  }
}

/** Writes a Parquet file from a query, or from rows whose types DuckDB infers. Dates stay text. */
export async function writeParquet(file, content, options = '') {
  mkdirSync(path.dirname(file), { recursive: true });
  let select = content;
  if (typeof content !== 'string') {
    const json = writeFile(path.join(tempFolder(), 'rows.json'), JSON.stringify(content));
    const source = `read_json('${json}', dateformat = 'none', timestampformat = 'none')`;
    const untyped = (await duck(`describe from ${source}`)).filter((column) => column.column_type === 'JSON');
    const casts = untyped.map(({ column_name }) => `null::varchar as "${column_name}"`);
    select = `select * ${casts.length > 0 ? `replace (${casts.join()})` : ''} from ${source}`;
  }
  await duck(`copy (${select}) to ${duckdbDialect.literal(file)} (format parquet ${options})`);
  return file;
}

/** Replaces folders of a Trusted lake, each with one Parquet file. */
export async function writeLake(folders, trusted = tempFolder()) {
  for (const [folder, content] of Object.entries(folders)) {
    rmSync(path.join(trusted, folder), { recursive: true, force: true });
    await writeParquet(path.join(trusted, folder, 'part-0.parquet'), content);
  }
  return trusted;
}

export function writeSample(model, size = 300, seed = 1) {
  return writeLake(model.sample({ size, seed }));
}

/** SQL over the tables that a run's result names. */
export function queryResult(result, sql) {
  const views = Object.entries(result.tables)
    .filter(([name]) => sql.includes(name))
    .map(([name, { location }]) => `${name} as (from read_parquet('${location}/**/*.parquet'))`);
  return duck(`with ${views.join(', ')} from (${sql})`);
}

export async function allRows(result) {
  const names = Object.keys(result.tables);
  const rows = await Promise.all(names.map((name) => queryResult(result, `from ${name} order by all`)));
  return Object.fromEntries(names.map((name, index) => [name, rows[index]]));
}
