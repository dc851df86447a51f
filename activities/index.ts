import type { Project } from '../config/project';
import type { ModelDefinition } from '../modeling/definitions';
import { RefineryError } from '../modeling/errors';
import type { Activities, Run } from '../workflows/activity-contract';
import { asActivity } from './as-activity';
import { auditTables } from './audit-tables';
import { buildTable } from './build-table';
import type { Dependencies, StepContext } from './context';
import { modelFingerprint } from './fingerprints';
import { finishRun } from './finish-run';
import { OpenRuns } from './open-runs';
import { planRun, resolveRun } from './plan-run';
import { publishRelease } from './publish-release';
import { runCrawler } from './run-crawler';
import { runSanityQueries } from './run-sanity-queries';
import { chooseRollback, restoreRelease, switchRelease } from './switch-release';
import { validateTrusted } from './validate-trusted';

export type { Dependencies } from './context';

const REMEMBERED_MODELS = 50;

export interface ActivitySet {
  readonly activities: Activities;
  /** Frees what unfinished runs hold on this machine. */
  close(): Promise<void>;
}

export function createActivities(dependencies: Dependencies): ActivitySet {
  const openRuns = new OpenRuns((run) => dependencies.openPorts(run));
  // By fingerprint, so that a model edited during a run stays as it was planned.
  const models = new Map<string, ModelDefinition>();

  function remember(project: Project, name: string): void {
    const model = project.model(name);
    if (models.size >= REMEMBERED_MODELS) models.clear();
    models.set(modelFingerprint(model), model);
  }

  async function plannedModel({ model: name, definition }: Run): Promise<ModelDefinition> {
    if (!models.has(definition)) remember(await dependencies.loadProject(), name);
    const model = models.get(definition);
    if (model) return model;
    throw new RefineryError(
      'model',
      `This worker has another version of model ${name} than the run started with. Give all workers the same one, and run again.`,
    );
  }

  const within = <Result>(
    run: Run,
    signal: AbortSignal,
    work: (context: StepContext) => Promise<Result>,
  ): Promise<Result> => openRuns.use(run, (ports) => work({ ...ports, run, signal, model: () => plannedModel(run) }));
  const step = <Result extends object>(run: Run, work: (context: StepContext) => Promise<Result>): Promise<Result> =>
    asActivity((signal) => within(run, signal, work));

  const activities: Activities = {
    planRun: (request, release) =>
      asActivity(async () => {
        const project = await dependencies.loadProject();
        const plan = planRun(project, request, release);
        remember(project, plan.run.model);
        return plan;
      }),
    validateTrusted: (run) => step(run, validateTrusted),
    buildTable: (build, table) =>
      asActivity((signal) => within(build.run, signal, (context) => buildTable(context, build, table)), table),
    auditTables: (build) => step(build.run, (context) => auditTables(context, build)),
    publishRelease: (build, audit) => step(build.run, (context) => publishRelease(context, build, audit)),
    runCrawler: (run) => step(run, runCrawler),
    runSanityQueries: (run, release) => step(run, (context) => runSanityQueries(context, release)),
    restoreRelease: (run, base, failedRelease) => step(run, (context) => restoreRelease(context, base, failedRelease)),
    finishRun: (run, ending) =>
      step(run, (context) => finishRun(context, ending, () => openRuns.close(run.release, true))),
    notifyFailure: (result) =>
      asActivity(async (signal) => ({ skipped: !(await dependencies.notify(result, signal)) })),
    planRollback: (request, id) =>
      asActivity(async (signal) => {
        const { release: named, ...rest } = { ...request };
        const run = resolveRun(await dependencies.loadProject(), rest, id);
        return { run, ...(await within(run, signal, (context) => chooseRollback(context, named))) };
      }),
    switchRelease: (run, target, sequence) => step(run, (context) => switchRelease(context, target, sequence)),
  };
  return { activities, close: () => openRuns.closeAll() };
}
