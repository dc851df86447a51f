import type { Notice } from '../../common/notices';
import { writeRunDocument } from '../../lake/releases/run-documents';
import { declaredChecks } from '../../modeling/checks/table-checks';
import { usesPrevious } from '../../modeling/plan';
import type { StepContext } from '../context';
import { openDraft } from '../draft-release';
import { failureNotices } from './check-notices';
import { runChecks, volatilityOf } from './run-checks';

export interface Recheck {
  /** For the checks that the release was published in spite of. They still fail, since nothing has changed. */
  readonly notices: readonly Notice[];
  /** Which checks ran again, and why. */
  readonly details: readonly string[];
}

/** When nothing has changed, runs the checks that depend on the time. Undefined if one fails, which the audit then reports. */
export async function recheckRelease(context: StepContext, state: string): Promise<Recheck | undefined> {
  const draft = await openDraft(context, { run: context.run, state, built: {} });
  const { model, last } = draft;
  const declared = model.tables.flatMap(declaredChecks);
  const volatile = declared.filter((check) => volatilityOf(draft, check) !== undefined);
  const results = await runChecks(context, draft, volatile);
  if (results.some(({ failures }) => failures > 0)) return undefined;

  // A difference from the release before, such as a table that shrank, is reported only by the run that published it.
  const comparisons = declared.filter((check) => usesPrevious(check.failingRows));
  const checks = (last?.checks ?? []).flatMap((earlier) => {
    const fresh = results.find(({ id }) => id === earlier.id);
    if (fresh) return [{ ...fresh, code: earlier.code }];
    const isComparison = earlier.code === 'table-shrank' || comparisons.some(({ id }) => id === earlier.id);
    return isComparison && earlier.failures > 0 ? [] : [earlier];
  });
  const notices = checks.flatMap((result) => failureNotices(result, model, context.run.settings));
  const hasOutdatedFailures = last?.checks.some((earlier) => earlier.failures > 0 && !checks.includes(earlier));
  if (last && hasOutdatedFailures) {
    // Otherwise the report would list the release's own results.
    const audit = { checks, metrics: last.metrics, sanity: last.sanity, notices };
    await writeRunDocument(context.releases, context.run.release, 'audit', audit);
  }
  return {
    notices,
    details: volatile.map((check) => `check "${check.name}" ${volatilityOf(draft, check)}, so it ran again`),
  };
}
