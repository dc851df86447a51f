import { readdir } from 'node:fs/promises';
import type { WorkflowExecutionInfo, WorkflowHandle } from '@temporalio/client';
import type { Selection } from '../../operations/lake-access';
import { findTarget, sharedTarget, type TemporalTarget } from '../../runtime/temporal/temporal-target';
import { BUILD_WORKFLOW, ROLLBACK_WORKFLOW } from '../../workflows/contract';
import { connectTo, embeddedFolder, type Session, workflowIdOf } from './temporal-access';

const MOST_LISTED = 500;

export interface FoundRun {
  readonly session: Session;
  readonly handle: WorkflowHandle;
  readonly info: Pick<WorkflowExecutionInfo, 'workflowId' | 'startTime' | 'status' | 'memo' | 'taskQueue'>;
}

/** The standing service, if any, and the servers of `run` commands that are going in this folder. */
export async function liveTargets(taskQueue: string): Promise<TemporalTarget[]> {
  const embedded = await readdir(embeddedFolder('')).catch(() => []);
  const targets = await Promise.all([findTarget(taskQueue), ...embedded.map((id) => sharedTarget(embeddedFolder(id)))]);
  return targets.filter((target) => target !== undefined);
}

async function runsOn(session: Session, model: string, refined: string | undefined): Promise<FoundRun[]> {
  const { WorkflowNotFoundError } = await import('@temporalio/client');
  const { workflow } = session.client;
  // The listing lags behind a new run, so the id that `run` gives is asked for directly as well.
  const ids = new Set(refined === undefined ? [] : [workflowIdOf(model, refined)]);
  let [listed, hasEndedOne] = [0, false];
  for await (const { workflowId, memo, status } of workflow.list({
    query: `WorkflowType in ('${BUILD_WORKFLOW}', '${ROLLBACK_WORKFLOW}')`,
  })) {
    const isOurs = memo?.['model'] === model && (refined === undefined || memo['refined'] === refined);
    if (isOurs && (status.name === 'RUNNING' || !hasEndedOne)) ids.add(workflowId);
    hasEndedOne ||= isOurs && status.name !== 'RUNNING';
    if (++listed >= MOST_LISTED) break;
  }
  const described = [...ids].map(async (id) => {
    const handle = workflow.getHandle(id);
    try {
      return [{ session, handle, info: await handle.describe() }];
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return [];
      throw error;
    }
  });
  return (await Promise.all(described)).flat();
}

/** A model's runs that are going, however they were started, and the last that ended. Newest first. */
export async function findRuns({ project, model, layer }: Selection): Promise<FoundRun[]> {
  const targets = await liveTargets(project.worker.taskQueue);
  const runs = await Promise.all(
    targets.map(async (target) => runsOn(await connectTo(target), model.name, layer.refined)),
  );
  return runs.flat().sort((first, second) => second.info.startTime.getTime() - first.info.startTime.getTime());
}

export const isRunning = ({ info }: FoundRun): boolean => info.status.name === 'RUNNING';
