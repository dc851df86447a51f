import type { ModelInput } from '../modeling/inputs';
import type { RunSettings } from '../workflows/contract';

export const WEBHOOK_EVENTS = ['published', 'recovered'] as const;
export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

/** Settings of the machine that works. They never enter a workflow's history, so they may hold secrets. */
export interface WorkerSettings {
  /** DuckDB's memory for all runs of the worker, such as `2GiB`. Default: 80% of the machine. */
  readonly memoryLimit?: string | undefined;
  /** DuckDB's threads. Default: all cores. */
  readonly threads?: number | undefined;
  /** The folder for downloads and spills. Default: `.refinery/scratch`. */
  readonly scratch?: string | undefined;
  /** The URL that gets a JSON POST when a run fails or warns. */
  readonly webhookUrl?: string | undefined;
  /** What else the webhook hears of: `published`, `recovered` or both. */
  readonly webhookEvents?: readonly WebhookEvent[] | undefined;
  /** The URL that serves the Refined location, for links to reports. It may hold `{path}`. */
  readonly reportUrl?: string | undefined;
  /** The task queue of the project's commands and workers. Default: `refinery`. */
  readonly taskQueue?: string | undefined;
  /** How many tables the worker takes at once to build with DuckDB. Default: 3. */
  readonly buildsAtOnce?: number | undefined;
  /** Turns on Temporal's Worker Versioning, with this as the build id. */
  readonly workerVersion?: string | undefined;
  /** How long a step looks for a worker with its version of the model. Default: 300, or 0 on a local server. */
  readonly upgradeSeconds?: number | undefined;
  /** The `spark-submit` program. Default: the one in `SPARK_HOME`, or on the `PATH`. */
  readonly sparkSubmit?: string | undefined;
  /** Spark properties. The variable takes them as JSON. */
  readonly sparkConf?: Readonly<Record<string, string>> | undefined;
  /** Refinery's own jobs stay on the worker if their input is smaller than this. Default: 32000000. */
  readonly sparkFromBytes?: number | undefined;
}

/** A model in the config file, with run settings of its own. */
export interface ModelEntry extends Partial<RunSettings> {
  /** Your own model, or the name of a built-in one. */
  readonly model: ModelInput | string;
}

/** The default export of `refinery.config.ts`. Run settings at the top apply to every model. */
export interface RefineryConfig extends Partial<RunSettings>, WorkerSettings {
  readonly models?: readonly (ModelEntry | ModelInput)[];
}

/** Declares the default export of `refinery.config.ts`. */
export function defineConfig(config: RefineryConfig): RefineryConfig {
  return config;
}
