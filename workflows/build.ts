import { CancellationScope, continueAsNew, upsertMemo } from '@temporalio/workflow';
import type { Run, RunPlan } from './activity-contract';
import { activities, brief, persistent } from './activity-options';
import { buildTables } from './build-tables';
import type { RunFailure, RunRequest, RunResult } from './contract';
import { describeFailure } from './failures';
import { fail, failUnplanned, finish, newReleaseId, notify, withinDeadline } from './lifecycle';
import { Steps } from './steps';

/** One run, from Trusted data to a verified release. */
async function refine(plan: RunPlan, steps: Steps): Promise<'published' | 'unchanged'> {
  const { run } = plan;
  const { validateTrusted, auditTables, publishRelease, runCrawler, runSanityQueries } = activities();

  const trusted = await steps.run('validate Trusted', () => validateTrusted(run));
  if (trusted.unchanged) return 'unchanged';

  const build = await buildTables(plan, trusted, steps);
  const { audit } = await steps.run('audit tables', () => auditTables(build));

  try {
    await steps.run('publish release', () => publishRelease(build, audit));
    await steps.run('run crawler', () => runCrawler(run));
    await steps.run('sanity queries', () => runSanityQueries(run, run.release));
    return 'published';
  } catch (error) {
    await CancellationScope.nonCancellable(() =>
      steps.run('restore last release', () => persistent.restoreRelease(run, trusted.base, run.release)),
    );
    throw error;
  }
}

/** Publishes checked tables, or leaves the last release in place. */
export async function buildRefinedLayer(request: RunRequest): Promise<RunResult> {
  const steps = new Steps();
  const plan = await brief.planRun(request, newReleaseId()).catch((error: unknown) => failUnplanned(request, error));
  const { run } = plan;
  upsertMemo({ model: run.model, refined: run.settings.refined });

  try {
    const status = await withinDeadline(run, () => refine(plan, steps));
    const result = await finish(run, { status, steps: steps.all() });
    return result.alerts ? await notify(result) : result;
  } catch (error) {
    const failure = describeFailure(error);
    if (failure.kind === 'conflict') return startOver(request, run, steps, failure);
    return fail(run, steps, failure);
  }
}

/** Another run committed first. Its keys stand, so this one starts again from that release. */
async function startOver(request: RunRequest, run: Run, steps: Steps, error: RunFailure): Promise<never> {
  await finish(run, { status: 'failed', steps: steps.all(), error });
  return continueAsNew<typeof buildRefinedLayer>(request);
}
