// Finds the keys that have two different rows for one time, and those whose newest row was rejected.
import { failOnProblems } from '../../common/errors';
import { counted } from '../../common/format';
import type { Notice } from '../../common/notices';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX } from '../../modeling/job';
import { HIDDEN, isMarked } from '../../modeling/marks';
import { sourceNotice } from '../source-notice';
import { mayHaveKeysOf } from './key-hashes';
import { fileRowSteps, allRowsOf } from './file-rows';
import type { ReadContext } from './read-context';
import { type IndexedFile, type SourceIndex, usableRowsOf } from './source-index';
import { changesOf, isDelete, isTruncate, keyList, rankOfRow, type ReadSource, sameKey } from './stored-source';
import { hasTruncates } from './truncates';
import { columnList } from './typed-rows';

const KEYS_NAMED = 5;

export interface KeyQuestion {
  readonly context: ReadContext;
  readonly source: ReadSource;
  readonly layouts: SourceIndex['layouts'];
  readonly files: readonly IndexedFile[];
  /** The locations of the files that are new, changed, or have another rank than in the last release. */
  readonly fresh: ReadonlySet<string>;
}

/** SQL that names a row's key in a message. */
export function keyText({ key = [], declared }: ReadSource, relation: string, fn: Dialect): string {
  const parts = key.map((name) =>
    isMarked(declared[name])
      ? fn.literal(`${name} = ${HIDDEN}`)
      : `${fn.literal(`${name} = `)} || coalesce(${fn.cast(`${relation}.${fn.identifier(name)}`, 'string')}, 'null')`,
  );
  return parts.join(" || ', ' || ");
}

/** Throws if a key has different rows at one time. The order of files or of rows must never decide between them. */
export async function assertNoTies({ context, source, layouts, files, fresh }: KeyQuestion): Promise<void> {
  const isFresh = ({ file }: IndexedFile): boolean => fresh.has(file.location);
  const added = files.filter((file) => isFresh(file) && usableRowsOf(file) > 0);
  if (!(source.arrives ?? source.isVersioned) || added.length === 0) return;
  const changes = changesOf(source);
  const ranks = new Set(added.map(({ rank }) => rank));
  const ofOneTime = files.filter((file) => usableRowsOf(file) > 0 && (changes ?? ranks.has(file.rank)));
  const rivals = await mayHaveKeysOf(context, { source, layouts }, added.map(allRowsOf), ofOneTime, (file) => file);

  const fn = context.engine.dialect;
  const [key, columns] = [keyList(source, fn), columnList(source, fn)];
  const sql = `
    with _ranked as (select *, ${rankOfRow(
      source,
      rivals.map(({ rank }) => rank),
      fn,
    )} as _rank from _rows where not ${isTruncate(source)}),
    _repeated as (select ${key}, _rank from _ranked group by ${key}, _rank having count(*) > 1),
    _different as (
      select ${columns}, _rank, min(${FILE_INDEX}) as _first
      from _ranked semi join _repeated on ${sameKey(source, '_ranked', '_repeated', fn)} and (_ranked._rank is not distinct from _repeated._rank)
      group by ${columns}, _rank
    )
    select ${keyText(source, '_different', fn)}, min(_first), max(_first)
    from _different group by ${key}, _rank having count(*) > 1 order by 1, 2 limit ${KEYS_NAMED}`;
  const rank = rankOfRow(source, [], fn);
  const truncateSql = `
    with _ranked as (select *, ${rank} as _rank from _rows),
    _truncates as (select _rank, min(${FILE_INDEX}) as _first from _ranked where ${isTruncate(source)} group by _rank)
    select 'a truncate and ' || ${keyText(source, '_ranked', fn)}, _first, ${FILE_INDEX}
    from _ranked inner join _truncates on (_ranked._rank is not distinct from _truncates._rank)
    where not ${isTruncate(source)} and not ${isDelete(source)} order by 1, 2, 3 limit ${KEYS_NAMED}`;
  const queries = rivals.some(hasTruncates) ? [sql, truncateSql] : [sql];
  const ties = await context.engine.run(
    [
      ...fileRowSteps(context, source, layouts, rivals.map(allRowsOf), '_rows'),
      ...queries.map((query) => ({ kind: 'query' as const, sql: query })),
    ],
    context.signal,
  );
  const advice = changes
    ? `Add a column that orders them to the changes' order (${changes.order.join(', ')})`
    : "Mend the file, or say with the source's key and deliveredAt what tells them apart";
  failOnProblems(
    'input',
    `there is a tie: a key has different rows for one time. ${advice}`,
    ties
      .flatMap(({ rows }) => rows)
      .map(
        ([named, ...indexes]) =>
          `${named as string} in ${[...new Set(indexes)].map((index) => rivals[Number(index)]?.file.location).join(' and ')}`,
      ),
  );
}

/** Names the keys whose newest row is among the rejected rows of the fresh files. */
export async function staleKeyNotices({ context, source, layouts, files, fresh }: KeyQuestion): Promise<Notice[]> {
  const faulty = files.filter(({ file, rejected }) => rejected > 0 && fresh.has(file.location));
  const changes = changesOf(source);
  if (!source.key?.length || (!changes && new Set(files.map(({ rank }) => rank)).size < 2)) return [];
  const standing = files.filter((file) => usableRowsOf(file) > file.dropped.superseded);
  const rejects = faulty.map(allRowsOf);
  const others = await mayHaveKeysOf(context, { source, layouts }, rejects, standing, (file) => file, 'rejected');
  if (others.length === 0) return [];

  const fn = context.engine.dialect;
  const ranks = [...faulty, ...others].map(({ rank }) => rank);
  // A change that has no time may well be the newest.
  const isUntimed = changes ? `_is_rejected and ${fn.identifier(changes.order[0] ?? '')} is null` : 'false';
  const sql = `
    with _all as (
      select ${columnList(source, fn)}${Object.keys(source.derived)
        .map((name) => `, ${fn.identifier(name)}`)
        .join('')}, ${FILE_INDEX}, true as _is_rejected from _rejected
      union all
      select ${columnList(source, fn)}${Object.keys(source.derived)
        .map((name) => `, ${fn.identifier(name)}`)
        .join('')}, ${FILE_INDEX} + ${faulty.length}, false
      from _usable_rows semi join _rejected on ${sameKey(source, '_usable_rows', '_rejected', fn)}
    ),
    _stale as (
      select ${keyList(source, fn)}
      from (select *, ${rankOfRow(source, ranks, fn)} as _rank from _all) as ranked
      group by ${keyList(source, fn)}
      having not bool_and(_is_rejected)
        and (bool_or(${isUntimed}) or max(case when _is_rejected then _rank end) > max(case when not _is_rejected then _rank end))
    )
    select ${keyText(source, '_stale', fn)}, count(*) over () from _stale order by 1 limit ${KEYS_NAMED}`;
  const [stale] = await context.engine.run(
    [
      ...fileRowSteps(context, source, layouts, faulty.map(allRowsOf), '_rejected', 'rejected'),
      ...fileRowSteps(context, source, layouts, others.map(allRowsOf), '_usable_rows'),
      { kind: 'query', sql },
    ],
    context.signal,
  );
  const count = Number(stale?.rows[0]?.[1] ?? 0);
  if (count === 0) return [];
  const outcome = source.arrives === 'snapshots' ? 'it counts as deleted' : 'an older row stands as current';
  const named = stale?.rows.map(([key]) => key as string).join('; ');
  const finding = `the newest row of ${counted(count, 'key')} was rejected, so ${outcome}: ${named}${count > KEYS_NAMED ? '; and more' : ''}`;
  return [sourceNotice('newest-row-rejected', source.name, finding)];
}
