import { formatAge, parseDuration } from '../common/durations';
import { type Notice, notice } from '../common/notices';
import { quotable } from '../modeling/marks';
import type { SourceDefinition } from '../modeling/sources';
import { timeOfRank } from './files/deliveries';
import { type IndexedFile, usableRowsOf } from './rows/source-index';

/** The newest delivery's time, or the newest value of the freshness column, in UTC. */
export function newestOf({ freshness }: SourceDefinition, files: readonly IndexedFile[]): string | undefined {
  if (!freshness) return undefined;
  const times = files.flatMap((file) => {
    if (freshness.column !== undefined) return file.newest ?? [];
    return usableRowsOf(file) > 0 || file.forgotten ? (timeOfRank(file.rank) ?? []) : [];
  });
  return times.sort().at(-1);
}

/** Says whether a source whose newest data is of `newest` is too old at `now`. */
export function freshnessNotices(
  { name, freshness, columns }: SourceDefinition,
  newest: string | undefined,
  now: Date,
): Notice[] {
  if (!freshness) return [];
  const { column, warnAfter, failAfter } = freshness;
  const age = newest === undefined ? Infinity : now.getTime() - Date.parse(`${newest.replace(' ', 'T')}Z`);
  // A time that cannot be parsed gives NaN, which counts as too old.
  const exceeds = (limit: string | undefined): boolean => limit !== undefined && !(age <= parseDuration(limit));
  const what = column === undefined ? 'delivery' : `value of ${column}`;
  const message = (limit: string): string =>
    newest === undefined
      ? `Source ${name} cannot be shown to be fresh: it has no dated ${what}. Set its deliveredAt, or its freshness's column.`
      : `Source ${name} is not fresh: its newest ${what}, of ${quotable(columns[column ?? ''], `${newest.slice(0, 16)} UTC`)}, is ${formatAge(age)} old, past ${limit}.`;
  const subject = { source: name, column };
  if (exceeds(failAfter)) return [notice('source-too-old', message(`failAfter (${failAfter})`), subject)];
  if (exceeds(warnAfter)) return [notice('source-stale', message(`warnAfter (${warnAfter})`), subject)];
  return [];
}
