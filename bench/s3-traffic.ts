import { readFileSync } from 'node:fs';
import { S3 } from '@aws-sdk/client-s3';
import { textTable } from '../cli/output/tables';
import { formatCount } from '../common/format';
import { totalBytes } from '../lake/parquet/written-table';
import { FolderStore } from '../lake/stores/folder-store';
import { relativeLocation } from '../lake/stores/locations';
import type { StoredFile } from '../modeling/job';
import { emulatorEnvironment, startEmulator } from '../test/services/aws-emulator';
import { type AwsCall, AwsProxy } from '../test/services/aws-proxy';
import { measure, type Program } from './measure';
import { REFINERY } from './workloads';

function describe(calls: readonly AwsCall[], inputBytes: number): string {
  const sum = (some: readonly AwsCall[], size: (call: AwsCall) => number): string =>
    formatCount(some.reduce((total, call) => total + size(call), 0));
  const rows = [...new Set(calls.map((call) => call.action))].sort().map((action) => {
    const some = calls.filter((call) => call.action === action);
    return [
      action,
      some.length,
      sum(some, (call) => call.body.length),
      sum(some, (call) => call.reply?.body.length ?? 0),
    ];
  });
  const fetched = calls.filter(({ action, url }) => action === 's3:GetObject' && url.pathname.endsWith('.parquet'));
  return [
    textTable({ columns: ['request', 'count', 'bytes sent', 'bytes received'], rows }),
    `Trusted holds ${formatCount(inputBytes)} bytes of Parquet, and ${sum(fetched, (call) => call.reply?.body.length ?? 0)} bytes of Parquet were fetched.`,
  ].join('\n');
}

/** Uploads what is new in a Trusted folder, runs a model from S3 to S3, and gives the requests of that run. */
type Traffic = (model: string, trusted: string, where: Pick<Program, 'cwd' | 'env'>) => Promise<AwsCall[]>;

const IN_GLUE = ['--database', 'refined_db', '--athena-output', 's3://lake/results'];

export async function onEmulator(
  work: (traffic: Traffic) => Promise<string>,
  catalogFlags: readonly string[] = IN_GLUE,
): Promise<string> {
  const emulator = await startEmulator();
  const proxy = new AwsProxy(emulator.port);
  try {
    Object.assign(process.env, emulatorEnvironment(await proxy.listen()));
    const s3 = new S3({ forcePathStyle: true });
    await s3.createBucket({ Bucket: 'lake' });
    const uploaded = new Set<string>();
    return await work(async (model, trusted, where) => {
      for (const { location } of await parquetFiles(trusted)) {
        if (uploaded.has(location)) continue;
        await s3.putObject({
          Bucket: 'lake',
          Key: `trusted/${relativeLocation(trusted, location)}`,
          Body: readFileSync(location),
        });
        uploaded.add(location);
      }
      proxy.calls = [];
      const flags = ['--trusted', 's3://lake/trusted', '--refined', 's3://lake/refined', ...catalogFlags];
      await measure({ ...where, command: [...REFINERY, 'run', model, ...flags] });
      return [...proxy.calls];
    });
  } finally {
    proxy.close();
    await emulator.stop();
  }
}

async function parquetFiles(folder: string): Promise<StoredFile[]> {
  return (await new FolderStore().list(folder)).filter(({ location }) => location.endsWith('.parquet'));
}

/** Counts what one first build moves from S3 to S3, on the emulator. */
export function s3Traffic(trusted: string, cwd: string): Promise<string> {
  return onEmulator(async (traffic) =>
    describe(await traffic('horror', trusted, { cwd }), totalBytes(await parquetFiles(trusted))),
  );
}
