import { RefineryError } from '../common/errors';
import { modelFingerprint } from '../config/definition-fingerprint';
import { parseLayer } from '../config/layers';
import type { Project } from '../config/project';
import { assertBuildable, completeSettings } from '../config/run-settings';
import type { ModelDefinition } from '../modeling/definitions';
import { buildOrder, dependenciesOf } from '../modeling/plan';
import { completeModel } from '../tables/completion/complete-model';
import type { PlannedTable, Run, RunPlan } from '../workflows/activity-contract';
import { ACCEPT_WORKER_FLAG, type RunRequest } from '../workflows/contract';

/** Checks a workflow's input, which may have been typed into the Temporal UI, and fills it in from the project. */
export async function resolveRun(project: Project, request: unknown, release: string): Promise<Run> {
  if (typeof request !== 'object' || request === null || !('model' in request) || typeof request.model !== 'string') {
    const names = project.models.map((model) => model.name);
    throw new RefineryError(
      'configuration',
      `The workflow's input must be an object such as {"model": "${names[0]}"}. Models: ${names.join(', ')}.`,
    );
  }
  const { model: name, definition: expected, isolated, ...overrides } = request as RunRequest;
  const definition = modelFingerprint(await completeModel(project.model(name)));
  if (expected !== undefined && expected !== definition) {
    throw new RefineryError(
      'configuration',
      `The worker's model "${name}" is not the one that you have: it is another project's, or another version. Nothing was changed. Deploy your model to the worker, or give this project a worker and a task queue of its own (REFINERY_TASK_QUEUE; with "refinery dev", REFINERY_HOME). To use the worker's model, pass ${ACCEPT_WORKER_FLAG}.`,
    );
  }
  const layer = parseLayer(overrides, "the workflow's input", process.cwd());
  const settings = completeSettings(
    name,
    isolated ? project.isolatedSettings(name, layer) : project.settings(name, layer),
  );
  return { model: name, release, settings, definition };
}

/** The model's tables, each after those that it reads. */
export function plannedTables(model: ModelDefinition): PlannedTable[] {
  return buildOrder(model).map((table) => ({ name: table.name, dependsOn: dependenciesOf(table) }));
}

export async function planRun(project: Project, request: unknown, release: string): Promise<RunPlan> {
  const run = await resolveRun(project, request, release);
  const model = await completeModel(project.model(run.model));
  assertBuildable(model, run.settings);
  return { run, tables: plannedTables(model) };
}
