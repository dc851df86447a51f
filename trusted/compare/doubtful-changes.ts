// Changes of a feed that may not have the effect that their writer meant.
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { perFile } from '../../engines/relations';
import { type Cell, FILE_INDEX, type Step } from '../../modeling/job';
import { orderingOf } from '../feeds/debezium-events';
import { DEBEZIUM_PLACEHOLDER, FEED } from '../feeds/presets';
import { describeFiles } from '../judge/delivered-files';
import { allRowsOf, fileRowSteps } from '../rows/file-rows';
import { keyText } from '../rows/key-doubts';
import { columnsToResolve, resolvedSteps } from '../rows/placeholders';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, type SourceIndex, usableRowsOf } from '../rows/source-index';
import { changesOf, isDelete, isTruncate, keyList, rankOfRow } from '../rows/stored-source';
import { withNextTruncate } from '../rows/truncates';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';

function keylessNotices({ source, incoming }: Comparison): Notice[] {
  const files = [...incoming].filter(({ keyless }) => keyless);
  if (files.length === 0) return [];
  const changes = counted(
    sumOf(files, ({ keyless = 0 }) => keyless),
    'change',
  );
  const finding = `the key (${source.key?.join(', ')}) is missing from ${changes} of ${describeFiles(files)}, and such a change has no effect. If a delete has its key elsewhere, add that place to the key's aliases. If it is a truncate, declare the changes' "truncated"`;
  return [sourceNotice('change-without-key', source.name, finding, { file: files[0]?.file.location })];
}

/** A connector that lost its place takes a new snapshot. Its rows are newer than the changes before it, but sort first. */
function laterSnapshotNotices({ source, now, incoming }: Comparison): Notice[] {
  const changeRanks = now.filter((file) => usableRowsOf(file) > (file.firstLoadRows ?? 0)).map(({ rank }) => rank);
  const [firstChanges] = changeRanks.sort();
  const files = [...incoming].filter(
    (file) => file.firstLoadRows && firstChanges !== undefined && file.rank > firstChanges,
  );
  if (files.length === 0) return [];
  const finding = `${describeFiles(files)} holds a full snapshot, though older deliveries hold changes. It is ordered before them, so their rows win, and a member that it lacks stays. If the connector started over, leave the older files out with the source's "files"`;
  return [sourceNotice('feed-guessed', source.name, finding, { file: files[0]?.file.location })];
}

function undeclaredPlaceholderNotices({ source, incoming }: Comparison): Notice[] {
  if (changesOf(source)?.asBefore !== undefined) return [];
  return Object.keys(source.columns).flatMap((column) => {
    const countOf = ({ placeholders }: IndexedFile): number => placeholders?.[column] ?? 0;
    const files = [...incoming].filter(countOf);
    if (files.length === 0) return [];
    const finding = `${column} is ${DEBEZIUM_PLACEHOLDER} in ${counted(sumOf(files, countOf), 'row')} of ${describeFiles(files)}, and that text is published. Debezium means "as before" by it, so add asBefore: '${DEBEZIUM_PLACEHOLDER}' to the changes`;
    return sourceNotice('placeholder-unresolved', source.name, finding, { column, file: files[0]?.file.location });
  });
}

/** The files with usable rows, and a way to get the first row of a query over their `_ranked` rows. */
interface Feed {
  readonly files: readonly IndexedFile[];
  readonly firstRow: (sql: string, steps?: readonly Step[]) => Promise<readonly Cell[] | undefined>;
}

async function unresolvedNotices(
  context: ReadContext,
  comparison: Comparison,
  { files, firstRow }: Feed,
): Promise<Notice[]> {
  const { source, incoming, deliveries } = comparison;
  // A file that left may have had the earlier value of any placeholder.
  const hasLostFiles = deliveries.some(({ outgoing }) => outgoing.length > 0);
  const isInDoubt = (file: IndexedFile): boolean => hasLostFiles || incoming.has(file);
  if (columnsToResolve(source, files.filter(isInDoubt)).length === 0) return [];
  const fn = context.engine.dialect;
  const isPublished = source.isVersioned ? 'true' : '_is_last and _truncate is null';
  const sql = `
    select _unresolved, ${keyText(source, 'changes', fn)}, ${FILE_INDEX}, count(*) over ()
    from (
      select *, rank() over (partition by ${keyList(source, fn)} order by _rank desc) = 1 as _is_last
      from (${withNextTruncate(source, files, '_resolved')}) as cut
    ) as changes
    where _unresolved is not null and ${isPublished} and ${perFile(files.map(isInDoubt), 'boolean', fn)}
    order by 1, 2, 3 limit 1`;
  const found = await firstRow(sql, resolvedSteps(source, files, '_ranked', '_resolved', fn));
  if (!found) return [];
  const [column, key, file] = [found[0] as string, found[1] as string, files[Number(found[2])]?.file.location];
  const finding = `no earlier value is known for ${changesOf(source)?.asBefore} in ${counted(Number(found[3]), 'change')}, so null stands in its place: ${column} of ${key} in ${file}. Deliver the earlier changes or a new first load, and set the source's retain if files expire`;
  return [sourceNotice('placeholder-unresolved', source.name, finding, { column, file })];
}

/** A row with no position counts as part of a first load. A delete is not, nor a row that follows its key's changes. */
async function unplacedNotices(
  context: ReadContext,
  { source, incoming }: Comparison,
  { files, firstRow }: Feed,
): Promise<Notice[]> {
  const [column = ''] = changesOf(source)?.order ?? [];
  if (![...incoming].some(({ nulls }) => nulls[column])) return [];
  const fn = context.engine.dialect;
  const position = fn.identifier(column);
  const delivery = perFile(
    files.map(({ rank }) => rank),
    'string',
    fn,
  );
  const isIncoming = perFile(
    files.map((file) => incoming.has(file)),
    'boolean',
    fn,
  );
  const found = await firstRow(`
    select ${keyText(source, 'changes', fn)}, ${FILE_INDEX}, count(*) over ()
    from (
      select *, min(case when ${position} is not null then ${delivery} end) over (partition by ${keyList(source, fn)}) as _changed_in
      from _ranked
    ) as changes
    where ${position} is null and ${isIncoming} and (${isDelete(source)} or ${isTruncate(source)} or _changed_in < ${delivery})
    order by 1, 2 limit 1`);
  if (!found) return [];
  const file = files[Number(found[1])]?.file.location;
  const finding = `${column} is null in ${counted(Number(found[2]), 'row')} that may be no part of a first load, such as ${found[0] as string} in ${file}. Such a row comes before every change of its key. Mend the file, or declare the column required to reject them`;
  return [sourceNotice('feed-guessed', source.name, finding, { column, file })];
}

/** Positions of different kinds do not compare. That matters to a key with changes of both kinds, and to a truncate. */
async function mixedOrderNotices(
  context: ReadContext,
  { source, incoming }: Comparison,
  { files, firstRow }: Feed,
): Promise<Notice[]> {
  const orderings = files.map(({ dialect }) => orderingOf(dialect) ?? '');
  if (incoming.size === 0 || orderings.includes('') || new Set(orderings).size < 2) return [];
  const fn = context.engine.dialect;
  const isIncoming = perFile(
    files.map((file) => incoming.has(file)),
    'boolean',
    fn,
  );
  const changes = `select *, ${perFile(orderings, 'string', fn)} as _ordering, ${isIncoming} as _is_incoming
    from _ranked where ${FEED.phase} = 1`;
  const keys = keyList(source, fn);
  const found = await firstRow(
    `select min_by(${FILE_INDEX}, _ordering), max_by(${FILE_INDEX}, _ordering) from _changes group by ${keys}
    having min(_ordering) <> max(_ordering) and bool_or(_is_incoming)
    union all
    select min_by(${FILE_INDEX}, _ordering), max_by(${FILE_INDEX}, _ordering) from _changes
    having min(_ordering) <> max(_ordering) and bool_or(${isTruncate(source)})
    order by 1, 2 limit 1`,
    [{ kind: 'view', name: '_changes', sql: changes }],
  );
  if (!found) return [];
  const [first, second] = found.map(
    (at) => `${files[Number(at)]?.file.location} is ordered by ${orderings[Number(at)]}`,
  );
  const finding = `${first}, and ${second}. Their positions do not compare, so an older change of a member may win. Take a new snapshot into a new folder, and leave the earlier files out`;
  return [sourceNotice('feed-guessed', source.name, finding, { file: files[Number(found[0])]?.file.location })];
}

export async function doubtfulChangeNotices(
  context: ReadContext,
  layouts: SourceIndex['layouts'],
  comparison: Comparison,
): Promise<Notice[]> {
  const { source, now } = comparison;
  if (!changesOf(source)) return [];
  const files = now.filter((file) => usableRowsOf(file) > 0);
  const firstRow: Feed['firstRow'] = async (sql, steps = []) => {
    const ranked = `select *, ${rankOfRow(source, [], context.engine.dialect)} as _rank from _rows`;
    const [result] = await context.engine.run(
      [
        ...fileRowSteps(context, source, layouts, files.map(allRowsOf), '_rows'),
        { kind: 'view', name: '_ranked', sql: ranked },
        ...steps,
        { kind: 'query', sql },
      ],
      context.signal,
    );
    return result?.rows[0];
  };
  return [
    ...keylessNotices(comparison),
    ...laterSnapshotNotices(comparison),
    ...undeclaredPlaceholderNotices(comparison),
    ...(await unresolvedNotices(context, comparison, { files, firstRow })),
    ...(await mixedOrderNotices(context, comparison, { files, firstRow })),
    ...(await unplacedNotices(context, comparison, { files, firstRow })),
  ];
}
