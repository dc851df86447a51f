import { CancellationScope } from '@temporalio/workflow';
import { activities, persistent } from './activity-options';
import { buildTables } from './build-tables';
import type { StepRunner } from './sequence';
import type { Steps } from './steps';

/** Carries out each step as an activity, and records its progress. */
export function durableSteps(steps: Steps): StepRunner {
  return {
    activities,
    run: (name, work) => steps.run(name, work),
    buildTables: (plan, validation) => buildTables(plan, validation, steps),
    restore: (run, base, failedRelease) =>
      CancellationScope.nonCancellable(() =>
        steps.run('restore last release', () => persistent.restoreRelease(run, base, failedRelease)),
      ),
  };
}
