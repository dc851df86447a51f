// Rows that the last release had, and that left with their files or when those were written again.
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { describeFiles } from '../judge/delivered-files';
import { exceedsShare } from '../judge/limits';
import { removedRowsOf } from '../rows/forgetting';
import { likelyOverlap, mergeSketches, type Sketch, surelySharesRowsWith } from '../rows/sketch';
import { type IndexedFile, keptRowsOf, usableRowsOf } from '../rows/source-index';
import { changesOf } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';
import type { DeliveryDifference } from './differences';

export const rowsOf = (files: readonly IndexedFile[]): number => sumOf(files, ({ read }) => read);
/** Rows that are left out now and were not before, since their person was forgotten in between. */
export const newlyForgotten = (before: readonly IndexedFile[], now: readonly IndexedFile[]): number => {
  const ranks = new Set(before.map(({ rank }) => rank));
  return Math.max(0, removedRowsOf(now.filter(({ rank }) => ranks.has(rank))) - removedRowsOf(before));
};
export const isTable = (files: readonly IndexedFile[]): boolean => files.some(({ file }) => file.inTable);

export function sketchOf(files: readonly IndexedFile[]): Sketch | undefined {
  return mergeSketches(files.filter((file) => usableRowsOf(file) > 0).map(({ sketch }) => sketch));
}

/** Whether the files gave rows to the release, or kept deleted ones out of it. */
export function hadEffect({ source }: Comparison, files: readonly IndexedFile[]): boolean {
  return files.some((file) => keptRowsOf(file) > 0 || (changesOf(source) && (file.dropped.deleted ?? 0) > 0));
}

/**
 * The comparison without the added files that show no row of an outgoing one, such as a new day's. Their rows would make
 * up for lost ones, in the counts and in the sketches. A delivery's added files are judged together, since a sketch may
 * show in only a few of many parts.
 */
function withoutUnrelatedFiles(comparison: Comparison): Comparison {
  const allOutgoing = comparison.deliveries.flatMap(({ outgoing }) => outgoing);
  const hasOutgoingRows = surelySharesRowsWith(allOutgoing.map(({ sketch }) => sketch));
  const deliveries = comparison.deliveries.map((delivery) => {
    const earlierPaths = new Set(delivery.before.map(({ file }) => file.path));
    const added = new Set(delivery.incoming.filter(({ file }) => !earlierPaths.has(file.path)));
    // Files that came as others of their delivery were removed are taken for their replacement.
    const hasRemovedFiles = delivery.now.length - added.size < delivery.before.length;
    if (hasRemovedFiles || [...added].some(({ sketch }) => hasOutgoingRows(sketch))) return delivery;
    const withoutAdded = (files: readonly IndexedFile[]): IndexedFile[] => files.filter((file) => !added.has(file));
    return { ...delivery, now: withoutAdded(delivery.now), incoming: withoutAdded(delivery.incoming) };
  });
  return { ...comparison, deliveries, incoming: new Set(deliveries.flatMap(({ incoming }) => incoming)) };
}

/** Whether the incoming files have enough rows to hold those that the last release used from the outgoing ones. */
function hasRoomForOutgoing({ source, deliveries, incoming }: Comparison): boolean {
  const outgoing = deliveries.flatMap((delivery) => delivery.outgoing);
  return rowsOf([...incoming]) >= sumOf(outgoing, changesOf(source) ? usableRowsOf : keptRowsOf);
}

/** Whether the rows of these files live on in others, as after a compaction or in a newer export. */
function haveMoved(comparison: Comparison, { name, outgoing, now }: DeliveryDifference): boolean {
  const { source, incoming } = comparison;
  const elsewhere = [...incoming].filter((file) => !now.includes(file));
  if (elsewhere.length === 0) return false;
  // A newer snapshot says all that there is to say.
  if (source.arrives === 'snapshots')
    return name === 'undated' || elsewhere.some(({ rank }) => rank > (outgoing[0]?.rank ?? ''));
  const [earlier, later] = [sketchOf(outgoing), sketchOf([...incoming])];
  return hasRoomForOutgoing(comparison) && likelyOverlap(earlier, later) === 'all';
}

function hasLostRows(comparison: Comparison, delivery: DeliveryDifference): boolean {
  const { source, limits } = comparison;
  const { change, before, now, outgoing, incoming } = delivery;
  const lost = rowsOf(before) - rowsOf(now) - newlyForgotten(before, now);
  if (lost <= 0 || change === 'read again' || !hadEffect(comparison, outgoing)) return false;
  // A snapshot that is written again may lack the members that have left.
  if (source.arrives === 'snapshots' && incoming.length > 0 && incoming.length >= outgoing.length)
    return exceedsShare(lost, rowsOf(before), limits.maxShrink) && !haveMoved(comparison, delivery);
  // Rows that were dropped as duplicates are no loss.
  if (sumOf(now, keptRowsOf) >= sumOf(before, keptRowsOf) && !source.arrives && now.length > 0) return false;
  return !haveMoved(comparison, delivery);
}

/** When many files become one, the sketch of a small one may not show in the result. Together they do. */
function haveAllMoved({ deliveries, incoming }: Comparison): boolean {
  const outgoing = deliveries.flatMap((delivery) => delivery.outgoing);
  const isCompaction = deliveries.some(({ change }) => change === 'removed') && incoming.size > 0;
  if (!isCompaction || rowsOf([...incoming]) < rowsOf(outgoing)) return false;
  return likelyOverlap(sketchOf(outgoing), sketchOf([...incoming])) === 'all';
}

export function removalNotices(whole: Comparison): Notice[] {
  // A new snapshot stands for the older ones, whatever rows it has.
  const comparison = whole.source.arrives === 'snapshots' ? whole : withoutUnrelatedFiles(whole);
  const { source, before, deliveries, limits } = comparison;
  if (limits.allowShrink || isTable(before) || haveAllMoved(comparison)) return [];
  const shrunk = deliveries.filter((delivery) => hasLostRows(comparison, delivery));
  const [first] = shrunk;
  if (!first) return [];
  const lost = sumOf(shrunk, (delivery) => rowsOf(delivery.before) - rowsOf(delivery.now));
  const files = shrunk.flatMap(({ outgoing }) => outgoing);
  const areGone = shrunk.every(({ incoming }) => incoming.length === 0);
  const cause = areGone ? 'can no longer be found' : 'can no longer be found, or came again with fewer rows';
  const remedy =
    areGone && !source.retain
      ? "Put them back, and set the source's retain to keep what expires"
      : 'If that is wrong, deliver them again';
  const doubt =
    !areGone && comparison.incoming.size < whole.incoming.size ? ' No sign of them was found in the new files.' : '';
  const finding = `${counted(lost, 'row')} of the last release ${lost > 1 ? 'are' : 'is'} gone, since ${describeFiles(files)} ${cause}.${doubt} ${remedy}`;
  return [sourceNotice('rows-removed', source.name, finding, { delivery: first.name, file: files[0]?.file.location })];
}
