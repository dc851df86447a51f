// The names, inputs and results that programs and recorded histories depend on. Add to them; never rename or remove.

/** Where workers listen, unless `taskQueue` is set. */
export const DEFAULT_TASK_QUEUE = 'refinery';
/** The workflow that takes a `RunRequest`, runs one model, and gives a `RunResult`. */
export const BUILD_WORKFLOW = 'buildRefinedLayer';
/** The workflow that takes a `RollbackRequest`, makes a kept release current, and gives a `RunResult`. */
export const ROLLBACK_WORKFLOW = 'rollBackRelease';
/** The workflow that takes a `ModelsRequest`, runs each model as a child workflow, and gives a `ModelsResult`. */
export const MODELS_WORKFLOW = 'buildModels';
/** The workflow that takes a `ForgetRequest`, erases people from several models, and gives a `ForgetResult`. */
export const FORGET_WORKFLOW = 'forgetPeople';
/** Plans a run and does none of it. */
export const PREVIEW_WORKFLOW = 'previewRun';
/** The flag with which a command sends no `definition`. */
export const ACCEPT_WORKER_FLAG = '--accept-worker-model';
/** A query that returns `StepReport[]`. */
export const PROGRESS_QUERY = 'progress';
/** A query that returns the `RunResult` of a cancelled run, since Temporal keeps no result for one. */
export const CANCELLED_RESULT_QUERY = 'cancelledResult';
export const EXECUTION_TIMEOUT_MINUTES = 60;
/** Of a run of several models. Each child has its own minutes. */
export const MODELS_TIMEOUT_HOURS = 24;
/** Kept back from the execution timeout, which runs no clean-up, to restore the last release and report. */
export const CLEAN_UP_MINUTES = 5;

/** The settings of one run. They are stored in its history, so none may be a secret. */
export interface RunSettings {
  readonly trusted?: string | undefined;
  readonly refined: string;
  readonly sources: Readonly<Record<string, string>>;
  readonly engine: 'duckdb' | 'spark' | 'glue';
  /** Default: `hive`. */
  readonly tableFormat?: 'hive' | 'iceberg' | undefined;
  readonly force: boolean;
  /** Stops the run on any warning, before it publishes. */
  readonly strict?: boolean | undefined;
  /** Other levels for some notices, by code. */
  readonly notices?: Readonly<Record<string, RunNotice['level']>> | undefined;
  readonly allowShrink: boolean;
  /** Deliveries to publish though the guards object, as `source:2026-01-05`, with commas between. */
  readonly accept?: string | undefined;
  /** Deliveries or files to leave out until they change, as `source:2026-01-05` or `source:path`, with commas between. */
  readonly skip?: string | undefined;
  /** Tables to build in full though nothing changed, with commas between. */
  readonly rebuild?: string | undefined;
  /** The day to build for, as `2026-01-05`. Default: that of the run's start in UTC. */
  readonly date?: string | undefined;
  readonly keep: number;
  readonly maxShrink: number;
  readonly maxRejected: number;
  readonly maxBadValues: number;
  readonly deadlineMinutes: number;
  readonly dateOrder?: 'dmy' | 'mdy' | undefined;
  readonly decimalMark?: 'point' | 'comma' | undefined;
  readonly encoding?: string | undefined;
  readonly database?: string | undefined;
  readonly tablePrefix?: string | undefined;
  readonly replaceTables: boolean;
  readonly crawler?: string | undefined;
  readonly crawlerRole?: string | undefined;
  readonly workgroup?: string | undefined;
  readonly athenaOutput?: string | undefined;
  readonly sparkMaster?: string | undefined;
  readonly glueRole?: string | undefined;
  readonly glueWorkers: number;
  readonly glueWorkerType: string;
}

/** The input of a build. Whatever is left out comes from the worker's configuration. */
export interface RunRequest extends Partial<RunSettings> {
  readonly model: string;
  /** The fingerprint of the caller's model. A worker with another one refuses the run. Default: the worker's model. */
  readonly definition?: string | undefined;
  /** Keeps out the settings that the worker has for another Refined location. Commands set it. */
  readonly isolated?: boolean | undefined;
}

/** The input of a rollback. */
export interface RollbackRequest extends RunRequest {
  /** Default: the kept release before the current one. */
  readonly release?: string | undefined;
}

export type StepState = 'waiting' | 'running' | 'done' | 'kept' | 'skipped' | 'failed' | 'cancelled';

/** The state of one step of a run. */
export interface StepReport {
  readonly name: string;
  readonly state: StepState;
  readonly rows?: number | undefined;
  readonly detail?: string | undefined;
  /** What a running step has done so far. Commands add it from the step's heartbeats. */
  readonly progress?: string | undefined;
  /** Times are milliseconds since 1970. */
  readonly startedAt?: number | undefined;
  readonly endedAt?: number | undefined;
  readonly attempt?: number | undefined;
  readonly attemptStartedAt?: number | undefined;
}

export interface RunFailure {
  /** An `ErrorKind`, or `cancelled`, `deadline` or `unexpected`. */
  readonly kind: string;
  readonly message: string;
}

/** Something that the user must hear. docs/reference/notices.md lists the codes. */
export interface RunNotice {
  readonly code: string;
  readonly level: 'info' | 'warning' | 'error';
  readonly message: string;
  /** What it is about. Empty for the run as a whole. */
  readonly subject: {
    readonly [Part in 'source' | 'table' | 'column' | 'check' | 'file' | 'delivery']?: string | undefined;
  };
}

/** The text that reading changed, in all rows that were read. */
export interface CleanedText {
  /** By column: the values that were trimmed, and those that were blank or `\N` and became null. */
  readonly columns: Readonly<Record<string, { readonly trimmed: number; readonly madeNull: number }>>;
  /** Files that an earlier version read, and that the counts therefore leave out. */
  readonly uncountedFiles?: number | undefined;
}

export interface RowCounts {
  readonly read: number;
  readonly kept: number;
  readonly superseded: number;
  readonly duplicate: number;
  /** Only for a source that says how it `arrives`. */
  readonly deleted?: number | undefined;
  readonly rejected: number;
  /** Rows of forgotten people that were left out, and those that were read with their personal values null. */
  readonly forgotten?: number | undefined;
  readonly blanked?: number | undefined;
  readonly badValues: number;
  /** Absent if no text was changed, or an earlier version read all files. */
  readonly cleanedText?: CleanedText | undefined;
}

export interface PublishedTable {
  readonly rows: number;
  /** Its folder, or for an Iceberg table its `metadata`. */
  readonly location: string;
  /** The file from which a reader opens an Iceberg table. */
  readonly metadata?: string | undefined;
}

/** The result of a workflow. A failed one carries it as the first detail of its failure. */
export interface RunResult {
  readonly status: 'published' | 'unchanged' | 'failed';
  readonly model: string;
  /** The release that readers see once the run has ended, and its tables. */
  readonly release: string | null;
  readonly tables: Readonly<Record<string, PublishedTable>>;
  readonly sources: Readonly<Record<string, RowCounts>>;
  readonly steps: readonly StepReport[];
  /** The location of the run's full record, with the sample rows of failed checks. */
  readonly record?: string | undefined;
  readonly report?: string | undefined;
  /** A run that a worker of version 0.2.0 ended has none. */
  readonly notices?: readonly RunNotice[] | undefined;
  /** The message of every notice of level `warning`. */
  readonly warnings: readonly string[];
  /** The warnings again, if there are any. Recorded histories call the webhook only when this is set. */
  readonly alerts?: readonly string[] | undefined;
  /** Set if the webhook is to hear of this run even with no warning. */
  readonly news?: 'published' | 'recovered' | undefined;
  readonly error?: RunFailure | undefined;
}

/** The input of a run of several models. */
export interface ModelsRequest {
  readonly models?: readonly RunRequest[] | undefined;
  /** Runs the worker's own models. `models` then only gives settings to those that it names. */
  readonly all?: boolean | undefined;
  /** For every model. Those in `models` win. */
  readonly settings?: Partial<RunSettings> | undefined;
}

/** A model that was not started. */
export interface SkippedModel {
  readonly status: 'skipped';
  readonly model: string;
  readonly reason: string;
}

/** What became of one model in a run of several. */
export type ModelResult = RunResult | SkippedModel;

/** The result of a run of several models. A failed one carries it as the first detail of its failure. */
export interface ModelsResult {
  readonly status: RunResult['status'];
  readonly models: Readonly<Record<string, ModelResult>>;
  /** Only if the run as a whole was refused or stopped. */
  readonly error?: RunFailure | undefined;
}

export function statusOfModels(models: ModelsResult['models']): ModelsResult['status'] {
  const statuses = Object.values(models).map(({ status }) => status);
  if (statuses.includes('failed') || statuses.includes('skipped')) return 'failed';
  return statuses.includes('published') ? 'published' : 'unchanged';
}

/** The parent's progress has one step for each model. */
export function stepOfModel(result: ModelResult): StepReport {
  const name = result.model;
  if (result.status === 'skipped') return { name, state: 'skipped', detail: result.reason };
  if (result.status === 'failed') return { name, state: result.error?.kind === 'cancelled' ? 'cancelled' : 'failed' };
  return { name, state: result.status === 'published' ? 'done' : 'kept' };
}

/** The people to forget, as the list of one Refined location hashes them. */
export interface HashedPeople {
  readonly refined: string;
  /** The hash of the empty text. It shows that `hashes` were made with the list's own key. */
  readonly keyCheck: string;
  readonly hashes: readonly string[];
}

/** The input of the workflow that forgets people. It has hashes, and never the values. */
export interface ForgetRequest {
  readonly subject: string;
  /** One entry for each Refined location of `models`. */
  readonly people: readonly HashedPeople[];
  readonly models: readonly RunRequest[];
}

/** What forgetting did to one model. */
export interface ForgottenModel {
  readonly model: string;
  readonly refined: string;
  /** The release that was published without the people. */
  readonly release?: string | undefined;
  readonly droppedReleases: readonly string[];
  readonly deletedFiles: number;
  readonly scannedFiles: number;
  /** The warnings of the run that published the release, and what the purge leaves to the user. */
  readonly warnings: readonly string[];
  /** Why the people are not yet forgotten in this model. */
  readonly error?: RunFailure | undefined;
}

/** The result of forgetting people. A failed workflow carries it as the first detail of its failure. */
export interface ForgetResult {
  readonly status: 'forgotten' | 'failed';
  readonly models: readonly ForgottenModel[];
  /** The location of the receipt in each Refined location. */
  readonly receipts: readonly string[];
  readonly steps: readonly StepReport[];
  readonly error?: RunFailure | undefined;
}
