import { DEFAULT_TASK_QUEUE } from '../../workflows/contract';
import { commandName, shellQuote } from '../output/terminal';
import type { Session } from './temporal-access';

const WORKFLOW_TASKS = 1;

/** Only a no is certain: Temporal lists a worker for some minutes after it has died. */
export async function mayHaveWorker({ client, target, isEmbedded }: Session, taskQueue: string): Promise<boolean> {
  if (isEmbedded && taskQueue === target.taskQueue) return true;
  return client.workflowService
    .describeTaskQueue({ namespace: target.namespace, taskQueue: { name: taskQueue }, taskQueueType: WORKFLOW_TASKS })
    .then(
      ({ pollers }) => pollers.length > 0,
      () => true,
    );
}

/** `taskQueue` is that of the run or schedule, which need not be this command's. */
export function noWorkerOn({ target }: Session, taskQueue: string): string {
  const isOurs = taskQueue === target.taskQueue;
  const variable = isOurs && taskQueue === DEFAULT_TASK_QUEUE ? '' : `REFINERY_TASK_QUEUE=${shellQuote(taskQueue)} `;
  const start = `Start one with: ${variable}${commandName()} worker`;
  // A worker for a local server takes that server's queue, whatever its own settings say.
  const canStart = isOurs || !target.isLocal;
  return `No worker answers on the task queue "${taskQueue}"${isOurs ? '' : ` (this command uses "${target.taskQueue}")`}. ${
    canStart ? start : `Start the local server again with ${variable.trim()}`
  }`;
}

/** The command that stops the runs of a model in one lake. */
export function cancelCommand(model: string, refined: unknown): string {
  return `${commandName()} cancel ${model}${typeof refined === 'string' ? ` --refined ${shellQuote(refined)}` : ''}`;
}

/** Why a run stands still, and both ways out. */
export function stalledRun(session: Session, taskQueue: string, cancel: string): string {
  return `${noWorkerOn(session, taskQueue)}\nOr end the run that waits there with: ${cancel}`;
}
