import { type Notice, notice } from '../../common/notices';
import { type CheckResult, failureOf } from '../../lake/releases/audit-results';
import type { ModelDefinition } from '../../modeling/definitions';
import type { RunSettings } from '../../workflows/contract';
import { atChosenLevels } from '../notices';

/** The notice of a check that failed, at the user's level. None for one that passed. */
export function failureNotices(result: CheckResult, model: ModelDefinition, settings: RunSettings): Notice[] {
  if (result.failures === 0) return [];
  // Formats 1 and 2 stored no code, and only warnings could be published.
  const { code = 'check-warned', table, name } = result;
  return atChosenLevels([notice(code, failureOf(result), { table, check: name })], model, settings).map((each) =>
    each.level === 'error' ? each : { ...each, message: `A check warns: ${each.message}.` },
  );
}
