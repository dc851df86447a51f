import type { Selection } from '../../operations/lake-access';
import type { WorkerStarter } from '../../runtime/worker-host';
import type { RunResult } from '../../workflows/contract';
import { interrupted } from '../output/terminal';
import type { Execution, Launch } from './execute';
import { embeddedFolder, openSession } from './temporal-access';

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
