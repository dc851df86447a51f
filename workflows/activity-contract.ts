// What the workflows and the activities tell each other: locations and counts, never rows or lists of files.
import type {
  ForgetRequest,
  ForgottenModel,
  HashedPeople,
  ModelsRequest,
  RollbackRequest,
  RunFailure,
  RunNotice,
  RunRequest,
  RunResult,
  RunSettings,
  StepReport,
} from './contract';

export interface Run {
  readonly model: string;
  /** The id of the run, and of the release if it publishes one. */
  readonly release: string;
  readonly settings: RunSettings;
  /** The fingerprint of the model that was planned. A worker with another version of it refuses the work. */
  readonly definition: string;
}

export interface PlannedTable {
  readonly name: string;
  readonly dependsOn: readonly string[];
}

export interface RunPlan {
  readonly run: Run;
  /** Each table comes after those it depends on. */
  readonly tables: readonly PlannedTable[];
  /** Where the tables wait for a worker with room. Default: the run's own task queue, which earlier workers know. */
  readonly buildQueue?: string | undefined;
}

/** One child of a run of several models. */
export interface PlannedModel {
  readonly request: RunRequest;
  readonly refined: string;
  /** The same as that of a run of this model alone, so that the two never go at once. */
  readonly workflowId: string;
  /** The models of this run that it reads. */
  readonly upstream: readonly string[];
}

/** One model in which people are forgotten. Its `run` names the steps that follow the child's, and builds nothing. */
export interface ForgetTarget extends PlannedModel {
  readonly run: Run;
}

export type Purged = Pick<ForgottenModel, 'droppedReleases' | 'deletedFiles' | 'warnings'>;

/** A scan that found no one. */
export interface Scanned extends Progress {
  readonly scannedFiles: number;
}

/** The commit that a run started from. */
export interface Base {
  readonly release: string | null;
  readonly sequence: number;
}

export interface Validation {
  /** The path of the document that pins the run's inputs. */
  readonly state: string;
  readonly base: Base;
  readonly unchanged: boolean;
  /** The tables to build, each with the reason. */
  readonly toBuild: Readonly<Record<string, string>>;
  /** The tables taken over from the last release, each with its row count. */
  readonly toKeep: Readonly<Record<string, number>>;
}

export interface BuiltTable {
  readonly path: string;
  readonly rows: number;
  readonly files: number;
  readonly bytes: number;
  readonly keyMapPath?: string | undefined;
}

export interface Build {
  /** Its settings may lack `sources`: the state names the files that validation pinned. */
  readonly run: Run;
  readonly state: string;
  readonly built: Readonly<Record<string, Pick<BuiltTable, 'path'>>>;
}

export interface Ending {
  readonly status: RunResult['status'];
  readonly steps: readonly StepReport[];
  readonly error?: RunFailure | undefined;
  /** Those that the run's steps returned. */
  readonly notices?: readonly RunNotice[] | undefined;
}

/** What any activity may say for the progress display. */
export interface Progress {
  /** The workflow keeps these, so that they are told even if the lake cannot be read at the end. */
  readonly notices?: readonly RunNotice[] | undefined;
  readonly rows?: number | undefined;
  readonly detail?: string | undefined;
  readonly kept?: boolean | undefined;
  readonly skipped?: boolean | undefined;
  readonly attempt?: number | undefined;
  readonly attemptStartedAt?: number | undefined;
}

/** What an attempt says of itself while it works, and when it is cancelled. */
export interface Heartbeat {
  readonly table?: string | undefined;
  /** Such as `120 of 400 files read`. */
  readonly done?: string | undefined;
  /** Since the attempt began. */
  readonly seconds: number;
  /** Since `done` last changed. */
  readonly quietSeconds: number;
}

/** A heartbeat in words. Empty if it has nothing to tell. */
export function progressText({ done, quietSeconds }: Heartbeat): string {
  const minutes = Math.floor(quietSeconds / 60);
  return [done, minutes > 0 && `no progress reported for ${minutes} min`].filter(Boolean).join('; ');
}

/** The details of a failed attempt. `upgradeSeconds` is how long to look for a worker with the run's model. */
export type FailureDetails = [attempt: number, upgradeSeconds?: number];

export interface Activities {
  readonly planRun: (request: RunRequest, release: string) => Promise<RunPlan & Progress>;
  readonly planModels: (request: ModelsRequest) => Promise<{ readonly models: readonly PlannedModel[] }>;
  readonly validateTrusted: (run: Run) => Promise<Validation & Progress>;
  readonly buildTable: (build: Build, table: string) => Promise<BuiltTable & Progress>;
  readonly auditTables: (build: Build) => Promise<{ readonly audit: string } & Progress>;
  readonly publishRelease: (build: Build, audit: string) => Promise<Progress>;
  readonly runCrawler: (run: Run) => Promise<Progress>;
  readonly runSanityQueries: (run: Run, release: string) => Promise<Progress>;
  readonly restoreRelease: (run: Run, base: Base, failedRelease: string) => Promise<Progress>;
  readonly finishRun: (run: Run, ending: Ending) => Promise<RunResult>;
  readonly notifyFailure: (result: RunResult) => Promise<Progress>;
  readonly planRollback: (
    request: RollbackRequest,
    id: string,
  ) => Promise<{ readonly run: Run; readonly base: Base; readonly target: string } & Progress>;
  readonly switchRelease: (run: Run, target: string, sequence: number) => Promise<Progress>;
  readonly planForget: (request: ForgetRequest, id: string) => Promise<{ readonly targets: readonly ForgetTarget[] }>;
  readonly planPurge: (run: Run) => Promise<Omit<Purged, 'warnings'>>;
  readonly addForgotten: (run: Run, subject: string, people: HashedPeople) => Promise<Progress>;
  readonly purgeModel: (run: Run, subject: string) => Promise<Purged | { readonly waitingFor: string }>;
  readonly scanModel: (run: Run, subject: string) => Promise<Scanned>;
  readonly writeReceipt: (
    run: Run,
    subject: string,
    people: HashedPeople,
    models: readonly ForgottenModel[],
  ) => Promise<{ readonly receipt: string } & Progress>;
}
