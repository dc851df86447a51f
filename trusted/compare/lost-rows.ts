// Rows that the last release had, or that a delivery should have had, and that are not there.
import { counted, formatCount } from '../../common/format';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { deliveryPathOf } from '../files/table-files';
import { describeFiles, inDeliveries } from '../judge/delivered-files';
import { exceedsShare, percent } from '../judge/limits';
import { removedRowsOf } from '../rows/forgetting';
import { likelyOverlap, surelyLacksSome } from '../rows/sketch';
import { keptRowsOf, usableRowsOf } from '../rows/source-index';
import { changesOf } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';
import { hadEffect, isTable, newlyForgotten, removalNotices, rowsOf, sketchOf } from './removed-rows';

/** Fewer rows than this may all differ by an ordinary correction. */
const FEWEST_REPLACED_ROWS = 5;

function historyNotices({ source, before, now, limits }: Comparison): Notice[] {
  if (!source.isVersioned || limits.allowShrink) return [];
  // A table replaces its files at will, so there only a whole delivery can be missed.
  const paths = new Set(now.map(({ file }) => deliveryPathOf(file, source)));
  const lost = before.filter(({ file }) => !paths.has(deliveryPathOf(file, source)));
  const [first] = lost;
  if (!first) return [];
  const cause = first.file.inTable
    ? `the table no longer has the delivery ${deliveryPathOf(first.file, source).slice(0, -1)}. Put it back`
    : `${describeFiles(lost)} ${lost.length > 1 ? 'are' : 'is'} gone. Put it back, and set the source's retain to keep what expires`;
  const finding = `history would be lost, since ${cause}. To let it go, run with --allow-shrink`;
  return [sourceNotice('history-lost', source.name, finding)];
}

/** A change feed and a table delete rows on purpose, so only a large loss is reported. */
function shrinkNotices({ source, before, now, limits }: Comparison): Notice[] {
  const was = sumOf(before, keptRowsOf);
  const kept = sumOf(now, keptRowsOf);
  if (limits.allowShrink || !exceedsShare(was - kept - newlyForgotten(before, now), was, limits.maxShrink)) return [];
  const rest = `shrank from ${was} to ${kept}, over --max-shrink (${percent(limits.maxShrink)}). If that is right, run with --allow-shrink`;
  if (changesOf(source)) return [sourceNotice('source-shrank', source.name, `its members ${rest}`)];
  const isOutsideTable = isTable(before) && source.publishedBy === undefined;
  return isOutsideTable ? [sourceNotice('rows-removed', source.name, `its rows ${rest}`)] : [];
}

/** A delivery that was overwritten with other rows altogether, such as those of another day. */
function overwriteNotices(comparison: Comparison): Notice[] {
  const { source, before, deliveries, limits } = comparison;
  if (limits.allowShrink || isTable(before)) return [];
  return deliveries.flatMap(({ name, change, outgoing, incoming }) => {
    const fewest = source.key?.length ? 2 : FEWEST_REPLACED_ROWS;
    const [earlier, later] = [sketchOf(outgoing), sketchOf(incoming)];
    const isReplaced =
      change === 'rewritten' &&
      rowsOf(outgoing) >= fewest &&
      hadEffect(comparison, outgoing) &&
      likelyOverlap(earlier, later) === 'none' &&
      // A few rows are easily missed in the sketch of many, unless it shows that one of them is gone.
      (rowsOf(incoming) < 3 * rowsOf(outgoing) || surelyLacksSome(earlier, later));
    if (!isReplaced || incoming.length === 0) return [];
    const what = source.key?.length && !changesOf(source) ? 'keys' : 'rows';
    const finding = `${describeFiles(incoming)} replaced ${counted(rowsOf(outgoing), 'row')}, and has few or none of the same ${what}. If that is wrong, deliver the old rows again`;
    return sourceNotice('rows-replaced', source.name, finding, { delivery: name, file: incoming[0]?.file.location });
  });
}

/** The newest snapshot may have as many members as the one before, and yet delete most of them. */
function replacedMemberNotices({ source, now, incoming, limits }: Comparison): Notice[] {
  if (source.arrives !== 'snapshots' || limits.allowShrink) return [];
  const [earlier, newest] = inDeliveries(now).slice(-2);
  if (!earlier || !newest?.files.some((file) => incoming.has(file))) return [];
  const members = sumOf(earlier.files, (file) => usableRowsOf(file) - file.dropped.duplicate);
  const deleted = sumOf(earlier.files, ({ dropped }) => dropped.deleted ?? 0);
  const whole = members + removedRowsOf(earlier.files);
  const shrank = exceedsShare(members - sumOf(newest.files, keptRowsOf), whole, limits.maxShrink);
  if (shrank || !exceedsShare(deleted, whole, limits.maxShrink)) return [];
  const hint =
    earlier.name.slice(0, 10) === newest.name.slice(0, 10)
      ? `If ${earlier.name} and ${newest.name} are parts of one snapshot, have the source's deliveredAt pick only the date`
      : 'Look whether the keys are written in another way';
  const finding = `the snapshot in ${describeFiles(newest.files)} lacks ${formatCount(deleted)} of the ${counted(members, 'member')} of the one before, so they are deleted. ${hint}`;
  return [sourceNotice('members-replaced', source.name, finding, { delivery: newest.name })];
}

/** The parts of one snapshot have different members. Files that repeat each other are more likely two snapshots. */
function mergedSnapshotNotices({ source, now, incoming }: Comparison): Notice[] {
  const newest = source.arrives === 'snapshots' ? inDeliveries(now).at(-1) : undefined;
  const repeating = newest?.files.filter(
    (file) => 2 * file.dropped.duplicate > usableRowsOf(file) && !file.mayRepeatRows,
  );
  if (!newest || !repeating?.length || !newest.files.some((file) => incoming.has(file))) return [];
  const finding = `${describeFiles(repeating)} repeats the members of other files that were taken for the same snapshot (${newest.name}), so a member that only the older one has is not deleted. Say where the delivery's time is with the source's deliveredAt`;
  return [sourceNotice('snapshots-merged', source.name, finding, { delivery: newest.name })];
}

function emptyDeliveryNotices({ source, before, now, deliveries }: Comparison): Notice[] {
  if (source.mayBeEmpty || isTable(now) || rowsOf(now) === 0) return [];
  // A writer may leave an empty part beside those with rows, but not alone.
  const empty = deliveries.filter(
    ({ name, change, incoming }) =>
      (change === 'added' || (name === 'undated' && change === 'joined by late files' && before.length > 0)) &&
      rowsOf(incoming) + removedRowsOf(incoming) === 0,
  );
  const files = empty.flatMap(({ incoming }) => incoming);
  if (files.length === 0) return [];
  const finding = `${describeFiles(files)} came with no rows. If a delivery may be empty, declare the source mayBeEmpty`;
  return [
    sourceNotice('delivery-empty', source.name, finding, { delivery: empty[0]?.name, file: files[0]?.file.location }),
  ];
}

export function lostRowNotices(comparison: Comparison): Notice[] {
  const stopping = [...historyNotices(comparison), ...shrinkNotices(comparison)];
  const removals = stopping.length > 0 ? [] : removalNotices(comparison);
  return [
    ...stopping,
    ...(removals.length > 0 ? removals : overwriteNotices(comparison)),
    ...replacedMemberNotices(comparison),
    ...mergedSnapshotNotices(comparison),
    ...emptyDeliveryNotices(comparison),
  ];
}
