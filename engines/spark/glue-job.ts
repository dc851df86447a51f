import { readFile } from 'node:fs/promises';
import {
  BatchStopJobRunCommand,
  CreateJobCommand,
  GetJobRunCommand,
  GetJobRunsCommand,
  GlueClient,
  type JobRun,
  StartJobRunCommand,
  UpdateJobCommand,
  type WorkerType,
} from '@aws-sdk/client-glue';
import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { poll } from '../../common/poll';
import { call, CLIENT_OPTIONS } from '../../lake/aws-calls';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation } from '../../lake/stores/locations';
import { type Launcher, OPEN_MARKER } from './spark-engine';

/** Spark 3.5.4 and Python 3.11. */
const GLUE_VERSION = '5.0';
const ACTIVE = ['STARTING', 'RUNNING', 'STOPPING', 'WAITING'];
/** Outlasts a crawl, after which the report's questions still need the job. */
const IDLE_SECONDS = 15 * 60;
/** How long a start whose answer was lost has to show up in the list of runs, before it is taken not to have happened. */
const CLAIM_MS = 45_000;
const STATE_CHECK_MS = 3000;
const GRACE_MS = 20_000;
const DAY_MS = 86_400_000;

export interface GlueJobOptions {
  readonly runner: string;
  readonly role: string;
  readonly workers: number;
  readonly workerType: string;
  readonly timeoutMinutes: number;
  readonly run: string;
}

/** Runs the runner as a Glue job: one job run for a whole run of the workflow, whichever workers take part. */
export class GlueJobLauncher implements Launcher {
  private readonly client = new GlueClient(CLIENT_OPTIONS);
  /** StartJobRun has no idempotency token, so the SDK must not repeat it. */
  private readonly startOnce = new GlueClient({ ...CLIENT_OPTIONS, maxAttempts: 1 });
  private readonly JobName: string;
  private readonly resource: string;
  /** Also the marker by which the job run is found again. */
  private readonly mailbox: string;
  private runId: Promise<string> | undefined;
  private checkedAt = 0;
  private isClosed = false;

  constructor(
    private readonly releases: Releases,
    private readonly options: GlueJobOptions,
  ) {
    this.JobName = `refinery-${releases.model}-${fingerprint(releases.root).slice(0, 8)}`;
    this.resource = `the Glue job ${this.JobName}`;
    this.mailbox = releases.locate(joinLocation(layout.run(options.run), 'glue'));
  }

  async ensureRunning(signal?: AbortSignal): Promise<string> {
    this.runId ??= poll(() => this.findOrStart(), STATE_CHECK_MS, signal).catch((error: unknown) => {
      this.runId = undefined;
      throw error;
    });
    await this.runId;
    return this.mailbox;
  }

  async assertAlive(): Promise<void> {
    if (Date.now() - this.checkedAt < STATE_CHECK_MS) return;
    this.checkedAt = Date.now();
    const { Id, JobRunState = '', ErrorMessage } = await this.describe((await this.runId) ?? '');
    if (ACTIVE.includes(JobRunState)) return;
    this.checkedAt = 0;
    throw new RefineryError(
      'service',
      `Run ${Id} of ${this.resource} ended as ${JobRunState}: ${ErrorMessage || 'it stopped before its work was done'}`,
    );
  }

  /** A worker that merely restarts leaves the job running, for the next worker to attach to. */
  async close(runEnded: boolean, wasCancelled: boolean): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    try {
      const run = runEnded ? await this.find() : undefined;
      if (run?.Id !== undefined && ACTIVE.includes(run.JobRunState ?? ''))
        await this.stop(run.Id, !wasCancelled && run.JobRunState === 'RUNNING');
    } finally {
      this.client.destroy();
      this.startOnce.destroy();
    }
  }

  private async stop(id: string, mayEndByItself: boolean): Promise<void> {
    await this.releases.store.remove([joinLocation(this.mailbox, OPEN_MARKER)]);
    const hasEnded = async (): Promise<true | undefined> =>
      !ACTIVE.includes((await this.describe(id)).JobRunState ?? '') || undefined;
    if (mayEndByItself && (await poll(hasEnded, STATE_CHECK_MS, AbortSignal.timeout(GRACE_MS)).catch(() => false)))
      return;
    const request = new BatchStopJobRunCommand({ JobName: this.JobName, JobRunIds: [id] });
    const [refusal] = (await call('glue:BatchStopJobRun', this.resource, this.client.send(request))).Errors ?? [];
    if (refusal && !(await hasEnded()))
      throw new Error(`Glue did not stop run ${id} of ${this.JobName}: ${refusal.ErrorDetail?.ErrorMessage}`);
  }

  private async describe(RunId: string): Promise<JobRun> {
    return (
      (
        await call(
          'glue:GetJobRun',
          this.resource,
          this.client.send(new GetJobRunCommand({ JobName: this.JobName, RunId })),
        )
      ).JobRun ?? {}
    );
  }

  /** Runs come newest first, so the search ends at those of an earlier day. */
  private async find(): Promise<JobRun | undefined> {
    for (let NextToken: string | undefined; ;) {
      const request = new GetJobRunsCommand({ JobName: this.JobName, NextToken });
      const { JobRuns = [], NextToken: next } =
        (await call('glue:GetJobRuns', this.resource, this.client.send(request), /EntityNotFound/)) ?? {};
      const ours = JobRuns.find((run) => run.Arguments?.['--mailbox'] === this.mailbox);
      if (ours || !next || JobRuns.some(({ StartedOn }) => Date.now() - Number(StartedOn) > DAY_MS)) return ours;
      NextToken = next;
    }
  }

  /** Undefined while another worker is starting it, or while Glue has no slot free. */
  private async findOrStart(): Promise<string | undefined> {
    const { store } = this.releases;
    const claimFile = joinLocation(this.mailbox, 'starting');
    // Read first: a start that followed this claim is then in the list, or else the claim is still fresh.
    const claim = await store.read(claimFile);
    const found = await this.find();
    if (found) return found.Id;
    if (claim && Date.now() - Number(claim.bytes.toString().split(' ')[0]) < CLAIM_MS) return undefined;

    await this.defineJob();
    await store.write(joinLocation(this.mailbox, OPEN_MARKER), Buffer.alloc(0));
    if (!(await store.replace(claimFile, Buffer.from(`${Date.now()} ${process.pid}`), claim?.etag))) return undefined;
    const request = new StartJobRunCommand({
      JobName: this.JobName,
      Arguments: { '--mailbox': this.mailbox, '--idle-seconds': String(IDLE_SECONDS) },
    });
    const started = await call(
      'glue:StartJobRun',
      this.resource,
      this.startOnce.send(request),
      /ConcurrentRunsExceeded|Throttling/,
    );
    if (!started) await store.remove([claimFile]);
    return started?.JobRunId;
  }

  private async defineJob(): Promise<void> {
    const { runner, role, workers, workerType, timeoutMinutes } = this.options;
    const script = await readFile(runner);
    const ScriptLocation = this.releases.locate(layout.runner(fingerprint(script.toString()).slice(0, 12)));
    await this.releases.store.write(ScriptLocation, script);
    const job = {
      Description: `Managed by Refinery for the model ${this.releases.model}`,
      Role: role,
      Command: { Name: 'glueetl', ScriptLocation, PythonVersion: '3' },
      GlueVersion: GLUE_VERSION,
      WorkerType: workerType as WorkerType,
      NumberOfWorkers: workers,
      MaxRetries: 0,
      Timeout: Math.ceil(timeoutMinutes),
      // Room for a manual run beside a scheduled one.
      ExecutionProperty: { MaxConcurrentRuns: 2 },
    };
    const permission = (action: string): string => `glue:${action} and iam:PassRole for ${role}`;
    const update = new UpdateJobCommand({ JobName: this.JobName, JobUpdate: job });
    if (await call(permission('UpdateJob'), this.resource, this.client.send(update), /EntityNotFound/)) return;
    await call(
      permission('CreateJob'),
      this.resource,
      this.client.send(new CreateJobCommand({ Name: this.JobName, ...job })),
      /AlreadyExists|IdempotentParameterMismatch/,
    );
  }
}
