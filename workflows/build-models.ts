import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  condition,
  defineQuery,
  setHandler,
} from '@temporalio/workflow';
import type { PlannedModel } from './activity-contract';
import { brief } from './activity-options';
import { runChild } from './child-run';
import {
  CANCELLED_RESULT_QUERY,
  type ModelResult,
  type ModelsRequest,
  type ModelsResult,
  statusOfModels,
  stepOfModel,
} from './contract';
import { failUnplanned } from './lifecycle';
import { Steps } from './steps';

/** A child's minutes count from its start, so it must not spend them in the workers' queue behind all the others. */
const MODELS_AT_ONCE = 8;

/** Runs each model as a child workflow, after the models that it reads. */
export async function buildModels(request: ModelsRequest): Promise<ModelsResult> {
  const steps = new Steps();
  const plan = await brief.planModels(request).catch((error: unknown) => failUnplanned(undefined, error));
  const results = new Map<string, ModelResult>();
  const scope = CancellationScope.current();
  let running = 0;

  const runInTurn = async (planned: PlannedModel): Promise<ModelResult> => {
    const { model } = planned.request;
    // After a cancellation the children end, and that ends these waits.
    const until = (test: () => boolean): Promise<void> => CancellationScope.nonCancellable(() => condition(test));
    await until(() => planned.upstream.every((name) => results.has(name)));
    const missing = planned.upstream.filter((name) => ['failed', 'skipped'].includes(results.get(name)?.status ?? ''));
    while (missing.length === 0 && running >= MODELS_AT_ONCE) await until(() => running < MODELS_AT_ONCE);
    if (scope.consideredCancelled) return { status: 'skipped', model, reason: 'The run was cancelled.' };
    if (missing.length > 0)
      return { status: 'skipped', model, reason: `It reads ${missing.join(' and ')}, which did not succeed.` };
    running++;
    const result = await runChild(planned, (isWaiting) =>
      steps.set(
        model,
        isWaiting
          ? { state: 'waiting', detail: 'another run of it is going' }
          : { state: 'running', detail: undefined, startedAt: Date.now() },
      ),
    );
    running--;
    return result;
  };

  const entries = await Promise.all(
    plan.models.map(async (planned) => {
      const { model } = planned.request;
      steps.set(model, {});
      const result = await runInTurn(planned);
      results.set(model, result);
      steps.set(model, { ...stepOfModel(result), endedAt: Date.now() });
      return [model, result] as const;
    }),
  );
  const models = Object.fromEntries(entries);
  const result: ModelsResult = { status: statusOfModels(models), models };
  if (result.status !== 'failed') return result;
  if (scope.consideredCancelled) {
    const error = { kind: 'cancelled', message: 'The run was cancelled.' };
    setHandler(defineQuery<ModelsResult>(CANCELLED_RESULT_QUERY), () => ({ ...result, error }));
    throw new CancelledFailure(error.message);
  }
  // Each child has called the webhook for itself.
  const failed = entries.filter(([, { status }]) => status === 'failed').map(([name]) => name);
  throw ApplicationFailure.nonRetryable(`These models failed: ${failed.join(', ')}.`, 'models', result);
}
