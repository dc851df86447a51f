import { auditTables } from '../pipeline/audit/audit-tables';
import { buildTable } from '../pipeline/build/build-table';
import type { StepContext } from '../pipeline/context';
import { addForgotten, planForget } from '../pipeline/forget/plan-forget';
import { writeReceipt } from '../pipeline/forget/receipt';
import { withValuesHidden } from '../pipeline/hidden-values';
import { planPurgeStep, purgeStep, scanStep } from '../pipeline/forget/steps';
import { withStartEvent } from '../pipeline/openlineage/run-events';
import { planModels } from '../pipeline/plan-models';
import { planRun, resolveRun } from '../pipeline/plan-run';
import { finishRun } from '../pipeline/publish/finish-run';
import { publishRelease } from '../pipeline/publish/publish-release';
import { runCrawler } from '../pipeline/publish/run-crawler';
import { runSanityQueries } from '../pipeline/publish/run-sanity-queries';
import { chooseRollback, restoreRelease, switchRelease } from '../pipeline/publish/switch-release';
import { validateTrusted } from '../pipeline/validate/validate-trusted';
import { type ActivitySet, type Dependencies, LOCAL_TERMS } from '../runtime/worker-contract';
import { completeModel } from '../tables/completion/complete-model';
import type { Activities, Run } from '../workflows/activity-contract';
import { asActivity } from './as-activity';
import { OpenRuns } from './open-runs';
import { PlannedModels } from './planned-models';

/** Gives each activity its step, and each step the ports of its run. */
export function createActivities(dependencies: Dependencies): ActivitySet {
  const { terms = LOCAL_TERMS } = dependencies;
  const openRuns = new OpenRuns((run) => dependencies.openPorts(run));
  const models = new PlannedModels(() => dependencies.loadProject());

  const within = <Result>(
    run: Run,
    signal: AbortSignal,
    work: (context: StepContext) => Promise<Result>,
  ): Promise<Result> =>
    openRuns.use(run, (ports) => work(withValuesHidden({ ...ports, run, signal, model: () => models.of(run) })));
  const step = <Result extends object>(run: Run, work: (context: StepContext) => Promise<Result>): Promise<Result> =>
    asActivity(terms, (signal) => within(run, signal, work));
  const firstStep: typeof step = (run, work) => step(run, (context) => withStartEvent(context, () => work(context)));
  /** For a step of forgetting, which belongs to no build. Its ports are its own, and its engine is DuckDB. */
  const forgetStep: typeof step = (run, work) =>
    asActivity(terms, async (signal) => {
      const ports = await dependencies.openPorts({ ...run, settings: { ...run.settings, engine: 'duckdb' } });
      return work({ ...ports, run, signal, model: () => models.of(run) }).finally(() => ports.close(true));
    });

  const activities: Activities = {
    planRun: (request, release) =>
      asActivity(terms, async () => {
        const project = await dependencies.loadProject();
        const plan = await planRun(project, request, release);
        models.remember(await completeModel(project.model(plan.run.model)));
        // Spark and Glue build elsewhere, so their tables take none of a worker's room.
        return plan.run.settings.engine === 'duckdb' ? { ...plan, buildQueue: terms.buildQueue } : plan;
      }),
    planModels: (request) =>
      asActivity(terms, async () => ({ models: planModels(await dependencies.loadProject(), request) })),
    validateTrusted: (run) => firstStep(run, validateTrusted),
    buildTable: (build, table) =>
      asActivity(terms, (signal) => within(build.run, signal, (context) => buildTable(context, build, table)), table),
    auditTables: (build) => step(build.run, (context) => auditTables(context, build)),
    publishRelease: (build, audit) => step(build.run, (context) => publishRelease(context, build, audit)),
    runCrawler: (run) => step(run, runCrawler),
    runSanityQueries: (run, release) => step(run, (context) => runSanityQueries(context, release)),
    restoreRelease: (run, base, failedRelease) => step(run, (context) => restoreRelease(context, base, failedRelease)),
    finishRun: (run, ending) =>
      step(run, (context) => finishRun(context, ending, () => openRuns.close(run.release, true))),
    notifyFailure: (result) =>
      asActivity(terms, async (signal) => ({ skipped: !(await dependencies.notify(result, signal)) })),
    planRollback: (request, id) =>
      asActivity(terms, async (signal) => {
        const { release: named, ...rest } = { ...request };
        const run = await resolveRun(await dependencies.loadProject(), rest, id);
        return { run, ...(await within(run, signal, (context) => chooseRollback(context, named))) };
      }),
    switchRelease: (run, target, sequence) => firstStep(run, (context) => switchRelease(context, target, sequence)),
    planForget: (request, id) =>
      asActivity(terms, async () => ({ targets: await planForget(await dependencies.loadProject(), request, id) })),
    planPurge: (run) => forgetStep(run, planPurgeStep),
    addForgotten: (run, subject, people) => forgetStep(run, (context) => addForgotten(context, subject, people)),
    purgeModel: (run, subject) => forgetStep(run, (context) => purgeStep(context, subject)),
    scanModel: (run, subject) => forgetStep(run, (context) => scanStep(context, subject)),
    writeReceipt: (run, ...outcome) => forgetStep(run, (context) => writeReceipt(context, ...outcome)),
  };
  return { activities, close: () => openRuns.closeAll() };
}
