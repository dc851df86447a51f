// Rows that a source with no key counts twice, because two files have them, or one file has them twice.
import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { inDeliveries } from '../judge/delivered-files';
import { allRowsOf } from '../rows/file-rows';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, type SourceIndex, usableRowsOf } from '../rows/source-index';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';
import { countSharedRows, type SharedRows } from './shared-rows';

/** A row that more files than this have is a common value, and no sign of a copy. */
const MOST_COPIES = 8;
/** Fewer rows than this do not show that a source's rows never repeat. */
const FEWEST_ROWS_OF_HABIT = 5;
/** Sketches can miss a small overlap, so the newest deliveries are compared row by row while that is cheap. */
const CHEAP = { deliveries: 4, files: 50, rows: 100_000 };

/** The files whose sketch has a row in common with an incoming one's. */
function withSharedSketch({ now, incoming }: Comparison): IndexedFile[] {
  const entries = now.flatMap((file) => file.sketch?.least.map((least) => ({ file, least })) ?? []);
  return groupBy(entries, ({ least }) => String(least))
    .map((group) => [...new Set(group.map(({ file }) => file))])
    .filter((files) => files.length > 1 && files.length <= MOST_COPIES && files.some((file) => incoming.has(file)))
    .flat();
}

/** The deliveries with incoming files, each with the one before it. */
function smallNeighbours({ now, incoming }: Comparison): IndexedFile[] {
  const deliveries = inDeliveries(now).map(({ files }) => files);
  const changed = [...deliveries.keys()].filter((index) => deliveries[index]?.some((file) => incoming.has(file)));
  const isCheap = (files: readonly IndexedFile[]): boolean =>
    files.length <= CHEAP.files && sumOf(files, usableRowsOf) <= CHEAP.rows;
  return changed.slice(-CHEAP.deliveries).flatMap((index) => {
    const own = deliveries[index] ?? [];
    const withEarlier = [...(deliveries[index - 1] ?? []), ...own];
    return [withEarlier, own].find(isCheap) ?? [];
  });
}

/** Rows that often repeat inside a file will repeat between files too. Only more than that is a sign of a copy. */
function isCopy(own: SharedRows, other: SharedRows, haveSameSize: boolean): boolean {
  const repeatsInside = own.rows - own.distinct + (other.rows - other.distinct);
  if (own.shared === own.distinct && own.rows === other.rows && haveSameSize) return true;
  return own.shared > 3 + 4 * repeatsInside || (repeatsInside === 0 && 2 * own.shared >= own.distinct);
}

/** The copy is the file that has left Trusted, or else the newer one, or else the one with the longer name. */
function isLikelierCopy(first: IndexedFile, second: IndexedFile, incoming: Comparison['incoming']): boolean {
  if (first.file.isRetained !== second.file.isRetained) return first.file.isRetained === true;
  if (incoming.has(first) !== incoming.has(second)) return incoming.has(first);
  return first.file.path.length >= second.file.path.length;
}

function copyNotices(
  { source, incoming }: Comparison,
  files: readonly IndexedFile[],
  counts: readonly SharedRows[],
): Notice[] {
  const copies = files.flatMap((file, index) => {
    const own = counts[index] as SharedRows;
    const other = files[own.other ?? -1];
    if (!other || !isCopy(own, counts[own.other ?? -1] as SharedRows, file.file.size === other.file.size)) return [];
    return [isLikelierCopy(file, other, incoming) ? { file, other, own } : { file: other, other: file, own }];
  });
  const [first] = copies;
  if (!first) return [];
  const more = new Set(copies.flatMap(({ file, other }) => [file, other])).size - 2;
  const others = more > 0 ? ` The same goes for ${counted(more, 'more file')}.` : '';
  const finding = `${first.file.file.location} and ${first.other.file.location} have ${counted(first.own.shared, 'row')} in common, counted twice since the source has no key.${others} Remove the copy, declare a key, or run with --skip "${source.name}:${first.file.file.path}"`;
  return [sourceNotice('rows-repeated', source.name, finding, { file: first.file.file.location })];
}

/** Files that hold their rows twice, or that repeat many rows where the files before them repeat none. */
function doubledFileNotices(
  { source, incoming }: Comparison,
  files: readonly IndexedFile[],
  counts: readonly SharedRows[],
): Notice[] {
  const older = counts.filter((_, index) => !incoming.has(files[index] as IndexedFile));
  const neverRepeated =
    sumOf(older, ({ rows }) => rows) >= FEWEST_ROWS_OF_HABIT && older.every(({ rows, distinct }) => rows === distinct);
  return files.flatMap((file, index) => {
    const { rows, distinct } = counts[index] as SharedRows;
    const repeats = rows - distinct;
    const isDoubled = repeats === distinct || (neverRepeated && 4 * repeats >= rows);
    if (!incoming.has(file) || repeats < 3 || !isDoubled) return [];
    const finding = `${counted(repeats, 'row')} of ${file.file.location} repeat another in full, and are counted twice since the source has no key. Mend the file, or declare a key`;
    return sourceNotice('rows-repeated', source.name, finding, { file: file.file.location });
  });
}

export async function repeatedRowNotices(
  context: ReadContext,
  layouts: SourceIndex['layouts'],
  comparison: Comparison,
): Promise<Notice[]> {
  const { source, incoming } = comparison;
  if (source.key?.length || source.publishedBy !== undefined || incoming.size === 0) return [];
  const repetitive = [...incoming].filter(({ sketch }) => sketch?.isRepetitive);
  const candidates = new Set([...repetitive, ...withSharedSketch(comparison), ...smallNeighbours(comparison)]);
  const files = [...candidates].filter((file) => usableRowsOf(file) > 0);
  if (files.length === 0) return [];

  // The same row on another day is another fact, if the model asks for its day.
  const times = Object.keys(source.derived).filter((name) => source.derived[name]?.from === 'deliveredAt');
  const counts = await countSharedRows(context, {
    source,
    layouts,
    files: files.map((file) => ({ ...allRowsOf(file), isNew: incoming.has(file) })),
    columns: [...Object.keys(source.columns), ...times],
  });
  return [...doubledFileNotices(comparison, files, counts), ...copyNotices(comparison, files, counts)];
}
