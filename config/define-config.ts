import type { ModelInput } from '../modeling/inputs';
import type { RunSettings } from '../workflows/contract';

export const WEBHOOK_EVENTS = ['published', 'recovered'] as const;
export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

/** Settings of the machine that works. They never enter a workflow's history, so they may hold secrets. */
export interface WorkerSettings {
  /** DuckDB's memory, such as `2GiB`. Past it, DuckDB spills to the scratch folder. */
  readonly memoryLimit?: string | undefined;
  readonly threads?: number | undefined;
  /** For downloads and spills. Default: `scratch` in the state folder. */
  readonly scratch?: string | undefined;
  /** Gets a JSON POST when a run fails or warns. */
  readonly webhookUrl?: string | undefined;
  /** What else the webhook hears of: a new current release, and the first run to succeed after a failure. */
  readonly webhookEvents?: readonly WebhookEvent[] | undefined;
  /** The address at which the Refined location is served, for links to reports. It may hold `{path}`. */
  readonly reportUrl?: string | undefined;
  readonly taskQueue?: string | undefined;
  /** How many tables the worker takes at once to build with DuckDB. The others are left for other workers. */
  readonly buildsAtOnce?: number | undefined;
  /** Turns on Temporal's Worker Versioning, with this as the build id. A run then stays on the version it began on. */
  readonly workerVersion?: string | undefined;
  /** How long a step that meets another version of its model looks for a worker that has the right one. */
  readonly upgradeSeconds?: number | undefined;
  /** The `spark-submit` program. Default: the one in `SPARK_HOME`, or on the `PATH`. */
  readonly sparkSubmit?: string | undefined;
  /** Spark properties, as in `spark-defaults.conf`. */
  readonly sparkConf?: Readonly<Record<string, string>> | undefined;
  /** Refinery's own SQL over less input than this stays on the worker, though the engine is Spark or Glue. */
  readonly sparkFromBytes?: number | undefined;
}

export interface ModelEntry extends Partial<RunSettings> {
  /** Your own model, or the name of a built-in one. */
  readonly model: ModelInput | string;
}

/** The default export of `refinery.config.ts`. Run settings at the top apply to every model. */
export interface RefineryConfig extends Partial<RunSettings>, WorkerSettings {
  readonly models?: readonly (ModelEntry | ModelInput)[];
}

export function defineConfig(config: RefineryConfig): RefineryConfig {
  return config;
}
