import { access, constants } from 'node:fs/promises';
import path from 'node:path';
import { RefineryError } from '../../common/errors';
import type { WorkerSettings } from '../../config/define-config';
import type { EngineName } from '../../config/engines';
import type { Engine } from '../../engines/engine';
import { SparkEngine } from '../../engines/spark/spark-engine';
import { SparkSubmitLauncher } from '../../engines/spark/spark-submit';
import type { Releases } from '../../lake/releases/releases';
import type { RunSettings } from '../../workflows/contract';
import { PACKAGE_ROOT } from '../package-root';
import { findOnPath } from '../temporal/temporal-binary';

const RUNNER = path.join(PACKAGE_ROOT, 'engines', 'spark', 'runner.py');

export interface EngineRequest {
  readonly releases: Releases;
  readonly settings: RunSettings;
  readonly worker: WorkerSettings;
  /** The id of the run that the engine works for. */
  readonly run: string;
  /** The DuckDB that every run has in the worker. */
  readonly duckdb: Engine;
}

interface EngineOpener {
  /** Nothing starts before the engine's first job. */
  open(request: EngineRequest): Promise<Engine>;
  /** For `refinery doctor`: says what the engine would run with, or throws what is missing. */
  examine(settings: RunSettings, worker: WorkerSettings): Promise<string>;
}

function findSparkSubmit({ sparkSubmit }: WorkerSettings): string {
  const home = process.env['SPARK_HOME'];
  const program = sparkSubmit ?? (home ? path.join(home, 'bin', 'spark-submit') : findOnPath('spark-submit'));
  if (program !== undefined) return program;
  throw new RefineryError(
    'configuration',
    '--engine spark needs spark-submit of Spark 3.5. Put it on the PATH, or set SPARK_HOME or REFINERY_SPARK_SUBMIT.',
  );
}

const inWorker: EngineOpener = {
  open: ({ duckdb }) => Promise.resolve(duckdb),
  examine: () => Promise.resolve('duckdb, in the worker'),
};

const throughSparkSubmit: EngineOpener = {
  open({ releases, settings, worker, run }) {
    const launcher = new SparkSubmitLauncher(releases, {
      program: () => findSparkSubmit(worker),
      runner: RUNNER,
      master: settings.sparkMaster,
      conf: worker.sparkConf ?? {},
      run,
    });
    return Promise.resolve(new SparkEngine(launcher, releases.store, worker.sparkFromBytes));
  },
  async examine(_settings, worker) {
    const program = findSparkSubmit(worker);
    await access(program, constants.X_OK);
    return program;
  },
};

/** Its files are imported on first use, because the AWS SDK is slow to load. */
const asGlueJob: EngineOpener = {
  async open({ releases, settings, worker, run }) {
    const { GlueJobLauncher } = await import('../../engines/spark/glue-job');
    const launcher = new GlueJobLauncher(releases, {
      runner: RUNNER,
      role: settings.glueRole ?? '',
      workers: settings.glueWorkers,
      workerType: settings.glueWorkerType,
      timeoutMinutes: settings.deadlineMinutes,
      run,
    });
    return new SparkEngine(launcher, releases.store, worker.sparkFromBytes);
  },
  async examine(settings) {
    const { checkGlueRole } = await import('../../lake/catalogs/aws/preflight');
    return checkGlueRole(settings.glueRole ?? '');
  },
};

/** The one place that chooses an engine by its name. `config/engines.ts` says what each can do. */
export const ENGINE_OPENERS: Readonly<Record<EngineName, EngineOpener>> = {
  duckdb: inWorker,
  spark: throughSparkSubmit,
  glue: asGlueJob,
};
