// What a run does with notices: it gives them the user's levels, and stops on errors.
import { failOnProblems } from '../common/errors';
import { counted } from '../common/format';
import { messagesAt, type Notice, notice } from '../common/notices';
import { withChosenLevel } from '../common/notices/levels';
import type { ModelDefinition } from '../modeling/definitions';
import type { RunSettings } from '../workflows/contract';

/** A run's result lives in Temporal's history, which limits its size. The run's record holds every notice. */
const NOTICES_IN_RESULT = 500;

/** A source's own `notices` come first, then the settings, then the model's. */
export function atChosenLevels(
  notices: readonly Notice[],
  model: Pick<ModelDefinition, 'sources' | 'notices'> | undefined,
  settings: Pick<RunSettings, 'notices'>,
): Notice[] {
  return notices.map((each) => {
    const source = model?.sources.find(({ name }) => name === each.subject.source);
    return withChosenLevel(each, [source?.notices, settings.notices, model?.notices]);
  });
}

/** For faults beside the run's work, which can be silenced but cannot stop it. */
export function asWarningsAtMost(...args: Parameters<typeof atChosenLevels>): Notice[] {
  return atChosenLevels(...args).map((each) => (each.level === 'error' ? { ...each, level: 'warning' } : each));
}

export function distinctNotices(notices: readonly Notice[]): Notice[] {
  return [...new Map(notices.map((each) => [`${each.code} ${each.message}`, each])).values()];
}

/** As many notices as a workflow's history can hold. Those of level `info` are left out first. */
export function noticesForHistory(notices: readonly Notice[]): Notice[] {
  if (notices.length <= NOTICES_IN_RESULT) return [...notices];
  const byLevel = (['error', 'warning', 'info'] as const).flatMap((level) =>
    notices.filter((each) => each.level === level),
  );
  const leftOut = byLevel.slice(NOTICES_IN_RESULT);
  const message = `${counted(leftOut.length, 'more notice')} did not fit here. The run's report lists them all.`;
  const level = leftOut.some((each) => each.level !== 'info') ? 'warning' : 'info';
  return [...byLevel.slice(0, NOTICES_IN_RESULT), { ...notice('more-notices', message), level }];
}

/** What a step returns to the workflow, so that its warnings are told even if the report cannot be written. */
export function warningsForHistory(notices: readonly Notice[]): Notice[] {
  return noticesForHistory(notices.filter(({ level }) => level === 'warning'));
}

function stopIfStrict(kind: 'input' | 'audit', model: string, notices: readonly Notice[], strict = false): void {
  if (!strict) return;
  const heading = `--strict stops ${model} on any warning, so nothing was published`;
  failOnProblems(kind, heading, messagesAt('warning', notices));
}

/** Throws if what validation found must stop the run. */
export function stopAfterValidation(
  model: string,
  notices: readonly Notice[],
  { strict, hasRejects }: { readonly strict: boolean | undefined; readonly hasRejects: boolean },
): void {
  const errorsWhere = (matches: (each: Notice) => boolean): string[] => messagesAt('error', notices.filter(matches));
  failOnProblems(
    'input',
    `Trusted data for ${model} is stale, so nothing was published. Look at the feed`,
    errorsWhere(({ code }) => code === 'source-too-old'),
  );
  const hint = hasRejects ? ` (list the rows with: refinery rejects ${model})` : '';
  failOnProblems(
    'input',
    `Trusted data for ${model} is not fit to publish${hint}`,
    errorsWhere(({ subject }) => subject.source !== undefined),
  );
  failOnProblems('model', `${model} has errors, so nothing was published`, messagesAt('error', notices));
  stopIfStrict('input', model, notices, strict);
}

/** Throws if what building and auditing found must stop the run. */
export function stopAfterAudit(model: string, notices: readonly Notice[], strict: boolean | undefined): void {
  failOnProblems('audit', `The audit of ${model} failed, so nothing was published`, messagesAt('error', notices));
  stopIfStrict('audit', model, notices, strict);
}
