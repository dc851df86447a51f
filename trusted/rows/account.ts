// What a source's files add up to.
import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import type { ColumnFaults, RowAccount } from '../../lake/releases/source-record';
import type { SourceDefinition } from '../../modeling/sources';
import { sourceNotice } from '../source-notice';
import { type FileProfile, type IndexedFile, keptRowsOf } from './source-index';

export function accountOf(files: readonly IndexedFile[]): RowAccount {
  const tracksDeletes = files.some(({ dropped }) => dropped.deleted !== undefined);
  return {
    read: sumOf(files, ({ read }) => read),
    kept: sumOf(files, keptRowsOf),
    superseded: sumOf(files, ({ dropped }) => dropped.superseded),
    duplicate: sumOf(files, ({ dropped }) => dropped.duplicate),
    ...(tracksDeletes && { deleted: sumOf(files, ({ dropped }) => dropped.deleted ?? 0) }),
    rejected: sumOf(files, ({ rejected }) => rejected),
  };
}

/** The faults of some files together, in the order of the columns. */
export function faultsOf(source: SourceDefinition, files: readonly FileProfile[]): ColumnFaults[] {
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
      // A bad value became null, so it is not among `values`. A rounded one is.
      const valuesBeforeReading = shown.isRounded ? values : values + count;
      return { ...shown, count, of: shown.rejects ? read : valuesBeforeReading };
    })
    .sort((first, second) => columns.indexOf(first.column) - columns.indexOf(second.column));
}

/** Each guess once, with the first file that needed it. */
export function guessNotices(source: string, files: readonly FileProfile[]): Notice[] {
  const all = files.flatMap(({ file, guesses = [] }) => guesses.map((guess) => ({ ...guess, file: file.location })));
  return groupBy(all, ({ finding }) => finding).flatMap(([first, ...more]) => {
    if (!first) return [];
    const others = more.length > 0 ? ` and ${counted(more.length, 'more file')}` : '';
    return sourceNotice(first.code, source, `${first.file}${others}: ${first.finding}`, { file: first.file });
  });
}
