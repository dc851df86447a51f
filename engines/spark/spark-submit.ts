import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { RefineryError } from '../../common/errors';
import { OwnedProcess } from '../../common/owned-process';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { customS3Endpoint, joinLocation } from '../../lake/stores/locations';
import { type Launcher, OPEN_MARKER } from './spark-engine';

/** An idle application gives its cores back, and the next job starts another. */
const IDLE_SECONDS = 120;
const GRACE_MS = 10_000;
const WILL_NOT_START =
  /Master must either be|Could not parse Master URL|Invalid master URL|JAVA_HOME is not set|ClassNotFoundException: .*S3AFileSystem|ENOENT/;

export interface SparkSubmitOptions {
  /** Asked only when Spark is needed, which a night with nothing changed is not. */
  readonly program: () => string;
  readonly runner: string;
  readonly master: string | undefined;
  readonly conf: Readonly<Record<string, string>>;
  readonly run: string;
}

interface Application {
  readonly mailbox: string;
  readonly process: OwnedProcess;
}

function defaultConf(master: string | undefined): Record<string, string> {
  const endpoint = customS3Endpoint();
  return {
    ...(endpoint && { 'spark.hadoop.fs.s3a.endpoint': endpoint, 'spark.hadoop.fs.s3a.path.style.access': 'true' }),
    ...(master?.startsWith('local') && {
      'spark.driver.host': '127.0.0.1',
      'spark.ui.enabled': 'false',
      'spark.sql.shuffle.partitions': String(2 * availableParallelism()),
    }),
  };
}

/** Runs the runner through `spark-submit`, in client mode, as a child of this worker. */
export class SparkSubmitLauncher implements Launcher {
  private current: Promise<Application> | undefined;

  constructor(
    private readonly releases: Releases,
    private readonly options: SparkSubmitOptions,
  ) {}

  async ensureRunning(): Promise<string> {
    const earlier = this.current;
    this.current = (async () => {
      const application = await earlier?.catch(() => undefined);
      return application && !application.process.hasEnded ? application : this.submit();
    })();
    return (await this.current).mailbox;
  }

  async assertAlive(mailbox: string): Promise<void> {
    const application = await this.current;
    if (application?.mailbox === mailbox && !application.process.hasEnded) return;
    const output = application?.process.output ?? '';
    const lines = output
      .split('\n')
      .filter((line) => /Exception|Error|ERROR|ENOENT|not set/.test(line) && !line.startsWith('\t'));
    const message = `spark-submit ended early: ${lines.slice(-3).join(' ').slice(0, 800) || 'it gave no reason'}`;
    const advice = 'Check --spark-master, and that Spark 3.5 has Java and, for S3, the hadoop-aws jars.';
    throw WILL_NOT_START.test(output)
      ? new RefineryError('configuration', `${message}\n${advice}`)
      : new Error(message);
  }

  async close(_runEnded: boolean, wasCancelled: boolean): Promise<void> {
    const application = await this.current?.catch(() => undefined);
    this.current = undefined;
    if (!application || application.process.hasEnded) return;
    try {
      await this.releases.store.remove([joinLocation(application.mailbox, OPEN_MARKER)]);
      await Promise.race([
        application.process.ended,
        sleep(wasCancelled ? GRACE_MS / 5 : GRACE_MS, undefined, { ref: false }),
      ]);
    } finally {
      await application.process.stop();
    }
  }

  private async submit(): Promise<Application> {
    const { program, runner, master, conf, run } = this.options;
    const mailbox = this.releases.locate(joinLocation(layout.run(run), `spark-${randomUUID()}`));
    await this.releases.store.write(joinLocation(mailbox, OPEN_MARKER), Buffer.alloc(0));
    const args = [
      ...(master === undefined ? [] : ['--master', master]),
      ...['--deploy-mode', 'client', '--name', `refinery ${this.releases.model} ${run}`],
      ...Object.entries({ ...defaultConf(master), ...conf }).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
      ...[runner, '--mailbox', mailbox, '--idle-seconds', String(IDLE_SECONDS)],
    ];
    // Java takes the encoding of paths from the locale, and the rules of lower case from its language.
    return { mailbox, process: new OwnedProcess(program(), args, { LC_ALL: 'C.UTF-8' }) };
  }
}
