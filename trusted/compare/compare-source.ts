// Accounts for every difference between the last release's view of a source and this run's.
import { counted, formatCount } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import type { SourceLimits } from '../judge/limits';
import { guessNotices } from '../rows/account';
import { staleKeyNotices } from '../rows/key-doubts';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, keptRowsOf, type SourceIndex } from '../rows/source-index';
import type { ReadSource } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import { absentColumnNotices, emptiedColumnNotices, newColumnNotices } from './changed-columns';
import type { Comparison } from './comparison';
import { type DeliveryDifference, differencesOf } from './differences';
import { doubtfulChangeNotices } from './doubtful-changes';
import { blankKeyNotices, missedDeleteNotices, rivalFileNotices } from './doubtful-keys';
import { doubtfulOrderNotices } from './doubtful-order';
import { lostRowNotices } from './lost-rows';
import { earlierLossNotices, lostValueNotices } from './lost-values';
import { repeatedRowNotices } from './repeated-rows';

const DELIVERIES_NAMED = 3;

/** Such as "1 delivery added (2026-01-05: 120 rows); 1 delivery rewritten (2026-01-02: 98 to 100 rows)". */
export function describeDifferences(deliveries: readonly DeliveryDifference[]): string {
  const rowsOf = (files: readonly IndexedFile[]): string => formatCount(sumOf(files, ({ read }) => read));
  const describe = ({ name, before, now }: DeliveryDifference): string =>
    `${name}: ${[before, now]
      .filter((files) => files.length > 0)
      .map(rowsOf)
      .join(' to ')} rows`;
  return groupBy(deliveries, ({ change }) => change)
    .map((alike) => {
      const named = [
        ...alike.slice(0, DELIVERIES_NAMED).map(describe),
        ...(alike.length > DELIVERIES_NAMED ? ['and more'] : []),
      ];
      return `${counted(alike.length, 'delivery', 'deliveries')} ${alike[0]?.change} (${named.join(', ')})`;
    })
    .join('; ');
}

function summaryNotices({ source, before, now, deliveries }: Comparison): Notice[] {
  if (before.length === 0 || deliveries.length === 0) return [];
  const kept = [before, now].map((files) => formatCount(sumOf(files, keptRowsOf))).join(' to ');
  return [
    sourceNotice('source-changed', source.name, `${describeDifferences(deliveries)}. Kept rows went from ${kept}`),
  ];
}

export function toComparison(
  source: ReadSource,
  before: readonly IndexedFile[],
  now: readonly IndexedFile[],
  limits: SourceLimits,
): Comparison {
  const deliveries = differencesOf(before, now);
  const incoming = new Set(deliveries.flatMap((delivery) => delivery.incoming));
  return { source, before, now, deliveries, incoming, limits };
}

/** What stays true of files that have not changed. */
export function lastingNotices(comparison: Comparison): Notice[] {
  return [...absentColumnNotices(comparison), ...earlierLossNotices(comparison)];
}

/** An ordinary difference is told as `info`. One that loses or repeats rows or values, or may, is a warning. */
export async function compareSource(
  context: ReadContext,
  index: SourceIndex,
  comparison: Comparison,
): Promise<Notice[]> {
  const { source, now, incoming } = comparison;
  const { layouts } = index;
  const fresh = new Set([...incoming].map(({ file }) => file.location));
  return [
    ...summaryNotices(comparison),
    ...newColumnNotices(comparison),
    ...lostRowNotices(comparison),
    ...guessNotices(source.name, [...incoming]),
    ...(await staleKeyNotices({ context, source, layouts, files: now, fresh })),
    ...lostValueNotices(comparison),
    ...emptiedColumnNotices(comparison),
    ...blankKeyNotices(comparison),
    ...missedDeleteNotices(comparison),
    ...(await doubtfulChangeNotices(context, layouts, comparison)),
    ...(await doubtfulOrderNotices(context, layouts, comparison)),
    ...(await rivalFileNotices(context, index, comparison)),
    ...(await repeatedRowNotices(context, layouts, comparison)),
    ...lastingNotices(comparison),
  ];
}
