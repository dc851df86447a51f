// New files that are ordered in a way that their sender cannot have meant.
import { counted } from '../../common/format';
import type { Notice } from '../../common/notices';
import { perFile } from '../../engines/relations';
import { FILE_INDEX } from '../../modeling/job';
import { timeOfRank } from '../files/deliveries';
import { deliveryNameOf, describeFiles } from '../judge/delivered-files';
import { allRowsOf, fileRowSteps } from '../rows/file-rows';
import { keyText } from '../rows/key-doubts';
import { mayHaveKeysOf } from '../rows/key-hashes';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, keptRowsOf, type SourceIndex, usableRowsOf } from '../rows/source-index';
import { changesOf, keyList, rankOfRow, timeColumnOf } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';

/** A path's date may be in another zone than this machine's clock. */
const FUTURE_MARGIN_MS = 2 * 24 * 3600 * 1000;
/** Changes that were made during a long first load come after it, with an earlier time. */
const BACKWARD_MARGIN_HOURS = 12;

function isInFuture({ rank }: IndexedFile): boolean {
  const time = timeOfRank(rank);
  return time !== null && Date.parse(`${time.replace(' ', 'T')}Z`) > Date.now() + FUTURE_MARGIN_MS;
}

/** A mistyped year makes one delivery the newest for good. */
function futureNotices({ source, now, incoming }: Comparison): Notice[] {
  const future = now.filter(isInFuture);
  const [first] = future;
  if (!first) return [];
  const isNew = future.some((file) => incoming.has(file));
  const hidesAge = source.freshness !== undefined && source.freshness.column === undefined;
  const losers = [...incoming].filter((file) => !isInFuture(file) && keptRowsOf(file) < usableRowsOf(file));
  const winsOverRows = source.arrives === 'snapshots' ? incoming.size > 0 : !changesOf(source) && losers.length > 0;
  if (!winsOverRows && !(isNew && hidesAge)) return [];
  const name = deliveryNameOf(first);
  const finding = `${describeFiles(future)} is dated ${name}, which is in the future, so it counts as newer than every real delivery. Rename it, or run with --skip ${source.name}:${name}`;
  return [sourceNotice('delivery-in-future', source.name, finding, { delivery: name, file: first.file.location })];
}

/** A file with no date is the oldest delivery, which is rarely meant of one that has just come. */
function undatedNotices({ source, before, now, incoming }: Comparison): Notice[] {
  if (changesOf(source) || !before.some(({ rank }) => timeOfRank(rank) !== null)) return [];
  const earlierPaths = new Set(before.map(({ file }) => file.path));
  const files = now.filter(
    (each) =>
      incoming.has(each) &&
      !earlierPaths.has(each.file.path) &&
      timeOfRank(each.rank) === null &&
      each.dropped.superseded + (each.dropped.deleted ?? 0) > 0,
  );
  if (files.length === 0) return [];
  const finding = `${describeFiles(files)} has no date in its path, so it counts as the oldest delivery, and the dated ones replace its rows. Give it a date, or say where it is with the source's deliveredAt`;
  return [sourceNotice('delivery-undated', source.name, finding, { file: files[0]?.file.location })];
}

/** After a rollback, a copy may be of a file that was taken back on purpose, and not of one that expired. */
function returningCopyNotices({ source, before, incoming }: Comparison): Notice[] {
  const earlierPaths = new Set(before.map(({ file }) => file.path));
  const files = [...incoming].filter(({ file }) => file.isRetained && !earlierPaths.has(file.path));
  const [first] = files;
  if (!first || before.length === 0) return [];
  const finding = `${describeFiles(files)} is the retained copy of a file that is not in Trusted, and that the last release did not have. It counts from now on. If it was taken back, delete the copy, or run with --skip "${source.name}:${first.file.path}"`;
  return [sourceNotice('retained-copy-returns', source.name, finding, { file: first.file.location })];
}

/** A position that starts over, as after a failover or a reload, lets old changes win over new ones. */
async function backwardTimeNotices(
  context: ReadContext,
  layouts: SourceIndex['layouts'],
  { source, now, incoming }: Comparison,
): Promise<Notice[]> {
  const time = timeColumnOf(source);
  if (time === undefined || time === changesOf(source)?.order[0]) return [];
  const losers = [...incoming].filter(({ dropped }) => dropped.superseded > 0);
  if (losers.length === 0) return [];
  const standing = now.filter((file) => losers.includes(file) || usableRowsOf(file) > file.dropped.superseded);
  const files = await mayHaveKeysOf(context, { source, layouts }, losers.map(allRowsOf), standing, (file) => file);

  const fn = context.engine.dialect;
  const changedAt = fn.cast(fn.identifier(time), 'timestamp');
  const isIncoming = perFile(
    files.map((file) => incoming.has(file)),
    'boolean',
    fn,
  );
  const sql = `
    select ${keyText(source, 'members', fn)}, _file, count(*) over ()
    from (
      select ${keyList(source, fn)}, max_by(_time, _rank) as _last_time, max(_new_time) as _latest_time, max_by(${FILE_INDEX}, _new_time) as _file
      from (
        select *, ${changedAt} as _time, case when ${isIncoming} then ${changedAt} end as _new_time, ${rankOfRow(source, [], fn)} as _rank
        from _rows
      ) as changes
      group by ${keyList(source, fn)}
    ) as members
    where _latest_time > _last_time + interval ${BACKWARD_MARGIN_HOURS} hours
    order by 1 limit 1`;
  const steps = fileRowSteps(context, source, layouts, files.map(allRowsOf), '_rows');
  const [found] = await context.engine.run([...steps, { kind: 'query', sql }], context.signal);
  const [example, index, count] = found?.rows[0] ?? [];
  const file = files[Number(index)]?.file.location;
  if (file === undefined) return [];
  const finding = `for ${counted(Number(count), 'key')}, such as ${example as string}, a change in ${file} has a much later time than the change that is ordered last, so the older one is published. If the feed started over, as after a failover or a reload, leave the older files out with the source's "files"`;
  return [sourceNotice('changes-out-of-order', source.name, finding, { file })];
}

export async function doubtfulOrderNotices(
  context: ReadContext,
  layouts: SourceIndex['layouts'],
  comparison: Comparison,
): Promise<Notice[]> {
  return [
    ...futureNotices(comparison),
    ...undatedNotices(comparison),
    ...returningCopyNotices(comparison),
    ...(await backwardTimeNotices(context, layouts, comparison)),
  ];
}
