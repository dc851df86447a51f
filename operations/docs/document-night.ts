import { groupBy } from '../../common/groups';
import { type Notice, NOTICE_KINDS, type NoticeKind } from '../../common/notices';
import type { RunRecord } from '../../lake/releases/recorded-run';
import type { CountedNotice, Night } from '../../report/docs/documented';

/** Leaves out files and deliveries, since a partition's path holds a value. */
function subjectOf({ subject: { source, table, column, check } }: Notice): string {
  return [[table ?? source, column].filter(Boolean).join('.'), check].filter(Boolean).join(': ');
}

function countNotices(notices: readonly Notice[]): CountedNotice[] {
  const serious = notices.filter(({ level }) => level !== 'info');
  return groupBy(serious, (each) => `${each.level} ${each.code} ${subjectOf(each)}`).map((group) => {
    const first = group[0] as Notice;
    // Another version may have written a code that this one lacks.
    const meaning = (NOTICE_KINDS[first.code] as NoticeKind | undefined)?.meaning ?? '';
    return { code: first.code, level: first.level, meaning, subject: subjectOf(first), count: group.length };
  });
}

/** Takes only counts, names and times from a run's record, whose messages, samples and answers quote data. */
export function documentNight({ run, release, status, endedAt, steps, tables, notices }: RunRecord): Night {
  const times = steps.flatMap((step) => [step.startedAt ?? [], step.endedAt ?? []].flat());
  const counts = Object.entries(tables).flatMap(([name, { rows }]) =>
    rows === undefined ? [] : [[name, rows] as const],
  );
  return {
    endedAt,
    outcome: status === 'published' && release !== run ? 'rollback' : status,
    milliseconds: times.length > 0 ? Math.max(...times) - Math.min(...times) : undefined,
    rows: status === 'failed' ? {} : Object.fromEntries(counts),
    notices: countNotices(notices),
  };
}
