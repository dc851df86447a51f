// What one night costs for data and SQL that are less kind than those of the `nightly` part.
import path from 'node:path';
import { textTable } from '../../cli/output/tables';
import { sumOf } from '../../common/groups';
import type { RunResult } from '../../workflows/contract';
import { bytesBelow, measure, type Measurement, median, type Program } from '../measure';
import { onEmulator } from '../s3-traffic';
import { REFINERY } from '../workloads';
import { dbtOf } from './dbt';
import { deliver, type Lake, lakesAt, runSql } from './lakes';

const env = { REFINERY_CONFIG: path.join(__dirname, 'refinery.config.ts') };
const UNCHANGED_ROUNDS = 3;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

interface Night {
  readonly result: RunResult;
  /** The bytes of the new files in Refined. */
  readonly written: number;
  readonly lake: Lake;
}

const folderOf = ({ tables }: RunResult, table: string): string => tables[table]?.location ?? '';
const over = (written: number, bytes: number, what: string): string =>
  `wrote ${mebibytes(written)}, ${(written / bytes).toFixed(2)} times ${what}`;

/** What each shape says beside its times. */
const REMARKS = {
  dimension: ({ result, written }: Night): string =>
    over(written, bytesBelow(folderOf(result, 'dim')), 'the dimension'),
  snapshots: ({ written }: Night): string => `wrote ${mebibytes(written)}`,
  async feed({ result, written, lake }: Night): Promise<string> {
    // By the updates themselves, so that a slice that was built for nothing counts against us.
    const days = await runSql(`select distinct day from (${lake.night['orders']})`);
    const changed = sumOf(days, (day) => bytesBelow(path.join(folderOf(result, 'fact'), `day=${day}`)));
    return over(written, changed, `the ${days.length} slices that changed`);
  },
  sql: ({ result: { steps, tables } }: Night): string =>
    steps
      .filter(({ name }) => name in tables)
      .map(({ name, detail }) => `${name} built ${detail?.split(';')[0]}`)
      .join(', '),
};

/** A share is a night's cost over a full build's, both less that of a run in which nothing changed. */
async function onDisk(shape: keyof typeof REMARKS, lake: Lake, cwd: string, withDbt: boolean): Promise<string[]> {
  const trusted = path.join(cwd, 'trusted');
  const command = [...REFINERY, 'run', shape, '--trusted', 'trusted', '--refined', 'refined', '--json'];
  const run: Program = { command, cwd, env };
  const dbt = withDbt ? await dbtOf(shape, cwd) : undefined;
  await deliver(trusted, lake.before);
  await measure(run);
  if (dbt) await measure(dbt);

  await deliver(trusted, lake.night);
  const startedAt = Date.now();
  const night = await measure(run);
  const result = JSON.parse(night.output) as RunResult;
  if (result.status !== 'published') throw new Error(`The night of ${shape} ended as ${result.status}.`);
  const remark = await REMARKS[shape]({ result, lake, written: bytesBelow(path.join(cwd, 'refined'), startedAt) });
  const dbtSeconds = dbt ? (await measure(dbt)).seconds.toFixed(2) : '';

  const unchanged: Measurement[] = [];
  while (unchanged.length < UNCHANGED_ROUNDS) unchanged.push(await measure(run));
  const full = await measure({ ...run, command: [...command, '--force'] });
  const idle = (cost: 'seconds' | 'cpuSeconds'): number => median(unchanged.map((each) => each[cost]));
  const shares = (['seconds', 'cpuSeconds'] as const).map((cost) =>
    percent((night[cost] - idle(cost)) / (full[cost] - idle(cost))),
  );
  const times = [idle('seconds'), full.seconds, night.seconds].map((seconds) => seconds.toFixed(2));
  return [shape, ...times, dbtSeconds, ...shares, remark];
}

function uuidsOnS3(lake: Lake, cwd: string): Promise<string> {
  const trusted = path.join(cwd, 'trusted');
  return onEmulator(async (traffic) => {
    await deliver(trusted, lake.before);
    await traffic('uuids', trusted, { cwd, env });
    await deliver(trusted, lake.night);
    const gets = (await traffic('uuids', trusted, { cwd, env })).filter(({ action }) => action === 's3:GetObject');
    const [ofTrusted, ofRefined] = ['trusted', 'refined'].map((layer) => {
      const calls = gets.filter(({ url }) => url.pathname.startsWith(`/lake/${layer}/`));
      return percent(sumOf(calls, ({ reply }) => reply?.body.length ?? 0) / bytesBelow(trusted));
    });
    return `With UUID keys on S3, a night fetches ${ofTrusted} of Trusted's bytes, and from Refined as much as ${ofRefined} of them.`;
  }, []);
}

export async function nightShapes(folder: string, scale: number, peerNames: readonly string[]): Promise<string> {
  const lakes = lakesAt(scale);
  const onS3 = await uuidsOnS3(lakes.uuids, path.join(folder, 'uuids'));
  process.stderr.write(`  ${onS3}\n`);
  const rows: string[][] = [];
  for (const shape of Object.keys(REMARKS) as (keyof typeof REMARKS)[]) {
    rows.push(await onDisk(shape, lakes[shape], path.join(folder, shape), peerNames.includes('dbt')));
    process.stderr.write(`  ${rows.at(-1)?.join('  ')}\n`);
  }
  const columns = ['shape', 'unchanged', 'full build', 'night', "dbt's night", 'share', 'share of CPU'];
  return [
    textTable({ columns, rows: rows.map((row) => row.slice(0, -1)) }),
    ...rows.map((row) => `${row[0]}: ${row.at(-1)}.`),
    onS3,
  ].join('\n');
}
