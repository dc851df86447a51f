import { compareBounds, type Range } from '../../tables/ranges';
import type { FileProfile } from './source-index';

type Bound = Range[0];

/** A test of whether a file may share a key with any of these. */
export function mayShareKeys(files: readonly FileProfile[]): (other: FileProfile) => boolean {
  const ranges = files
    .flatMap(({ keyRange }) => (keyRange ? [keyRange] : []))
    .sort(([first], [second]) => compareBounds(first, second));
  const reach: Bound[] = [];
  for (const [, high] of ranges)
    reach.push(compareBounds(high, reach.at(-1) ?? high) >= 0 ? high : (reach.at(-1) as Bound));
  return ({ keyRange }) => {
    if (files.length === 0) return false;
    if (!keyRange || ranges.length < files.length) return true;
    let [low, high] = [0, ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareBounds(ranges[middle]?.[0] as Bound, keyRange[1]) <= 0) low = middle + 1;
      else high = middle;
    }
    return low > 0 && compareBounds(reach[low - 1] as Bound, keyRange[0]) >= 0;
  };
}

/** The values of the key's first column at which one file ends and the next begins. Undefined if they may share more. */
export function sharedEnds(files: readonly FileProfile[]): Bound[] | undefined {
  if (files.length < 2) return [];
  const ranges = files
    .flatMap(({ keyRange }) => (keyRange ? [keyRange] : []))
    .sort((first, second) => compareBounds(first[0], second[0]) || compareBounds(first[1], second[1]));
  const gaps = ranges.slice(1).map(([low], index) => ({ low, sign: compareBounds(low, ranges[index]?.[1] as Bound) }));
  const ends = gaps.filter(({ sign }) => sign === 0).map(({ low }) => low);
  // They go into SQL, where a long number would come back rounded, and a NUL would end the statement.
  const areExact = ends.every((end) => (typeof end === 'string' ? !end.includes('\0') : Number.isSafeInteger(end)));
  return ranges.length === files.length && gaps.every(({ sign }) => sign >= 0) && areExact ? ends : undefined;
}

/** Whether no two of these files can share a key. */
export const areDisjoint = (files: readonly FileProfile[]): boolean => sharedEnds(files)?.length === 0;
