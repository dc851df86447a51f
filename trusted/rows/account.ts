import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { ColumnFaults, RowAccount } from '../../lake/releases/manifest';
import type { SourceDefinition } from '../../modeling/sources';
import { type FileReading, type IndexedFile, keptRowsOf } from './source-index';

export function accountOf(files: readonly IndexedFile[]): RowAccount {
  return {
    read: sumOf(files, ({ read }) => read),
    kept: sumOf(files, keptRowsOf),
    superseded: sumOf(files, ({ fate }) => fate.superseded),
    duplicate: sumOf(files, ({ fate }) => fate.duplicate),
    ...(files.some(({ fate }) => fate.deleted !== undefined) && {
      deleted: sumOf(files, ({ fate }) => fate.deleted ?? 0),
    }),
    rejected: sumOf(files, ({ rejected }) => rejected),
  };
}

/** The faults of some files together, in the order of the columns. */
export function faultsOf(source: SourceDefinition, files: readonly FileReading[]): ColumnFaults[] {
  const read = sumOf(files, (file) => file.read);
  const columns = Object.keys(source.columns);
  return groupBy(
    files.flatMap(({ faults }) => faults),
    ({ column, isRounded }) => `${column} ${isRounded}`,
  )
    .map((alike) => {
      const shown = alike.reduce((first, other) => (first.example === null ? other : first));
      const count = sumOf(alike, (fault) => fault.count);
      const values = read - sumOf(files, ({ nulls }) => nulls[shown.column] ?? 0);
      return { ...shown, count, of: shown.rejects ? read : values + (shown.isRounded ? 0 : count) };
    })
    .sort((first, second) => columns.indexOf(first.column) - columns.indexOf(second.column));
}

/** Each guess once, with the first file that needed it. */
export function guessesOf(files: readonly FileReading[]): string[] {
  const all = files.flatMap(({ file, guesses = [] }) => guesses.map((guess) => ({ guess, location: file.location })));
  return groupBy(all, ({ guess }) => guess).map(
    ([first, ...more]) =>
      `${first?.location}${more.length > 0 ? ` and ${counted(more.length, 'more file')}` : ''}: ${first?.guess}`,
  );
}
