import { compareBounds, type Range } from '../../tables/ranges';
import type { FileReading } from './source-index';

type Bound = Range[0];

/** A test of whether a file may share a key with any of these. */
export function mayShareKeys(files: readonly FileReading[]): (other: FileReading) => boolean {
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

/** Whether no two of these files can share a key. */
export function areDisjoint(files: readonly FileReading[]): boolean {
  const ranges = files
    .flatMap(({ keyRange }) => (keyRange ? [keyRange] : []))
    .sort(([first], [second]) => compareBounds(first, second));
  return (
    files.length < 2 ||
    (ranges.length === files.length &&
      ranges.every(([low], index) => index === 0 || compareBounds(ranges[index - 1]?.[1] as Bound, low) < 0))
  );
}
