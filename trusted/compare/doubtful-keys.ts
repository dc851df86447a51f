// Keys that do not say which row counts: blank ones, and those that two files of one delivery disagree on.
import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { perFile } from '../../engines/relations';
import { FILE_INDEX } from '../../modeling/job';
import { describeFiles } from '../judge/delivered-files';
import { allRowsOf, fileRowSteps } from '../rows/file-rows';
import { keyText } from '../rows/key-doubts';
import { areDisjoint } from '../rows/key-ranges';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, keptRowsOf, type SourceIndex } from '../rows/source-index';
import { keyList } from '../rows/stored-source';
import { columnList } from '../rows/typed-rows';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';

export function blankKeyNotices({ source, now, deliveries }: Comparison): Notice[] {
  const { key = [] } = source;
  return key.flatMap((column) => {
    if (source.columns[column]?.required) return [];
    const blanksOf = ({ nulls, rejected }: IndexedFile): number => Math.max(0, (nulls[column] ?? 0) - rejected);
    const files = deliveries
      .filter(({ outgoing, incoming }) => sumOf(incoming, blanksOf) > sumOf(outgoing, blanksOf))
      .flatMap(({ incoming }) => incoming.filter(blanksOf));
    // A blank part of a longer key is a value like any other, and may be meant.
    const mayMatter = key.length === 1 || now.some((file) => blanksOf(file) > 0 && file.dropped.superseded > 0);
    if (files.length === 0 || !mayMatter) return [];
    const effect =
      key.length === 1
        ? 'Such rows never replace each other, and identical ones count once'
        : 'Rows that agree in the rest of the key replace each other';
    const finding = `the key ${column} is blank in ${counted(sumOf(files, blanksOf), 'row')} of ${describeFiles(files)}. ${effect}. Mend the file, or declare the column required to reject them`;
    return [sourceNotice('key-blank', source.name, finding, { column, file: files[0]?.file.location })];
  });
}

/** With `arrives` or `versions`, such a tie stops the run. Without, a key may have several rows, and all are kept. */
export async function rivalFileNotices(
  context: ReadContext,
  index: Pick<SourceIndex, 'layouts' | 'sharesKeys'>,
  { source, before, now, incoming }: Comparison,
): Promise<Notice[]> {
  if (!source.key?.length || source.arrives || source.isVersioned || !index.sharesKeys) return [];
  const files = groupBy(now, ({ rank }) => rank)
    .map((delivery) => delivery.filter((file) => keptRowsOf(file) + file.dropped.duplicate > 0))
    .filter((delivery) => delivery.some((file) => incoming.has(file)) && !areDisjoint(delivery))
    .flat();
  if (files.length === 0) return [];

  const fn = context.engine.dialect;
  const key = keyList(source, fn);
  const columns = columnList(source, fn);
  const ofFiles = (values: readonly (string | boolean)[], type: 'string' | 'boolean'): string =>
    perFile(values, type, fn);
  const isRival = '_files > 1 and _has_new';
  const sql = `
    with _distinct as (
      select ${columns}, _rank, min(${FILE_INDEX}) as _file, min(${FILE_INDEX}) <> max(${FILE_INDEX}) as _is_copied, bool_or(_is_new) as _is_new
      from (
        select *, ${ofFiles(
          files.map(({ rank }) => rank),
          'string',
        )} as _rank, ${ofFiles(
          files.map((file) => incoming.has(file)),
          'boolean',
        )} as _is_new
        from _rows where ${source.key.map((name) => `${fn.identifier(name)} is not null`).join(' or ')}
      ) as ranked
      group by ${columns}, _rank
    ),
    _keys as (
      select ${key}, count(*) as _rows, count(distinct _file) as _files, min(_file) as _first, max(_file) as _last,
        count(case when _is_copied then 1 end) as _copies, bool_or(_is_new) as _has_new
      from _distinct group by ${key}, _rank
    ),
    _totals as (
      select count(case when ${isRival} then 1 end) as _rivals, bool_or(_rows > _files) as _has_groups, sum(_copies) as _all_copies, sum(_rows) as _all_rows
      from _keys
    )
    select ${keyText(source, '_keys', fn)}, _first, _last, _rivals, _has_groups, 4 * _all_copies >= _all_rows
    from _keys cross join _totals where ${isRival} order by 1 limit 1`;
  const steps = fileRowSteps(context, source, index.layouts, files.map(allRowsOf), '_rows');
  const [found] = await context.engine.run([...steps, { kind: 'query', sql }], context.signal);
  const [example, firstIndex, lastIndex, rivals, hasGroups, isMostlyCopied] = found?.rows[0] ?? [];
  const [first, last] = [files[Number(firstIndex)], files[Number(lastIndex)]];
  if (!first || !last) return [];

  // Where a key has several rows in one file, the parts of one export may share keys too.
  const cameApart = before.length > 0 && incoming.has(first) !== incoming.has(last);
  if (hasGroups === true && isMostlyCopied !== true && !cameApart) return [];
  const finding = `${first.file.location} and ${last.file.location} are of one delivery, and have different rows for ${counted(Number(rivals), 'key')}, such as ${example as string}. Both rows are kept. If one file corrects the other, remove the old one, or run with --skip "${source.name}:<its path>"`;
  return [sourceNotice('key-in-two-files', source.name, finding, { file: last.file.location })];
}

/** Rows whose operation reads like a delete, and that the feed's `deleted` takes for updates. */
export function missedDeleteNotices({ source, incoming }: Comparison): Notice[] {
  const files = [...incoming].filter(({ missedDeletes }) => missedDeletes);
  if (files.length === 0) return [];
  const rows = counted(
    sumOf(files, ({ missedDeletes = 0 }) => missedDeletes),
    'row',
  );
  const finding = `${rows} of ${describeFiles(files)} look like deletes, but the source's "deleted" is not true of them, so they count as updates. Compare it with the values in that file`;
  return [sourceNotice('delete-not-recognised', source.name, finding, { file: files[0]?.file.location })];
}
