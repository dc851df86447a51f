import { continueAsNew, upsertMemo } from '@temporalio/workflow';
import type { Run } from './activity-contract';
import { brief } from './activity-options';
import type { RunFailure, RunRequest, RunResult } from './contract';
import { durableSteps } from './durable-steps';
import { describeFailure } from './failures';
import { fail, failUnplanned, finish, newReleaseId, succeed, withinDeadline } from './lifecycle';
import { refine } from './sequence';
import { Steps } from './steps';

/** Publishes checked tables, or leaves the last release in place. */
export async function buildRefinedLayer(request: RunRequest): Promise<RunResult> {
  const steps = new Steps();
  const plan = await brief.planRun(request, newReleaseId()).catch((error: unknown) => failUnplanned(request, error));
  const { run } = plan;
  upsertMemo({ model: run.model, refined: run.settings.refined });

  try {
    const status = await withinDeadline(run, () => refine(plan, durableSteps(steps)));
    return await succeed(run, steps.ending(status));
  } catch (error) {
    const failure = describeFailure(error);
    if (failure.kind === 'conflict') return startOver(request, run, steps, failure);
    return fail(run, steps, failure);
  }
}

/** Another run committed first. Its keys stand, so this one starts again from that release. */
async function startOver(request: RunRequest, run: Run, steps: Steps, error: RunFailure): Promise<never> {
  await finish(run, steps.ending('failed', error));
  return continueAsNew<typeof buildRefinedLayer>(request);
}
