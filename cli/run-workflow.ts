import type { RunResult } from '../workflows/contract';
import type { WorkerStarter } from '../runtime/worker-host';
import type { Execution, Launch } from './execute';
import type { Selection } from './lake-access';
import { embeddedFolder, openSession } from './temporal-access';
import { interrupted } from './terminal';

/** Runs a workflow to its end on whichever Temporal service there is, starting one if there is none. */
export async function runWorkflow(
  { project }: Selection,
  launch: Launch,
  startWorker: WorkerStarter,
): Promise<RunResult> {
  const interruption = interrupted();
  let execution: Execution | undefined;
  for (;;) {
    const session = await openSession(embeddedFolder(launch.workflowId), project.worker, startWorker);
    try {
      execution ??= new (await import('./execute')).Execution(launch, interruption);
      const result = await execution.follow(session);
      if (result) return result;
    } finally {
      await session.close();
    }
  }
}
