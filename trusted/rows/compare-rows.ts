// The queries of deduplication: which files have the same keys, and which row of each key is the newest.
import { perFile } from '../../engines/relations';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { fileRowSteps } from './file-rows';
import { writeKeptRows } from './kept-rows';
import { areDisjoint, sharedEnds } from './key-ranges';
import { columnsToResolve, resolvedSteps } from './placeholders';
import type { ReadContext } from './read-context';
import { type Deduplication, type DroppedRows, type FileProfile, type SourceIndex } from './source-index';
import { isDelete, isTruncate, keepsLines, keyList, LINE, rankOfRow, type ReadSource, sameKey } from './stored-source';
import { hasTruncates } from './truncates';
import { columnList } from './typed-rows';

/** A file that is about to be deduplicated. */
export interface CandidateFile {
  readonly profile: FileProfile;
  readonly rank: string;
  /** Its result in the last release, if the file and its rank are the same. */
  readonly earlier: Deduplication | undefined;
}

export interface KeyedSource {
  readonly source: ReadSource;
  readonly layouts: SourceIndex['layouts'];
  /** The rank of the newest delivery, which may have no rows. */
  readonly newestRank: string;
}

export interface Comparison {
  /** An affected file that is left out keeps all of its rows. */
  readonly results: ReadonlyMap<CandidateFile, Deduplication>;
  readonly sharesKeys: boolean;
}

/** Those of `others` that have a key of the changed files. */
export async function withKeysOf(
  context: ReadContext,
  { source, layouts }: KeyedSource,
  changed: readonly CandidateFile[],
  others: readonly CandidateFile[],
): Promise<CandidateFile[]> {
  if (others.length === 0) return [];
  const isSameKey = sameKey(source, '_others', '_changed', context.engine.dialect);
  const [found] = await context.engine.run(
    [
      ...fileRowSteps(context, source, layouts, changed, '_changed'),
      ...fileRowSteps(context, source, layouts, others, '_others'),
      { kind: 'query', sql: `select distinct ${FILE_INDEX} from _others semi join _changed on ${isSameKey}` },
    ],
    context.signal,
  );
  return found?.rows.flatMap(([index]) => others[Number(index)] ?? []) ?? [];
}

/** Whether a row can be dropped only because another file has its key. */
function dropsOnlyAcrossFiles(source: ReadSource, profiles: readonly FileProfile[]): boolean {
  return !source.arrives && !profiles.some(({ mayRepeatRows }) => mayRepeatRows);
}

/**
 * Steps that offer these relations:
 * - `_rows`: the usable rows of the files;
 * - `_compared_keys`: each key of an affected file that may lose a row, with the rank of its newest rows;
 * - `_compared_rows`: the rows of those keys, and whether each is among the newest;
 * - `_newest_rows`: the newest rows without duplicates, and whether each stands for a deleted key.
 */
function comparisonSteps(
  context: ReadContext,
  { source, layouts, newestRank }: KeyedSource,
  files: readonly CandidateFile[],
  affected: ReadonlySet<CandidateFile>,
): Step[] {
  const fn = context.engine.dialect;
  const key = keyList(source, fn);
  const columns = columnList(source, fn);
  const profiles = files.map(({ profile }) => profile);
  const ranks = files.map(({ rank }) => rank);
  const isFrom = (test: (file: CandidateFile) => boolean): string => perFile(files.map(test), 'boolean', fn);

  const isInSeveralFiles = `min(${FILE_INDEX}) <> max(${FILE_INDEX})`;
  const mayRepeat = `bool_or(${isFrom(({ profile }) => profile.mayRepeatRows)})`;
  const isDeleted = source.arrives === 'snapshots' ? isFrom(({ rank }) => rank !== newestRank) : isDelete(source);
  const lastTruncate = `(select max(_rank) from _ranked where ${isTruncate(source)})`;
  const isTruncated = profiles.some(hasTruncates) ? `${isTruncate(source)} or _rank < ${lastTruncate}` : 'false';

  const resolves = columnsToResolve(source, profiles).length > 0;
  // Even a key's only row may be deleted, cut off by a truncate, or hold a placeholder.
  const mayChangeRows = resolves || profiles.some(hasTruncates) ? 'true' : `(count(*) > 1 or bool_or(${isDeleted}))`;
  const mayLoseRows = source.arrives ? mayChangeRows : `count(*) > 1 and (${isInSeveralFiles} or ${mayRepeat})`;
  const resolved = resolves ? '_resolved' : '_ranked';
  const firstLine = `(min(${fn.struct({ file: FILE_INDEX, line: LINE })})).line as ${LINE}`;

  // A blank key names no member, so one such row cannot replace another.
  const hasNoKey = `(${source.key?.map((name) => `${resolved}.${fn.identifier(name)} is null`).join(' and ')})`;

  // An export in key order, cut into files, shares only the keys at their ends.
  const ends = (dropsOnlyAcrossFiles(source, profiles) ? sharedEnds(profiles) : undefined) ?? [];
  const isAtEnd = `${fn.identifier(source.key?.[0] ?? '')} in (${ends.map((end) => fn.literal(end)).join(', ')})`;
  return [
    ...fileRowSteps(context, source, layouts, files, '_rows'),
    {
      kind: ends.length > 0 ? 'cache' : 'view',
      name: '_ranked',
      sql: `select *, ${rankOfRow(source, ranks, fn)} as _rank from _rows${ends.length > 0 ? ` where ${isAtEnd}` : ''}`,
    },
    ...(resolves ? resolvedSteps(source, profiles, '_ranked', resolved, fn) : []),
    {
      kind: 'cache',
      name: '_compared_keys',
      sql: `
        select ${key}, max(_rank) as _newest_rank, ${isInSeveralFiles} as _is_shared
        from _ranked
        group by ${key}
        having bool_or(${isFrom((file) => affected.has(file))}) and ${mayLoseRows}`,
    },
    {
      kind: 'view',
      name: '_compared_rows',
      sql: `
        select ${resolved}.*, ((_rank is not distinct from _newest_rank) or ${hasNoKey}) as _is_newest, _is_shared
        from ${resolved} inner join _compared_keys on ${sameKey(source, resolved, '_compared_keys', fn)}`,
    },
    // Of identical rows, the one in the first file is kept.
    {
      kind: 'cache',
      name: '_newest_rows',
      sql: `
        select *, (${isDeleted} or _is_truncated) as _is_deleted
        from (
          select ${columns}, ${keepsLines(source) ? `${firstLine}, ` : ''}min(${FILE_INDEX}) as ${FILE_INDEX}, bool_and(_is_truncated) as _is_truncated
          from (select *, (${isTruncated}) as _is_truncated from _compared_rows where _is_newest) as newest
          group by ${columns}
        ) as distinct_rows`,
    },
  ];
}

/** The rows that each file loses, by the file's index. A file with no compared key is left out. */
async function countDroppedRows(
  { engine, signal }: ReadContext,
  tracksDeletes: boolean,
  comparison: readonly Step[],
): Promise<{ byIndex: Map<number, DroppedRows>; sharesKeys: boolean }> {
  const comparedSql = `
    select ${FILE_INDEX}, count(*), count(case when _is_newest then 1 end), bool_or(_is_shared)
    from _compared_rows group by 1`;
  const newestSql = `select ${FILE_INDEX}, count(*), count(case when _is_deleted then 1 end) from _newest_rows group by 1`;
  const [compared, newest] = await engine.run(
    [...comparison, { kind: 'query', sql: comparedSql }, { kind: 'query', sql: newestSql }],
    signal,
  );
  const newestByIndex = new Map(newest?.rows.map(([index, ...counts]) => [Number(index), counts.map(Number)]));
  const byIndex = new Map<number, DroppedRows>();
  let sharesKeys = false;
  for (const [index, comparedRows, newestRows, isShared] of compared?.rows ?? []) {
    const [distinctRows = 0, deletedRows = 0] = newestByIndex.get(Number(index)) ?? [];
    byIndex.set(Number(index), {
      superseded: Number(comparedRows) - Number(newestRows),
      duplicate: Number(newestRows) - distinctRows,
      deleted: tracksDeletes ? deletedRows : undefined,
    });
    sharesKeys ||= isShared === true;
  }
  return { byIndex, sharesKeys };
}

/** Counts the rows that each affected file loses, and stores which ones it keeps. */
export async function compareRows(
  context: ReadContext,
  keyed: KeyedSource,
  files: readonly CandidateFile[],
  affected: ReadonlySet<CandidateFile>,
): Promise<Comparison> {
  const { source } = keyed;
  const profiles = files.map(({ profile }) => profile);
  if (files.length === 0 || (dropsOnlyAcrossFiles(source, profiles) && areDisjoint(profiles)))
    return { results: new Map(), sharesKeys: false };

  const comparison = comparisonSteps(context, keyed, files, affected);
  const { byIndex, sharesKeys } = await countDroppedRows(context, source.arrives !== undefined, comparison);
  const counted = [...byIndex]
    .map(([index, dropped]) => ({ index, dropped, file: files[index] as CandidateFile }))
    .filter(({ file }) => affected.has(file));
  const toWrite = counted.map(({ index, file, dropped }) => ({ index, profile: file.profile, dropped }));
  const written = await writeKeptRows(context, source, comparison, toWrite);
  const results = new Map(
    counted.map(({ index, file, dropped }) => [file, { dropped, deduplicated: written.get(index) }]),
  );
  return { results, sharesKeys };
}
