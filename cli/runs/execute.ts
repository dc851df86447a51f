import { WorkflowExecutionAlreadyStartedError, type WorkflowHandle, WorkflowNotFoundError } from '@temporalio/client';
import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import {
  EXECUTION_TIMEOUT_MINUTES,
  ROLLBACK_WORKFLOW,
  type RunRequest,
  type RunResult,
} from '../../workflows/contract';
import { progressDisplay } from '../output/progress';
import { say } from '../output/terminal';
import { cancelCommand, stalledRun } from './missing-worker';
import { stopRun } from './stop-run';
import type { Session } from './temporal-access';
import { resultOf, type Watcher, watchSteps } from './workflow-outcome';

export interface Launch {
  readonly type: string;
  readonly workflowId: string;
  readonly request: RunRequest;
}

export interface Started {
  readonly runId: string;
  /** `same` and `other` say whether a run that was already going has this very request. */
  readonly origin: 'new' | 'same' | 'other';
}

/** Starts the workflow, or finds the one that is already going under its id. */
export async function startOrFind(
  { client, target, isEmbedded }: Session,
  { type, workflowId, request }: Launch,
): Promise<Started> {
  const requestFingerprint = fingerprint(type, Object.entries(request).sort());
  // An embedded worker reads this command's own project, whose SQL may differ from load to load, as with a time in it.
  const input: RunRequest = { ...request, isolated: true, ...(isEmbedded && { definition: undefined }) };
  try {
    const handle = await client.workflow.start(type, {
      workflowId,
      taskQueue: target.taskQueue,
      args: [input],
      workflowExecutionTimeout: `${EXECUTION_TIMEOUT_MINUTES} minutes`,
      staticSummary: request.model,
      memo: { model: request.model, refined: request.refined, request: requestFingerprint },
    });
    return { runId: handle.firstExecutionRunId, origin: 'new' };
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    const { runId, memo } = await client.workflow.getHandle(workflowId).describe();
    return { runId, origin: memo?.['request'] === requestFingerprint ? 'same' : 'other' };
  }
}

/** One command's run of a workflow. It outlives sessions, since a shared local server can stop under it. */
export class Execution {
  private started: Started | undefined;

  constructor(
    private readonly launch: Launch,
    private readonly interruption: Promise<unknown>,
  ) {}

  /** Undefined if the session was lost first. */
  async follow(session: Session): Promise<RunResult | undefined> {
    let inherited: RunResult | undefined;
    for (;;) {
      const resumed = this.started !== undefined && (await this.exists(session));
      const started = resumed ? (this.started as Started) : await this.start(session);
      const result = await this.watch(session, started);
      if (!result) return undefined;
      this.started = undefined;
      // A run that a killed command left has pinned the files of its day, so ours looks at them again afterwards.
      const isLeftOver = session.isEmbedded && !resumed && started.origin !== 'new';
      const isOurs = started.origin === 'new' || (started.origin === 'same' && !isLeftOver);
      if (isOurs || (await this.wasInterrupted()))
        return result.status === 'unchanged' && inherited?.release === result.release ? inherited : result;
      if (started.origin !== 'same' || result.status !== 'published') continue;
      // These would do their work a second time.
      if (this.launch.request.force === true || this.launch.type === ROLLBACK_WORKFLOW) return result;
      inherited = result;
    }
  }

  private wasInterrupted(): Promise<boolean> {
    return Promise.race([
      this.interruption.then(() => true),
      new Promise<boolean>((resolve) => setImmediate(resolve, false)),
    ]);
  }

  private handle({ client }: Session): WorkflowHandle {
    return client.workflow.getHandle(this.launch.workflowId, this.started?.runId);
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
    this.started = await startOrFind(session, this.launch);
    const { model } = this.launch.request;
    if (this.started.origin === 'new') return this.started;
    if (session.isEmbedded) say(`Resuming the run of ${model} that was interrupted.`);
    else if (this.started.origin === 'same') say(`A run of ${model} is already going. Attaching to it.`);
    else say(`A run of ${model} with other settings or another definition is going. This one starts after it.`);
    return this.started;
  }

  private async watch(session: Session, { origin }: Started): Promise<RunResult | undefined> {
    const { workflowId, request } = this.launch;
    const display = await progressDisplay();
    const done = new AbortController();
    const cancel = cancelCommand(request.model, request.refined);
    const watcher: Watcher = {
      onSteps: (steps) => display.update(steps),
      onNoWorker: (taskQueue) => say(stalledRun(session, taskQueue, cancel)),
    };
    void watchSteps(session, workflowId, watcher, done.signal);
    const result = resultOf(this.handle(session), request.model);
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
      display.end(outcome?.steps ?? []);
      return outcome;
    } finally {
      done.abort();
    }
  }
}
