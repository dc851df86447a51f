import { NOTICE_LEVELS } from '../common/notices';
import type { RunNotice, RunResult } from '../workflows/contract';

/** What a run, a preview or `validate` has to tell. */
export type Findings = Pick<RunResult, 'notices' | 'warnings' | 'error'>;

/** The notices that the terminal and the report list, each once, with the most serious last. */
export function shownNotices({ notices, warnings, error }: Findings): RunNotice[] {
  // A worker of version 0.2.0 returns only warnings.
  const all =
    notices ??
    warnings.map((message): RunNotice => ({ code: 'earlier-version', level: 'warning', message, subject: {} }));
  // The errors that stopped a run are in its failure's message.
  const untold = all.filter(({ level, message }) => level !== 'error' || !error?.message.includes(message));
  const distinct = new Map(untold.map((notice) => [`${notice.level} ${notice.message}`, notice]));
  return NOTICE_LEVELS.flatMap((level) => [...distinct.values()].filter((notice) => notice.level === level));
}
