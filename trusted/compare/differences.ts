// How a source's files differ from those of an earlier release. It reads nothing but the two indexes.
import { groupBy } from '../../common/groups';
import { asOriginal, type SourceFile } from '../../lake/stores/store';
import { momentOfRank } from '../files/deliveries';
import { deliveryNameOf } from '../judge/delivered-files';
import { type IndexedFile, usableRowsOf } from '../rows/source-index';

type Change = 'added' | 'removed' | 'rewritten' | 'read again' | 'unchanged';

interface FileDifference {
  readonly change: Change;
  readonly before: IndexedFile | undefined;
  readonly now: IndexedFile | undefined;
}

/** One delivery that differs. It is `read again` if its files are the same, and other rules gave other counts. */
export interface DeliveryDifference {
  readonly name: string;
  readonly change: Exclude<Change, 'unchanged'> | 'joined by late files';
  /** All of its files. */
  readonly before: readonly IndexedFile[];
  readonly now: readonly IndexedFile[];
  /** The files that it no longer has in that form, and those that it did not have in this form. */
  readonly outgoing: readonly IndexedFile[];
  readonly incoming: readonly IndexedFile[];
}

/** A file that only moved, as to its retained copy, is the same. */
export function isSameContent(earlier: SourceFile, later: SourceFile): boolean {
  const [before, now] = [asOriginal(earlier), asOriginal(later)];
  const stateOf = ({ etag, inTable }: SourceFile): string => JSON.stringify([etag, inTable]);
  return before.size === now.size && (before.location !== now.location || stateOf(before) === stateOf(now));
}

/** The files `before`, as they would have been without those who were forgotten since. Their rows are no loss. */
export function asIfForgotten(before: readonly IndexedFile[], now: readonly IndexedFile[]): IndexedFile[] {
  const holders = new Map(now.filter(({ forgotten }) => forgotten).map((each) => [each.file.path, each]));
  return before.map((earlier) => {
    const later = holders.get(earlier.file.path);
    if (!later || !isSameContent(earlier.file, later.file)) return earlier;
    if (JSON.stringify(earlier.forgotten) === JSON.stringify(later.forgotten)) return earlier;
    // It is not known which of the dropped rows were theirs, so as few as can be count as kept.
    let left = usableRowsOf(later);
    const take = (count: number): number => left - (left -= Math.min(left, count));
    const { superseded, duplicate, deleted } = earlier.dropped;
    const dropped = { superseded: take(superseded), duplicate: take(duplicate), deleted: deleted && take(deleted) };
    return { ...later, file: earlier.file, rank: earlier.rank, dropped };
  });
}

function countsOf({ read, rejected, faults, nulls, gaps }: IndexedFile): string {
  const bad = faults.map(({ column, count }) => [column, count]);
  return JSON.stringify([read, rejected, bad, nulls, gaps?.columns]);
}

function changeOf(before: IndexedFile | undefined, now: IndexedFile): Change {
  if (!before) return 'added';
  if (!isSameContent(before.file, now.file)) return 'rewritten';
  return countsOf(before) === countsOf(now) ? 'unchanged' : 'read again';
}

function fileDifferences(before: readonly IndexedFile[], now: readonly IndexedFile[]): FileDifference[] {
  const beforeByPath = new Map(before.map((each) => [each.file.path, each]));
  const paths = new Set(now.map(({ file }) => file.path));
  const removed = before.filter(({ file }) => !paths.has(file.path));
  return [
    ...now.map((each): FileDifference => {
      const earlier = beforeByPath.get(each.file.path);
      return { change: changeOf(earlier, each), before: earlier, now: each };
    }),
    ...removed.map((each): FileDifference => ({ change: 'removed', before: each, now: undefined })),
  ];
}

function changeOfDelivery(files: readonly FileDifference[]): DeliveryDifference['change'] {
  const changes = new Set(files.map(({ change }) => change));
  if (changes.size === 1 && (changes.has('added') || changes.has('removed')))
    return changes.has('added') ? 'added' : 'removed';
  if (changes.has('removed') || changes.has('rewritten')) return 'rewritten';
  return changes.has('added') ? 'joined by late files' : 'read again';
}

/** The deliveries that differ, oldest first. */
export function differencesOf(before: readonly IndexedFile[], now: readonly IndexedFile[]): DeliveryDifference[] {
  const fileOf = (difference: FileDifference | undefined): IndexedFile =>
    (difference?.now ?? difference?.before) as IndexedFile;
  const momentOf = (difference: FileDifference | undefined): string => momentOfRank(fileOf(difference).rank);
  return groupBy(fileDifferences(before, now), momentOf)
    .sort(([first], [second]) => (momentOf(first) < momentOf(second) ? -1 : 1))
    .flatMap((files) => {
      const changed = files.filter(({ change }) => change !== 'unchanged');
      if (changed.length === 0) return [];
      return {
        name: deliveryNameOf(fileOf(files[0])),
        change: changeOfDelivery(files),
        before: files.flatMap((file) => file.before ?? []),
        now: files.flatMap((file) => file.now ?? []),
        outgoing: changed.flatMap((file) => file.before ?? []),
        incoming: changed.flatMap((file) => file.now ?? []),
      };
    });
}
