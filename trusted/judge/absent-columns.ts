import { didYouMean, foldName } from '../../common/names';
import type { SourceDefinition } from '../../modeling/sources';
import type { IndexedFile } from '../rows/source-index';
import type { DeliveredFiles } from './delivered-files';

/** The files of one delivery that lack a declared column, which is then null in their rows. */
export interface Absence {
  readonly column: string;
  readonly delivery: string;
  readonly files: readonly IndexedFile[];
  /**
   * - `not yet added`: no delivery up to this one has the column;
   * - `in some files`: other files of this delivery have it;
   * - `dropped`: an older delivery has it, and this one does not.
   */
  readonly kind: 'not yet added' | 'in some files' | 'dropped';
  /** The undeclared names that only files without the column have. One of them may be the column. */
  readonly otherNames: readonly string[];
}

function absencesOfColumn(column: string, deliveries: readonly DeliveredFiles[]): Absence[] {
  const lacks = ({ gaps }: IndexedFile): boolean => gaps?.columns.includes(column) ?? false;
  const has = (file: IndexedFile): boolean => file.read > 0 && !lacks(file);
  // A delete needs nothing but its key.
  const needs = (file: IndexedFile): boolean => lacks(file) && file.read > (file.deletes ?? 0);
  const firstWith = deliveries.findIndex(({ files }) => files.some(has));
  if (firstWith < 0 || !deliveries.some(({ files }) => files.some(needs))) return [];

  const withColumn = deliveries.flatMap(({ files }) => files.filter(has));
  const besideColumn = new Set(withColumn.flatMap(({ undeclared = [] }) => undeclared));
  return deliveries.flatMap(({ name, files: all }, index): Absence[] => {
    const files = all.filter(needs);
    if (files.length === 0) return [];
    const names = new Set(files.flatMap(({ undeclared = [] }) => undeclared));
    const otherNames = [...names].filter((each) => !besideColumn.has(each));
    const kind = all.some(has) ? 'in some files' : index < firstWith ? 'not yet added' : 'dropped';
    return [{ column, delivery: name, files, kind, otherNames }];
  });
}

/** The name that the files surely have for the column, such as `item_name` for `item`. */
export function newNameOf({ column, otherNames }: Absence): string | undefined {
  const folded = foldName(column);
  const holdsTheOther = (name: string): boolean => {
    const [shorter = '', longer = ''] = [folded, foldName(name)].sort((first, second) => first.length - second.length);
    return shorter.length >= 3 && longer.includes(shorter);
  };
  return otherNames.find((name) => holdsTheOther(name) || didYouMean(column, [name]) !== '');
}

export function absencesIn(source: SourceDefinition, deliveries: readonly DeliveredFiles[]): Absence[] {
  const files = deliveries.flatMap((delivery) => delivery.files);
  const lacking = new Set(files.flatMap(({ gaps }) => gaps?.columns ?? []));
  return Object.keys(source.columns)
    .filter((column) => lacking.has(column))
    .flatMap((column) => absencesOfColumn(column, deliveries));
}
