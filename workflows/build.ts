import { continueAsNew, patched, sleep, upsertMemo } from '@temporalio/workflow';
import type { Run } from './activity-contract';
import { brief } from './activity-options';
import type { RunFailure, RunRequest, RunResult } from './contract';
import { durableSteps } from './durable-steps';
import { describeFailure } from './failures';
import { fail, failUnplanned, finish, newReleaseId, succeed, withinDeadline } from './lifecycle';
import { refine } from './sequence';
import { Steps } from './steps';

const MOST_LOST_RACES = 5;
const FIRST_BACK_OFF_MS = 1000;

/** Publishes checked tables, or leaves the last release in place. Only the workflow itself passes `lostRaces`. */
export async function buildRefinedLayer(request: RunRequest, lostRaces = 0): Promise<RunResult> {
  const steps = new Steps();
  const plan = await brief.planRun(request, newReleaseId()).catch((error: unknown) => failUnplanned(request, error));
  const { run } = plan;
  upsertMemo({ model: run.model, refined: run.settings.refined });

  try {
    const status = await withinDeadline(run, steps, () => refine(plan, durableSteps(steps)));
    return await succeed(run, steps.ending(status));
  } catch (error) {
    const failure = describeFailure(error);
    if (failure.kind === 'conflict') return startOver(request, run, steps, failure, lostRaces + 1);
    // The planned version of the model is gone. A request that names no version takes the one now deployed.
    const isOutdated = steps.versionSearch.hasGivenUp && failure.kind === 'model' && request.definition === undefined;
    if (isOutdated && lostRaces + 1 < MOST_LOST_RACES) return startOver(request, run, steps, failure, lostRaces + 1);
    return fail(run, steps, failure);
  }
}

/** Plans the run anew, as after another run has committed first: its keys stand, so this one starts from that release. */
async function startOver(
  request: RunRequest,
  run: Run,
  steps: Steps,
  error: RunFailure,
  lostRaces: number,
): Promise<never> {
  const isLimited = patched('limit-lost-races');
  if (isLimited && lostRaces >= MOST_LOST_RACES) {
    const message = `${error.message}\nThe run gave up after ${lostRaces} tries. Look for a second schedule or job that builds ${run.model}, and run again.`;
    return fail(run, steps, { ...error, message });
  }
  await finish(run, steps.ending('failed', error));
  // The chance in it keeps two runs from meeting again.
  if (isLimited) await sleep(Math.round(FIRST_BACK_OFF_MS * 2 ** (lostRaces - 1) * (0.5 + Math.random() / 2)));
  return continueAsNew<typeof buildRefinedLayer>(request, lostRaces);
}
