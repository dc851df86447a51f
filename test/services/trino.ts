import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { withFileLock } from '../../common/file-lock';
import { OwnedProcess } from '../../common/owned-process';
import { poll } from '../../common/poll';
import { freePort } from '../../runtime/temporal/local-server';
import { cacheFolder } from '../../runtime/temporal/pinned-wheel';
import { pythonTools } from './python-tools';
import { icebergClassPath, s3ClassPath, sparkTools } from './spark-tools';

const VERSION = 476;
const LEAST_JAVA = 24;
const PLUGINS = ['hive', 'iceberg'];
const JVM_FOLDER = '/usr/lib/jvm';

export interface TrinoResult {
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly rows: readonly (readonly unknown[])[];
}

interface TrinoPage {
  readonly nextUri?: string;
  readonly columns?: TrinoResult['columns'];
  readonly data?: TrinoResult['rows'];
  readonly error?: { readonly message: string };
}

export interface TrinoServer {
  readonly port: number;
  stop(): Promise<void>;
}

function findJava(): string {
  const installed = existsSync(JVM_FOLDER) ? readdirSync(JVM_FOLDER).map((name) => path.join(JVM_FOLDER, name)) : [];
  const homes = [process.env['TRINO_JAVA_HOME'], process.env['JAVA_HOME'], ...installed];
  const java = [...homes.flatMap((home) => (home ? path.join(home, 'bin/java') : [])), 'java'].find((program) => {
    const { stderr } = spawnSync(program, ['-version'], { encoding: 'utf8' });
    return Number(/version "(\d+)/.exec(String(stderr))?.[1]) >= LEAST_JAVA;
  });
  if (java === undefined)
    throw new Error(`Trino ${VERSION} needs Java ${LEAST_JAVA} or newer. Install one, and set TRINO_JAVA_HOME.`);
  return java;
}

/** The folder of the Trino server, which Maven fetches on first use. */
async function installTrino(): Promise<string> {
  const name = `trino-server-${VERSION}`;
  const home = path.join(cacheFolder(), name);
  const work = `${home}-install`;
  mkdirSync(cacheFolder(), { recursive: true });
  await withFileLock(`${home}.lock`, () => {
    if (existsSync(home)) return Promise.resolve();
    process.stderr.write(`Installing Trino ${VERSION} into ${home} (once, 820 MB)\n`);
    rmSync(work, { recursive: true, force: true });
    mkdirSync(work);
    const run = (program: string, ...args: string[]): unknown =>
      execFileSync(program, args, { cwd: work, stdio: ['ignore', 2, 2] });
    const copy = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy';
    const artifact = `io.trino:trino-server:${VERSION}:tar.gz`;
    run(
      'mvn',
      '-q',
      '-B',
      copy,
      `-Dartifact=${artifact}`,
      `-DoutputDirectory=${work}`,
      `-Dmaven.repo.local=${work}/m2`,
    );
    // The plugins share their jars through hard links, so all are unpacked before most are dropped.
    run('tar', 'xzf', `${name}.tar.gz`);
    const plugins = path.join(work, name, 'plugin');
    for (const plugin of readdirSync(plugins).filter((each) => !PLUGINS.includes(each)))
      rmSync(path.join(plugins, plugin), { recursive: true });
    renameSync(path.join(work, name), home);
    rmSync(work, { recursive: true });
    return Promise.resolve();
  });
  return home;
}

function configuration(home: string, port: number, emulatorPort: number): Record<string, object> {
  const endpoint = `http://127.0.0.1:${emulatorPort}`;
  const onEmulator = {
    'hive.metastore.glue.endpoint-url': endpoint,
    'hive.metastore.glue.region': 'us-east-1',
    'hive.metastore.glue.aws-access-key': 'test',
    'hive.metastore.glue.aws-secret-key': 'dummy-secret-key',
    'fs.native-s3.enabled': true,
    's3.endpoint': endpoint,
    's3.region': 'us-east-1',
    's3.aws-access-key': 'test',
    's3.aws-secret-key': 'dummy-secret-key',
    's3.path-style-access': true,
  };
  const hive = {
    'connector.name': 'hive',
    'hive.metastore': 'glue',
    'hive.timestamp-precision': 'MICROSECONDS',
    ...onEmulator,
  };
  // As on Athena, one catalog shows both kinds of table.
  const athena = { ...hive, 'hive.partition-projection-enabled': true, 'hive.iceberg-catalog-name': 'iceberg' };
  return {
    'config.properties': {
      'node.environment': 'test',
      'node.id': 'test',
      'node.bind-ip': '127.0.0.1',
      'node.internal-address': '127.0.0.1',
      'http-server.http.port': port,
      'http-server.log.enabled': false,
      'discovery.uri': `http://127.0.0.1:${port}`,
      'plugin.dir': path.join(home, 'plugin'),
      'web-ui.enabled': false,
      'query.max-history': 10,
    },
    'catalog/hive.properties': athena,
    // A view names the catalog of its tables, by Athena's name for it.
    'catalog/awsdatacatalog.properties': athena,
    'catalog/registered.properties': { ...hive, 'hive.partition-projection-enabled': false },
    'catalog/iceberg.properties': { 'connector.name': 'iceberg', 'iceberg.catalog.type': 'glue', ...onEmulator },
  };
}

/** Starts Trino on loopback, over the emulator's Glue and S3. Its catalog `registered` ignores partition projection. */
export async function startTrino(emulatorPort: number, environment: NodeJS.ProcessEnv): Promise<TrinoServer> {
  const home = await installTrino();
  const folder = mkdtempSync(path.join(tmpdir(), 'refinery-trino-'));
  const port = (await freePort()) ?? 0;
  mkdirSync(path.join(folder, 'etc/catalog'), { recursive: true });
  for (const [file, properties] of Object.entries(configuration(home, port, emulatorPort))) {
    const lines = Object.entries(properties).map(([name, value]) => `${name}=${String(value)}\n`);
    writeFileSync(path.join(folder, 'etc', file), lines.join(''));
  }
  // The queries are small, so the optimising compiler would cost more than it saves.
  const jvm = ['-Xmx2G', '-XX:TieredStopAtLevel=1', '-XX:ReservedCodeCacheSize=256M', '-Duser.timezone=UTC'];
  const args = [...jvm, '-Djdk.attach.allowAttachSelf=true', '-Dconfig=etc/config.properties'];
  const server = new OwnedProcess(
    findJava(),
    [...args, '-cp', path.join(home, 'lib/*'), 'io.trino.server.TrinoServer'],
    environment,
    folder,
  );
  const isUp = async (): Promise<unknown> => {
    if (server.hasEnded) throw new Error(`Trino did not start:\n${server.output}`);
    return queryTrino(port, 'select count(*) from system.runtime.nodes').catch(() => undefined);
  };
  await poll(isUp, 1000, AbortSignal.timeout(400_000));
  return { port, stop: () => server.stop().then(() => rmSync(folder, { recursive: true, force: true })) };
}

/** Whole numbers past 2^53 come as text. */
export async function queryTrino(
  port: number,
  sql: string,
  schema = 'default',
  catalog = 'hive',
): Promise<TrinoResult> {
  const headers = {
    'X-Trino-User': 'test',
    'X-Trino-Catalog': catalog,
    'X-Trino-Schema': schema,
    'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
  };
  const rows: (readonly unknown[])[] = [];
  let columns: TrinoResult['columns'] = [];
  let response = await fetch(`http://127.0.0.1:${port}/v1/statement`, { method: 'POST', headers, body: sql });
  for (;;) {
    const text = (await response.text()).replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, (token) =>
      /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
    );
    const page = JSON.parse(text) as TrinoPage;
    if (page.error) throw new Error(page.error.message);
    columns = page.columns?.map(({ name, type }) => ({ name, type })) ?? columns;
    for (const row of page.data ?? []) rows.push(row);
    if (page.nextUri === undefined) return { columns, rows };
    response = await fetch(page.nextUri, { headers });
  }
}

/** Installs all that the suite needs. */
export async function main(): Promise<void> {
  findJava();
  const [tools] = await Promise.all([sparkTools(), installTrino(), pythonTools('aws'), pythonTools('formats')]);
  for (const fetchJars of [s3ClassPath, icebergClassPath]) fetchJars(tools);
}
