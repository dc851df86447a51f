import { type WorkflowHandle, WorkflowNotFoundError } from '@temporalio/client';
import { RefineryError } from '../../common/errors';
import type { RunResult } from '../../workflows/contract';
import { progressDisplay } from '../output/progress';
import { say } from '../output/terminal';
import { type Job, type Launch, modelJob, type Started } from './job';
import { stalledRun } from './missing-worker';
import { stopRun } from './stop-run';
import { embeddedFolder, type Session } from './temporal-access';
import { type Watcher, watchSteps } from './workflow-outcome';

/** One command's run of a workflow. It outlives sessions, since a shared local server can stop under it. */
export class JobExecution<Result extends Pick<RunResult, 'error'>> {
  private started: Started | undefined;
  /** Once a run has ended before our eyes, the next one under its id begins after we were asked. */
  private hasWaited = false;

  constructor(
    private job: Job<Result>,
    private readonly interruption: Promise<unknown>,
  ) {}

  /** Undefined if the session was lost first. */
  async follow(session: Session): Promise<Result | undefined> {
    for (;;) {
      const resumed = this.started !== undefined && (await this.exists(session));
      const started = resumed ? (this.started as Started) : await this.start(session);
      const result = await this.watch(session, started);
      if (!result) return undefined;
      this.started = undefined;
      const isSame = started.origin === 'same';
      const isLeftOver = session.isEmbedded && !resumed;
      const wasCancelled = isSame && !isLeftOver && result.error?.kind === 'cancelled';
      const isOurs = started.origin === 'new' || (isSame && this.hasWaited);
      if (isOurs || wasCancelled || (await this.wasInterrupted())) return result;
      // That run may have pinned its files before we were asked, so ours looks at them again.
      const next = isSame ? this.job.after(result) : this.job;
      if (!next) return result;
      [this.job, this.hasWaited] = [next, true];
      if (!session.isEmbedded && session.target.folder === embeddedFolder(next.workflowId)) {
        // The server is another command's, which is about to stop it.
        await Promise.race([session.lost, this.interruption]);
        if (await this.wasInterrupted()) throw new RefineryError('input', 'Interrupted.');
        return undefined;
      }
    }
  }

  private wasInterrupted(): Promise<boolean> {
    return Promise.race([
      this.interruption.then(() => true),
      new Promise<boolean>((resolve) => setImmediate(resolve, false)),
    ]);
  }

  private handle({ client }: Session): WorkflowHandle {
    return client.workflow.getHandle(this.job.workflowId, this.started?.runId);
  }

  private async exists(session: Session): Promise<boolean> {
    try {
      return Boolean(await this.handle(session).describe());
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return false;
      throw error;
    }
  }

  private async start(session: Session): Promise<Started> {
    this.started = await this.job.start(session);
    const { name } = this.job;
    const { origin } = this.started;
    if (origin === 'new') return this.started;
    if (session.isEmbedded) say(`Resuming the run of ${name} that was interrupted.`);
    else if (origin === 'same') say(`A run of ${name} is already going. Attaching to it.`);
    else if (origin === 'child') say(`A run of several models is building ${name}. This one starts after it.`);
    else say(`A run of ${name} with other settings or another definition is going. This one starts after it.`);
    return this.started;
  }

  private async watch(session: Session, { origin }: Started): Promise<Result | undefined> {
    const { workflowId, cancelCommand: cancel } = this.job;
    const display = await progressDisplay();
    const done = new AbortController();
    const watcher: Watcher = {
      onSteps: (steps) => display.update(steps),
      onNoWorker: (taskQueue) => say(stalledRun(session, taskQueue, cancel)),
    };
    void watchSteps(session, workflowId, watcher, done.signal);
    const result = this.job.resultOf(this.handle(session));
    const onInterruption = this.interruption.then(async () => {
      if (done.signal.aborted) return undefined;
      if (origin !== 'new' && !session.isEmbedded)
        throw new RefineryError('input', `Left the run going. Stop it with: ${cancel}`);
      say('Cancelling the run. Press Ctrl-C again to leave without waiting.');
      await stopRun(session.client.workflow.getHandle(workflowId)).catch(() => undefined);
      return result;
    });
    try {
      const outcome = await Promise.race([result, onInterruption, session.lost.then(() => undefined)]);
      display.end(outcome ? this.job.stepsOf(outcome) : []);
      return outcome;
    } finally {
      done.abort();
    }
  }
}

/** The execution of a workflow of one model. */
export class Execution extends JobExecution<RunResult> {
  constructor(launch: Launch, interruption: Promise<unknown>) {
    super(modelJob(launch), interruption);
  }
}
