import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  defineQuery,
  setHandler,
  sleep,
} from '@temporalio/workflow';
import type { ForgetTarget, Purged } from './activity-contract';
import { activities, brief } from './activity-options';
import { runChild } from './child-run';
import {
  CANCELLED_RESULT_QUERY,
  EXECUTION_TIMEOUT_MINUTES,
  type ForgetRequest,
  type ForgetResult,
  type ForgottenModel,
  type RunFailure,
  stepOfModel,
} from './contract';
import { describeFailure } from './failures';
import { bareResult, failUnplanned, newReleaseId, notify } from './lifecycle';
import { Steps } from './steps';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;
/** Longer than the lease of a run that was killed. */
const PATIENCE_MINUTES = EXECUTION_TIMEOUT_MINUTES + 30;

type PurgePlan = Omit<Purged, 'warnings'>;

/** Publishes a release that is built in full, and so shares no file with an earlier one. */
async function publish(
  target: ForgetTarget,
  earlier: readonly ForgottenModel[],
  steps: Steps,
): Promise<ForgottenModel> {
  const { request, refined, upstream } = target;
  const { model } = request;
  const name = `publish ${model}`;
  const nothing = { model, refined, droppedReleases: [], deletedFiles: 0, scannedFiles: 0 };
  const missing = earlier.filter((other) => other.error && upstream.includes(other.model)).map((other) => other.model);
  if (missing.length > 0) {
    const message = `It reads ${missing.join(' and ')}, which did not succeed.`;
    steps.set(name, { state: 'skipped', detail: message });
    return { ...nothing, warnings: [], error: { kind: 'model', message } };
  }
  // The purge compares the release with the one before it, to find the keys of those who left.
  const keep = Math.max(2, target.run.settings.keep);
  const result = await runChild({ ...target, request: { ...request, force: true, keep } }, (isWaiting) =>
    steps.set(
      name,
      isWaiting
        ? { state: 'waiting', detail: 'another run of it is going' }
        : { state: 'running', detail: undefined, startedAt: Date.now() },
    ),
  );
  steps.set(name, { ...stepOfModel(result), name, endedAt: Date.now() });
  const { release, warnings, error } = result;
  return error ? { ...nothing, warnings, error } : { ...nothing, warnings, release: release ?? undefined };
}

/** A run that began before the release may still read the earlier files, or write the people again. */
async function purgeInTurn({ run }: ForgetTarget, subject: string, steps: Steps, name: string): Promise<Purged> {
  const giveUpAt = Date.now() + PATIENCE_MINUTES * 60_000;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const outcome = await activities.purgeModel(run, subject);
    if (!('waitingFor' in outcome)) return outcome;
    if (Date.now() >= giveUpAt)
      throw ApplicationFailure.nonRetryable(`After ${PATIENCE_MINUTES} minutes: ${outcome.waitingFor}`, 'conflict');
    steps.set(name, { detail: outcome.waitingFor });
    await sleep(pause);
  }
}

async function purgeAndScan(
  target: ForgetTarget,
  published: ForgottenModel,
  planned: PurgePlan,
  subject: string,
  steps: Steps,
): Promise<ForgottenModel> {
  const { model } = published;
  let state = published;
  try {
    const name = `purge ${model}`;
    await steps.run(name, async () => {
      const purged = await purgeInTurn(target, subject, steps, name);
      // An attempt counts only what it removed itself, so the plan stands in for those that were killed.
      state = {
        ...state,
        droppedReleases: [...new Set([...planned.droppedReleases, ...purged.droppedReleases])],
        deletedFiles: Math.max(planned.deletedFiles, purged.deletedFiles),
        warnings: [...state.warnings, ...purged.warnings],
      };
      return { detail: `${state.deletedFiles} files deleted` };
    });
    const { scannedFiles } = await steps.run(`scan ${model}`, () => activities.scanModel(target.run, subject));
    return { ...state, scannedFiles };
  } catch (error) {
    return { ...state, error: describeFailure(error) };
  }
}

function failureOf(models: readonly ForgottenModel[], subject: string): RunFailure | undefined {
  const failed = models.filter(({ error }) => error);
  const names = failed.map(({ model }) => model).join(', ');
  const message = `The ${subject} is not yet forgotten in: ${names}. The same command finishes the job once the cause is gone.`;
  return failed[0]?.error && { kind: failed[0].error.kind, message };
}

/** Adds people to the list of the forgotten, publishes each model without them, and removes all that still holds them. */
export async function forgetPeople(request: ForgetRequest): Promise<ForgetResult> {
  const steps = new Steps();
  const { targets } = await brief
    .planForget(request, newReleaseId())
    .catch((error: unknown) => failUnplanned(undefined, error));
  const { subject, people } = request;
  const scope = CancellationScope.current();
  const locations = people.flatMap((hashed) => {
    const target = targets.find(({ refined }) => refined === hashed.refined);
    return target ? [{ hashed, run: target.run }] : [];
  });
  const models: ForgottenModel[] = [];
  const receipts: string[] = [];
  let error: RunFailure | undefined;

  try {
    // This refuses a model that could not be purged, before anything changes.
    const plans = await Promise.all(targets.map(({ run }) => activities.planPurge(run)));
    for (const { hashed, run } of locations)
      await steps.run('add to the list', () => activities.addForgotten(run, subject, hashed));
    // Every model is published before any is purged, since a model's release names files of those that it reads.
    for (const target of targets) models.push(await publish(target, models, steps));
    for (const [index, target] of targets.entries()) {
      const published = models[index] as ForgottenModel;
      if (!published.error)
        models[index] = await purgeAndScan(target, published, plans[index] as PurgePlan, subject, steps);
    }
    error = failureOf(models, subject);
    for (const { hashed, run } of locations) {
      const own = models.filter(({ refined }) => refined === hashed.refined);
      // What was dropped is recorded even after a cancellation.
      const { receipt } = await CancellationScope.nonCancellable(() =>
        steps.run('write receipt', () => brief.writeReceipt(run, subject, hashed, own)),
      );
      receipts.push(receipt);
    }
  } catch (thrown) {
    const { kind, message } = describeFailure(thrown);
    error = { kind, message: `${message}\nThe job is not done. The same command finishes it once the cause is gone.` };
  }

  const result: ForgetResult = { status: error ? 'failed' : 'forgotten', models, receipts, steps: steps.all(), error };
  if (!error) return result;
  if (scope.consideredCancelled) {
    const cancelled = { ...error, kind: 'cancelled' };
    setHandler(defineQuery<ForgetResult>(CANCELLED_RESULT_QUERY), () => ({ ...result, error: cancelled }));
    throw new CancelledFailure(error.message);
  }
  await notify(bareResult(targets.map(({ run }) => run.model).join(', '), steps.ending('failed', error)));
  throw ApplicationFailure.nonRetryable(error.message, error.kind, result);
}
