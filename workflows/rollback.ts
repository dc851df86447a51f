import { upsertMemo } from '@temporalio/workflow';
import { brief } from './activity-options';
import type { RollbackRequest, RunResult } from './contract';
import { durableSteps } from './durable-steps';
import { describeFailure } from './failures';
import { fail, failUnplanned, newReleaseId, succeed, withinDeadline } from './lifecycle';
import { rollBack } from './sequence';
import { Steps } from './steps';

/** Makes a kept release current again, in the manifest and in the catalog. */
export async function rollBackRelease(request: RollbackRequest): Promise<RunResult> {
  const steps = new Steps();
  const { run, base, target } = await brief
    .planRollback(request, newReleaseId())
    .catch((error: unknown) => failUnplanned(request, error));
  upsertMemo({ model: run.model, refined: run.settings.refined });

  try {
    await withinDeadline(run, steps, () => rollBack(run, base, target, durableSteps(steps)));
    return await succeed(run, steps.ending('published'));
  } catch (error) {
    return fail(run, steps, describeFailure(error));
  }
}
