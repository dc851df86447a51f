import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cacheFolder } from '../../runtime/temporal/pinned-wheel';
import { pythonTools } from './python-tools';

/** The version of Hadoop that PySpark 3.5 ships. */
const S3_PACKAGE = 'org.apache.hadoop:hadoop-aws:3.3.4';
const ICEBERG_PACKAGE = 'org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.2';
const DELTA_PACKAGE = 'io.delta:delta-spark_2.12:3.3.2';

export interface SparkTools {
  readonly bin: string;
  /** What Spark's scripts need to use this installation, on loopback only. */
  readonly environment: Readonly<Record<string, string>>;
}

export async function sparkTools(): Promise<SparkTools> {
  const bin = await pythonTools('spark');
  const python = path.join(bin, 'python');
  const SPARK_HOME = execFileSync(python, [path.join(bin, 'find_spark_home.py')], { encoding: 'utf8' }).trim();
  return { bin, environment: { SPARK_HOME, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: '127.0.0.1' } };
}

/** The class path of a Maven package. Spark's own resolver fetches the jars, once. */
function classPath({ bin, environment }: SparkTools, name: string, folder: string): string {
  const ivy = path.join(cacheFolder(), folder);
  const done = path.join(ivy, 'resolved');
  if (!existsSync(done)) {
    process.stderr.write(`Fetching ${name} into ${ivy} (once)\n`);
    const args = [
      '--conf',
      `spark.jars.ivy=${ivy}`,
      '--packages',
      name,
      path.join(__dirname, '../../engines/spark/runner.py'),
      '--help',
    ];
    execFileSync(path.join(bin, 'spark-submit'), args, { env: { ...process.env, ...environment }, stdio: 'pipe' });
    writeFileSync(done, '');
  }
  return readdirSync(path.join(ivy, 'jars'))
    .map((jar) => path.join(ivy, 'jars', jar))
    .join(path.delimiter);
}

export const s3ClassPath = (tools: SparkTools): string => classPath(tools, S3_PACKAGE, 'spark-jars');
export const icebergClassPath = (tools: SparkTools): string => classPath(tools, ICEBERG_PACKAGE, 'iceberg-jars');
export const deltaClassPath = (tools: SparkTools): string => classPath(tools, DELTA_PACKAGE, 'delta-jars');

/** Installs everything, or with `lint` checks the Python files. */
export async function main([task]: readonly string[]): Promise<void> {
  const tools = await sparkTools();
  if (task !== 'lint') {
    for (const fetchJars of [s3ClassPath, icebergClassPath, deltaClassPath]) fetchJars(tools);
    return void [await pythonTools('aws'), await pythonTools('formats')];
  }
  const files = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard', '*.py'], {
    encoding: 'utf8',
  })
    .trim()
    .split('\n');
  const cache = path.join(cacheFolder(), 'python-checks');
  const check = (program: string, ...args: string[]): unknown =>
    execFileSync(path.join(tools.bin, program), args, { stdio: 'inherit' });
  check('ruff', 'check', '--no-cache', ...files);
  check('ruff', 'format', '--check', '--no-cache', ...files);
  // The examples import Temporal's client, which has an environment of its own.
  const examples = files.filter((file) => file.startsWith('examples/'));
  const clientPython = path.join(await pythonTools('client'), 'python');
  check('mypy', '--cache-dir', cache, ...files.filter((file) => !examples.includes(file)));
  check('mypy', '--cache-dir', `${cache}-client`, '--python-executable', clientPython, ...examples);
}
