import { CancellationScope, continueAsNew, upsertMemo } from '@temporalio/workflow';
import type { RunPlan } from './activity-contract';
import { activities, brief, persistent } from './activity-options';
import { buildTables } from './build-tables';
import type { RunRequest, RunResult } from './contract';
import { describeFailure } from './failures';
import { fail, finish, newReleaseId, withinDeadline } from './lifecycle';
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
  let plan: RunPlan | undefined;
  try {
    const planned = (plan = await brief.planRun(request, newReleaseId()));
    upsertMemo({ model: plan.run.model, refined: plan.run.settings.refined });
    const status = await withinDeadline(plan.run, () => refine(planned, steps));
    return await finish(plan.run, { status, steps: steps.all() });
  } catch (error) {
    const failure = describeFailure(error);
    if (!plan || failure.kind !== 'conflict')
      return fail((request as Partial<RunRequest> | undefined)?.model, plan?.run, steps, failure);
    // Another run committed first. Its keys stand, so this one starts over from that release.
    await finish(plan.run, { status: 'failed', steps: steps.all(), error: failure });
    return continueAsNew<typeof buildRefinedLayer>(request);
  }
}
