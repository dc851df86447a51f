import type { Project } from '../config/project';
import { assertBuildable, completeSettings } from '../config/run-settings';
import { parseLayer } from '../config/layers';
import { RefineryError } from '../modeling/errors';
import { buildOrder, dependenciesOf } from '../modeling/plan';
import type { Run, RunPlan } from '../workflows/activity-contract';
import { modelFingerprint } from './fingerprints';

/** Checks a workflow's input, which may have been typed into the Temporal UI, and fills it in from the project. */
export function resolveRun(project: Project, request: unknown, release: string): Run {
  if (typeof request !== 'object' || request === null || !('model' in request) || typeof request.model !== 'string') {
    const names = project.models.map((model) => model.name);
    throw new RefineryError(
      'configuration',
      `The workflow's input must be an object such as {"model": "${names[0]}"}. Models: ${names.join(', ')}.`,
    );
  }
  const { model: name, ...overrides } = request;
  const model = project.model(name);
  const settings = completeSettings(
    name,
    project.settings(name, parseLayer(overrides, "the workflow's input", process.cwd())),
  );
  return { model: name, release, settings, definition: modelFingerprint(model) };
}

export function planRun(project: Project, request: unknown, release: string): RunPlan {
  const run = resolveRun(project, request, release);
  const model = project.model(run.model);
  assertBuildable(model, run.settings);
  return { run, tables: buildOrder(model).map((table) => ({ name: table.name, dependsOn: dependenciesOf(table) })) };
}
