import type { Project } from '../../config/project';
import type { Selection } from '../../operations/lake-access';
import type { WorkerStarter } from '../../runtime/worker-host';
import type { RunResult } from '../../workflows/contract';
import { interrupted } from '../output/terminal';
import type { JobExecution } from './execute';
import type { Job, Launch } from './job';
import { embeddedFolder, openSession } from './temporal-access';

/** Runs a workflow to its end on whichever Temporal service there is, starting one if there is none. */
export async function runJob<Result extends Pick<RunResult, 'error'>>(
  project: Project,
  workflowId: string,
  loadJob: () => Promise<Job<Result>>,
  startWorker: WorkerStarter,
): Promise<Result> {
  const interruption = interrupted();
  let execution: JobExecution<Result> | undefined;
  for (;;) {
    const session = await openSession(embeddedFolder(workflowId), project.worker, startWorker);
    try {
      // Temporal's client is slow to load, so that waits until the server is on its way.
      execution ??= new (await import('./execute')).JobExecution(await loadJob(), interruption);
      const result = await execution.follow(session);
      if (result) return result;
    } finally {
      await session.close();
    }
  }
}

/** Runs a workflow of one model. */
export function runWorkflow({ project }: Selection, launch: Launch, startWorker: WorkerStarter): Promise<RunResult> {
  return runJob(project, launch.workflowId, async () => (await import('./job')).modelJob(launch), startWorker);
}
