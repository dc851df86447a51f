// `npm run bench`. docs/performance.md has the method and the figures.
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { textTable } from '../cli/output/tables';
import { OwnedProcess } from '../common/owned-process';
import { poll } from '../common/poll';
import { totalBytes } from '../lake/parquet/written-table';
import { FolderStore } from '../lake/stores/folder-store';
import { sparkTools } from '../test/services/spark-tools';
import { fileCliffs } from './file-cliffs';
import { measure, type Measurement } from './measure';
import { nightShapes } from './night-shapes';
import { nightly, nightlyOnS3 } from './nightly';
import { dbt, floor, type Peer, pyspark, refinery, sqlmesh } from './peers';
import { readingFeed, readingForms, readingText } from './reading';
import { s3Traffic } from './s3-traffic';
import { type Figures, runAfresh, sideBySide, summarise } from './side-by-side';
import { tableCliffs } from './table-cliffs';
import { REAL_LAKE, REFINERY, type Workload, WORKLOADS } from './workloads';

const PARTS = [
  'start-up',
  ...Object.keys(WORKLOADS).filter((name) => name !== 'tiny'),
  'memory',
  'text',
  'text-10x',
  'forms',
  'feed',
  'nightly',
  'nightly-s3',
  'night-shapes',
  's3',
  'spark-engine',
  'cliffs-tables',
  'cliffs-files',
];
const START_UP_ROUNDS = 7;
const MEMORY_LIMIT = '1GiB';
const LARGE_PARTS = ['10x', 'real-10x', 'tpch-10'];

class Bench {
  constructor(
    private readonly root: string,
    private readonly rounds: number,
    private readonly longRounds: number,
    private readonly peerNames: readonly string[],
    private readonly scale: number,
  ) {}

  async run(part: string): Promise<string> {
    if (part.startsWith('real') && !existsSync(REAL_LAKE)) return `Skipped: the real lake is not at ${REAL_LAKE}.`;
    if (Object.hasOwn(WORKLOADS, part)) return this.comparePeers(part);
    if (part === 'start-up') return this.startUp();
    if (part === 'memory') return this.underMemoryLimit();
    if (part === 'text') return readingText(this.folder(part), 1, this.rounds);
    if (part === 'text-10x') return readingText(this.folder(part), 10, 1);
    if (part === 'forms') return readingForms(this.folder(part), this.rounds);
    if (part === 'feed') return readingFeed(this.folder(part), this.rounds);
    if (part === 'nightly') return nightly(this.folder(part), this.peerNames);
    if (part === 'nightly-s3') return nightlyOnS3(this.folder(part));
    if (part === 'night-shapes')
      return nightShapes(mkdtempSync(path.join(this.folder(part), 'run-')), this.scale, this.peerNames);
    if (part === 's3') return s3Traffic((await this.lake('1x')).trusted, this.folder('s3'));
    if (part === 'spark-engine') return this.onSpark();
    if (part === 'cliffs-tables') return tableCliffs(this.folder(part));
    if (part === 'cliffs-files') return fileCliffs(this.folder(part));
    throw new Error(`There is no part "${part}". Parts: ${PARTS.join(', ')}.`);
  }

  private folder(name: string): string {
    mkdirSync(path.join(this.root, name), { recursive: true });
    return path.join(this.root, name);
  }

  private lake(name: string): Promise<Workload> {
    return (WORKLOADS[name] as (trusted: string) => Promise<Workload>)(path.join(this.root, `trusted-${name}`));
  }

  private async comparePeers(part: string): Promise<string> {
    const workload = await this.lake(part);
    const peers: Record<string, Peer> = {};
    for (const [name, make] of Object.entries({
      refinery,
      floor,
      dbt,
      sqlmesh,
      // The hand-written job knows only the sample's titles, and takes many minutes at 10x.
      ...(part === '1x' && { pyspark }),
    })) {
      if (name === 'refinery' || this.peerNames.includes(name))
        peers[name] = await make(workload, this.folder(`${name}-${part}`));
    }
    const isLong = (name: string): boolean => name === 'pyspark' || LARGE_PARTS.includes(part);
    return comparison(
      await sideBySide(workload.model, peers, (name) => (isLong(name) ? this.longRounds : this.rounds)),
    );
  }

  private async startUp(): Promise<string> {
    const repeat = async (once: () => Promise<Measurement>): Promise<string> => {
      const measurements: Measurement[] = [];
      while (measurements.length < START_UP_ROUNDS) measurements.push(await once());
      return summarise(measurements).seconds.toFixed(2);
    };
    const [tiny, full] = [await this.lake('tiny'), await this.lake('1x')];
    const rows = [['tiny lake, cold', await repeat(() => runAfresh(refinery(tiny, this.folder('cold'))))]];

    const env = { REFINERY_HOME: this.folder('dev') };
    const dev = new OwnedProcess(process.execPath, [...REFINERY.slice(1), 'dev'], env, this.root);
    try {
      if (!(await dev.prints(/Ready/))) throw new Error(dev.output);
      rows.push([
        'tiny lake, dev running',
        await repeat(() => runAfresh({ ...refinery(tiny, this.folder('warm')), env })),
      ]);
      const night = { ...refinery(full, this.folder('unchanged')), env };
      await runAfresh(night);
      rows.push(['1x, nothing changed, dev running', await repeat(() => measure(night))]);
    } finally {
      await dev.stop('SIGTERM');
    }
    return textTable({ columns: ['case', 'seconds'], rows });
  }

  private async underMemoryLimit(): Promise<string> {
    const peer = refinery(await this.lake('10x'), this.folder('memory'));
    const scratch = this.folder('spill');
    const running = runAfresh({
      ...peer,
      env: { ...peer.env, REFINERY_MEMORY_LIMIT: MEMORY_LIMIT, REFINERY_SCRATCH: scratch },
    });
    let [spilled, hasEnded] = [0, false];
    const watch = async (): Promise<true | undefined> => {
      spilled = Math.max(spilled, totalBytes(await new FolderStore().list(scratch)));
      return hasEnded || undefined;
    };
    const [figures] = await Promise.all([running.finally(() => (hasEnded = true)), poll(watch, 200)]);
    const row = [`10x within ${MEMORY_LIMIT}`, ...cells(figures), (spilled / 2 ** 20).toFixed(0)];
    return textTable({ columns: ['case', 'seconds', 'peak MiB', 'spilled MiB'], rows: [row] });
  }

  private async onSpark(): Promise<string> {
    const workload = await this.lake('1x');
    const peer = refinery(workload, this.folder('spark-engine'), '--engine', 'spark', '--spark-master', 'local[2]');
    const env = {
      ...peer.env,
      ...(await sparkTools()).environment,
      REFINERY_SPARK_CONF: '{"spark.driver.memory": "8g"}',
    };
    const peers = { refinery: { ...peer, env }, pyspark: await pyspark(workload, this.folder('pyspark-1x')) };
    return comparison(await sideBySide(workload.model, peers, () => this.longRounds));
  }
}

function comparison(figures: Readonly<Record<string, Figures>>): string {
  const ours = figures['refinery']?.seconds ?? NaN;
  const rows = Object.entries(figures).map(([name, each]) => [
    name,
    ...cells(each),
    (each.seconds / ours).toFixed(2),
    (ours / each.seconds).toFixed(2),
  ]);
  return textTable({ columns: ['peer', 'seconds', 'peak MiB', 'its time / ours', 'ours / its time'], rows });
}

function cells({ seconds, mebibytes }: Figures): string[] {
  return [seconds.toFixed(2), mebibytes.toFixed(0)];
}

export async function main(args: string[]): Promise<void> {
  const options = {
    // Default: three, and one where a round takes minutes.
    rounds: { type: 'string' },
    peers: { type: 'string', default: 'floor,dbt,pyspark,sqlmesh' },
    // A folder that is kept, so that its lakes serve the next time too.
    keep: { type: 'string' },
    // Shrinks the lakes of `night-shapes`: 0.05 is a twentieth.
    scale: { type: 'string', default: '1' },
  } as const;
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  if (!(Number(values.scale) > 0)) throw new Error(`--scale must be a number above 0, and is "${values.scale}".`);
  // The developer's own settings would send the runs elsewhere.
  for (const name of Object.keys(process.env))
    if (/^(?:REFINERY_(?!TEMPORAL_BIN)|TEMPORAL_|AWS_)/.test(name)) delete process.env[name];
  process.env['TEMPORAL_CONFIG_FILE'] = '/nonexistent';
  console.log(
    `${cpus()[0]?.model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, Node.js ${process.version}`,
  );
  const root =
    values.keep === undefined ? mkdtempSync(path.join(tmpdir(), 'refinery-bench-')) : path.resolve(values.keep);
  mkdirSync(root, { recursive: true });
  const bench = new Bench(
    root,
    Number(values.rounds ?? 3),
    Number(values.rounds ?? 1),
    values.peers.split(','),
    Number(values.scale),
  );
  try {
    for (const part of positionals.length > 0 ? positionals : PARTS) console.log(`\n${part}\n${await bench.run(part)}`);
  } finally {
    if (values.keep === undefined) rmSync(root, { recursive: true, force: true });
  }
}
