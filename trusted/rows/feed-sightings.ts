// The changes of a feed as history sees them: with their values resolved, and at times that follow their order.
import { perFile } from '../../engines/relations';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FIRST_TIME, SIGHTING } from '../../modeling/history';
import type { Step } from '../../modeling/job';
import { timeOfRank } from '../files/deliveries';
import { type FileRows, withDerived } from './file-rows';
import { columnsToResolve, resolvedSteps } from './placeholders';
import { changesOf, isDelete, isTruncate, keyList, rankOfRow, type ReadSource, timeColumnOf } from './stored-source';
import { hasTruncates, truncatesOf, withNextTruncate } from './truncates';

/** A query of the rows of `timed` in which each truncate has become a delete of every key that it ends. */
function withTruncatesAsDeletes(source: ReadSource, files: readonly FileRows[], timed: string, fn: Dialect): string {
  const profiles = files.map(({ profile }) => profile);
  if (!profiles.some(hasTruncates)) return `select * from ${timed}`;
  const names = Object.keys(source.declared);
  const keyAlone = names.map((name) =>
    source.key?.includes(name) ? fn.identifier(name) : fn.cast('null', source.declared[name]?.type ?? 'string'),
  );
  return `
    select ${names.map((name) => fn.identifier(name)).join(', ')}, _rank, ${SIGHTING.isDelete}, _own_time, _delivered_at
    from ${timed} where not ${isTruncate(source)}
    union all
    select ${keyAlone.join(', ')}, _rank, true, _own_time, _delivered_at
    from (
      select distinct ${keyList(source, fn)}, _truncate
      from (${withNextTruncate(source, profiles, timed)}) as cut where not ${isTruncate(source)}
    ) as ended
    inner join (${truncatesOf(source, timed)}) as truncates on truncates._truncate = ended._truncate
    inner join (
      select _rank, _own_time, _delivered_at from ${timed} where ${isTruncate(source)}
    ) as times on (_rank is not distinct from _truncate_rank)`;
}

/**
 * Gives each change its time. One without a time of its own has that of its first delivery, unless that is unknown or
 * would hide a later change. No change is earlier than the one before it.
 */
function withTimesInOrder(source: ReadSource, changes: string, fn: Dialect): string {
  const key = keyList(source, fn);
  return `
    select *, max(coalesce(_first_time, case when _next_time is null or _first_delivery < _next_time then _first_delivery end, ${FIRST_TIME}))
      over (partition by ${key} order by _rank) as ${SIGHTING.at}
    from (
      select *, min(_own_time) over (partition by ${key}, _rank) as _first_time,
        min(_delivered_at) over (partition by ${key}, _rank) as _first_delivery,
        min(_own_time) over (partition by ${key} order by _rank desc) as _next_time
      from (${changes}) as changes
    ) as first_seen`;
}

/** Steps that offer the `rows` of these files under `name`, with the columns of `SIGHTING`. */
export function feedSightingSteps(
  source: ReadSource,
  files: readonly FileRows[],
  rows: string,
  name: string,
  fn: Dialect,
): Step[] {
  const profiles = files.map(({ profile }) => profile);
  const [ranked, resolved, timed] = [`${name}_ranked`, `${name}_resolved`, `${name}_timed`];
  const resolves = columnsToResolve(source, profiles).length > 0;
  const changes = resolves ? `(${withDerived(source, files, `select * from ${resolved}`, fn)}) as changes` : ranked;
  const time = timeColumnOf(source);
  const items = [
    `${isDelete(source)} as ${SIGHTING.isDelete}`,
    `${fn.cast(time === undefined ? 'null' : fn.identifier(time), 'timestamp')} as _own_time`,
    `${perFile(
      files.map(({ rank }) => timeOfRank(rank)),
      'timestamp',
      fn,
    )} as _delivered_at`,
  ];
  const isTimeTheOrder =
    time !== undefined &&
    time === changesOf(source)?.order[0] &&
    Object.hasOwn(source.columns, time) &&
    !profiles.some(({ nulls }) => nulls[time]);
  const all = withTruncatesAsDeletes(source, files, timed, fn);
  const sql = isTimeTheOrder
    ? `select *, _own_time as ${SIGHTING.at} from (${all}) as changes`
    : withTimesInOrder(source, all, fn);
  return [
    { kind: 'view', name: ranked, sql: `select *, ${rankOfRow(source, [], fn)} as ${SIGHTING.rank} from ${rows}` },
    ...(resolves ? resolvedSteps(source, profiles, ranked, resolved, fn) : []),
    { kind: 'view', name: timed, sql: `select *, ${items.join(', ')} from ${changes}` },
    { kind: 'view', name, sql },
  ];
}
