import { counted } from '../../common/format';
import { groupBy } from '../../common/groups';
import type { SourceFile } from '../../lake/stores/store';
import { momentOfRank, nameOfMoment } from '../files/deliveries';
import type { IndexedFile } from '../rows/source-index';

/** The files of one delivery. */
export interface DeliveredFiles {
  /** As `--accept` and `--skip` take it. */
  readonly name: string;
  readonly files: readonly IndexedFile[];
}

export function deliveryNameOf({ rank }: Pick<IndexedFile, 'rank'>): string {
  return nameOfMoment(momentOfRank(rank));
}

/** Oldest first. */
export function inDeliveries(files: readonly IndexedFile[]): DeliveredFiles[] {
  const momentOf = ([first]: readonly IndexedFile[]): string => momentOfRank(first?.rank ?? '');
  return groupBy(files, ({ rank }) => momentOfRank(rank))
    .sort((first, second) => (momentOf(first) < momentOf(second) ? -1 : 1))
    .map((group) => ({ name: deliveryNameOf(group[0] as IndexedFile), files: group }));
}

/** For a message: the first file's location, and how many more there are. */
export function describeFiles(files: readonly { readonly file: Pick<SourceFile, 'location'> }[]): string {
  const first = files[0]?.file.location ?? '';
  return files.length > 1 ? `${first} and ${counted(files.length - 1, 'more file')}` : first;
}
