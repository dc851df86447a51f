// What a source's files add up to.
import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import type { ColumnFaults, RowAccount } from '../../lake/releases/source-record';
import type { SourceDefinition } from '../../modeling/sources';
import type { CleanedText } from '../../workflows/contract';
import { sourceNotice } from '../source-notice';
import { blankedRowsOf, removedRowsOf } from './forgetting';
import { type FileProfile, type IndexedFile, keptRowsOf } from './source-index';

export function accountOf(files: readonly IndexedFile[]): RowAccount {
  const tracksDeletes = files.some(({ dropped }) => dropped.deleted !== undefined);
  const [forgotten, blanked] = [removedRowsOf(files), blankedRowsOf(files)];
  return {
    read: sumOf(files, ({ read }) => read) + forgotten,
    kept: sumOf(files, keptRowsOf),
    superseded: sumOf(files, ({ dropped }) => dropped.superseded),
    duplicate: sumOf(files, ({ dropped }) => dropped.duplicate),
    ...(tracksDeletes && { deleted: sumOf(files, ({ dropped }) => dropped.deleted ?? 0) }),
    rejected: sumOf(files, ({ rejected }) => rejected),
    ...(forgotten > 0 && { forgotten }),
    ...(blanked > 0 && { blanked }),
  };
}

/** The faults of some files together, in the order of the columns. */
export function faultsOf(source: SourceDefinition, files: readonly FileProfile[]): ColumnFaults[] {
  // The forgotten still count in the whole, or forgetting them would raise the share of faults.
  const read = sumOf(files, (file) => file.read) + removedRowsOf(files);
  const columns = Object.keys(source.columns);
  return groupBy(
    files.flatMap(({ faults }) => faults),
    ({ column, isRounded }) => `${column} ${isRounded}`,
  )
    .map((alike) => {
      const shown = alike.reduce((first, other) => (first.example === null ? other : first));
      const count = sumOf(alike, (fault) => fault.count);
      const values = read - sumOf(files, ({ nulls }) => nulls[shown.column] ?? 0) + blankedRowsOf(files, shown.column);
      // A bad value became null, so it is not among `values`. A rounded one is.
      const valuesBeforeReading = shown.isRounded ? values : values + count;
      return { ...shown, count, of: shown.rejects ? read : valuesBeforeReading };
    })
    .sort((first, second) => columns.indexOf(first.column) - columns.indexOf(second.column));
}

/** Undefined if no text is known to have been changed. */
export function cleanedTextOf(source: SourceDefinition, files: readonly FileProfile[]): CleanedText | undefined {
  const columns = Object.keys(source.columns).flatMap((name) => {
    const counts = files.flatMap(({ cleaned = {} }) => (Object.hasOwn(cleaned, name) ? (cleaned[name] ?? []) : []));
    const sums = { trimmed: sumOf(counts, (each) => each.trimmed), madeNull: sumOf(counts, (each) => each.madeNull) };
    return counts.length > 0 ? [[name, sums] as const] : [];
  });
  if (columns.length === 0) return undefined;
  const uncountedFiles = files.filter(({ cleaned, read }) => !cleaned && read > 0).length;
  return { columns: Object.fromEntries(columns), ...(uncountedFiles > 0 && { uncountedFiles }) };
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
