// Many tables and many partitions, each at its size and at a tenth of it.
import { mkdirSync, mkdtempSync } from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { textTable } from '../cli/output/tables';
import { duckdbDialect } from '../modeling/dialects/duckdb';
import { measure, median, type Program } from './measure';
import { onEmulator } from './s3-traffic';
import { REFINERY } from './workloads';

const CONFIG = path.join(__dirname, 'cliffs', 'refinery.config.ts');
const LAKE = ['--trusted', 'trusted', '--refined', 'refined'];
const QUERY_ROUNDS = 5;
const SALES_PER_DAY = 10;
const FIRST_DAY = "date '2000-01-01'";

async function cpuSeconds(program: Program): Promise<number> {
  return (await measure(program)).cpuSeconds;
}

function refinery(cwd: string, args: readonly string[], env: Program['env'] = {}): Program {
  return { command: [...REFINERY, ...args], cwd, env: { REFINERY_CONFIG: CONFIG, ...env } };
}

/** Writes one file with the sales of the days from `first` up to, and without, `end`. */
async function deliver(project: string, first: number, end: number): Promise<void> {
  const folder = path.join(project, 'trusted', 'sales');
  mkdirSync(folder, { recursive: true });
  const rows = `
    select range::int as id, ${FIRST_DAY} + (range // ${SALES_PER_DAY})::int as day, (range % 7)::int as amount
    from range(${first * SALES_PER_DAY}, ${end * SALES_PER_DAY})`;
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`copy (${rows}) to ${duckdbDialect.literal(path.join(folder, `${first}.parquet`))}`);
  connection.closeSync();
  instance.closeSync();
}

async function newProject(folder: string, days: number): Promise<string> {
  const project = mkdtempSync(path.join(folder, 'project-'));
  await deliver(project, 0, days);
  return project;
}

export async function buildOfTables(folder: string, tables: number): Promise<number> {
  const project = await newProject(folder, 10);
  return cpuSeconds(refinery(project, ['run', `tables-${tables}`, ...LAKE], { BENCH_TABLES: String(tables) }));
}

export async function queryOfOneDay(folder: string, partitions: number): Promise<number> {
  const project = await newProject(folder, partitions);
  await measure(refinery(project, ['run', 'daily', ...LAKE]));
  const sql = "select sum(amount) from fact where day = date '2000-02-01'";
  const query = refinery(project, ['query', 'daily', sql, '--refined', 'refined']);
  const seconds: number[] = [];
  while (seconds.length < QUERY_ROUNDS) seconds.push(await cpuSeconds(query));
  return median(seconds);
}

/** The requests of a night that adds one partition, with the local catalog. */
export async function nightOnS3(folder: string, partitions: number): Promise<string> {
  const project = await newProject(folder, partitions);
  return onEmulator(async (traffic) => {
    const night = (): ReturnType<typeof traffic> =>
      traffic('daily', path.join(project, 'trusted'), { cwd: project, env: { REFINERY_CONFIG: CONFIG } });
    await night();
    await deliver(project, partitions, partitions + 1);
    const calls = await night();
    const copies = calls.filter(({ headers }) => headers['x-amz-copy-source']);
    const downloads = calls.filter(
      ({ action, url }) => action === 's3:GetObject' && /\/daily\/fact\/.*\.parquet$/.test(url.pathname),
    );
    return `${calls.length} requests, of which ${copies.length} copy on the server and ${downloads.length} read the fact`;
  }, []);
}

export async function tableCliffs(folder: string): Promise<string> {
  const compare = async (name: string, size: number, cost: typeof buildOfTables): Promise<string[]> => {
    const [tenth, whole] = [await cost(folder, size / 10), await cost(folder, size)];
    return [`${name}: ${size}`, tenth.toFixed(2), whole.toFixed(2), (whole / tenth).toFixed(2)];
  };
  const rows = [
    await compare('a first build, tables', 300, buildOfTables),
    await compare('a query of one day, partitions', 7000, queryOfOneDay),
  ];
  const lines = [textTable({ columns: ['case', 'CPU seconds at a tenth', 'CPU seconds', 'ratio'], rows })];
  for (const partitions of [30, 300])
    lines.push(`A night on S3 after ${partitions} partitions: ${await nightOnS3(folder, partitions)}.`);
  return lines.join('\n');
}
