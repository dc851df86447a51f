import { CancellationScope, upsertMemo } from '@temporalio/workflow';
import type { Base, Run } from './activity-contract';
import { activities, brief, persistent } from './activity-options';
import type { RollbackRequest, RunResult } from './contract';
import { describeFailure } from './failures';
import { fail, failUnplanned, finish, newReleaseId, withinDeadline } from './lifecycle';
import { Steps } from './steps';

async function switchAndVerify(run: Run, base: Base, target: string, steps: Steps): Promise<void> {
  const { switchRelease, runCrawler, runSanityQueries } = activities();
  try {
    await steps.run('switch release', () => switchRelease(run, target, base.sequence));
    await steps.run('run crawler', () => runCrawler(run));
    await steps.run('sanity queries', () => runSanityQueries(run, target));
  } catch (error) {
    await CancellationScope.nonCancellable(() =>
      steps.run('restore last release', () => persistent.restoreRelease(run, base, target)),
    );
    throw error;
  }
}

/** Makes a kept release current again, in the manifest and in the catalog. */
export async function rollBackRelease(request: RollbackRequest): Promise<RunResult> {
  const steps = new Steps();
  const { run, base, target } = await brief
    .planRollback(request, newReleaseId())
    .catch((error: unknown) => failUnplanned(request, error));
  upsertMemo({ model: run.model, refined: run.settings.refined });

  try {
    await withinDeadline(run, () => switchAndVerify(run, base, target, steps));
    return await finish(run, { status: 'published', steps: steps.all() });
  } catch (error) {
    return fail(run, steps, describeFailure(error));
  }
}
