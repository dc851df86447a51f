import { z } from 'zod/v3';
import { failOnProblems } from '../common/errors';
import { parseLayer } from '../config/layers';
import { orderModels, upstreamModelsOf } from '../config/model-order';
import type { Project } from '../config/project';
import { workflowIdOf } from '../config/workflow-ids';
import type { PlannedModel } from '../workflows/activity-contract';
import type { ModelsRequest, RunRequest } from '../workflows/contract';

/** The settings are left to each model's own run, so that a wrong one stops only that model. */
const REQUEST = z
  .strictObject({
    all: z.boolean().optional(),
    models: z.array(z.object({ model: z.string(), refined: z.string().optional() })).optional(),
    settings: z.object({ refined: z.string().optional() }).optional(),
  })
  .refine(({ all, models }) => all === true || Boolean(models?.length), 'it names no model')
  .refine(
    ({ models = [] }) => new Set(models.map(({ model }) => model)).size === models.length,
    'it names a model twice',
  );

/** Checks the input of a run of several models, and puts each model after those that it reads. */
export function planModels(project: Project, input: unknown): PlannedModel[] {
  failOnProblems(
    'configuration',
    `The workflow's input must be such as {"all": true} or {"models": [{"model": "a"}, {"model": "b"}]}`,
    (REQUEST.safeParse(input).error?.issues ?? []).map(({ path, message }) => [...path, message].join(': ')),
  );
  const { all, models = [], settings } = input as ModelsRequest;
  const names = all ? project.ownModels() : models.map(({ model }) => model);
  return orderModels(names.map((name) => project.model(name))).map((model) => {
    const { name } = model;
    const request: RunRequest = { ...settings, ...models.find((named) => named.model === name), model: name };
    const location = parseLayer({ refined: request.refined }, "the workflow's input", process.cwd());
    const { refined = '' } = project.settings(name, location);
    const upstream = upstreamModelsOf(model).filter((other) => names.includes(other));
    return { request, refined, workflowId: workflowIdOf(name, refined), upstream };
  });
}
