// A scrubbed copy stands for a Trusted file of any format: Parquet of its declared columns, without the forgotten people.
import { RefineryError } from '../../common/errors';
import type { Footer } from '../../lake/parquet/footer';
import type { SourceFile } from '../../lake/stores/store';
import type { DataType, Field } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { FILE_INDEX, type StoredFile } from '../../modeling/job';
import type { FileProfile } from '../rows/source-index';
import { pathList } from '../text/text-file';
import type { ColumnMatcher } from './match-columns';
import { type OpenedFile, SCRUBBED_ROW, type TakenOut, TEXT_ROW } from './opened-file';

const REMARK = 'refinery.scrubbed';
const NOTE_VERSION = 1;

/** What a scrubbed copy says of itself in its footer, so that one atomic write replaces both rows and note. */
export interface ScrubNote {
  readonly original: Pick<StoredFile, 'size' | 'etag'>;
  /** The reading rules that it was made by, which cover the list of the forgotten. */
  readonly rules: string;
  readonly takenOut: TakenOut;
  readonly dialect: string;
  /** Each column's type in the original. Writing it again may lose a detail, such as whether a time is local. */
  readonly types: Readonly<Record<string, DataType>>;
  readonly hasOldCalendar?: boolean | undefined;
}

export function remarksOf(note: ScrubNote): Record<string, string> {
  return { [REMARK]: JSON.stringify({ version: NOTE_VERSION, ...note }) };
}

/** Undefined for any other file. */
export function scrubNoteOf({ location }: StoredFile, footer: Footer | undefined): ScrubNote | undefined {
  const remark = footer?.remarks[REMARK];
  if (remark === undefined) return undefined;
  const { version, ...note } = JSON.parse(remark) as ScrubNote & { readonly version: number };
  if (version > NOTE_VERSION)
    throw new RefineryError('input', `${location} was written by a newer Refinery. Upgrade Refinery.`);
  return note;
}

/** Offers the rows as a text file does, with the lines that they had. `path` is the copy on this machine. */
export function openScrubbed(
  file: SourceFile,
  { rows, fields: stored }: Footer,
  { takenOut, dialect, types, hasOldCalendar }: ScrubNote,
  matcher: ColumnMatcher,
  path: string,
): OpenedFile {
  const names = Object.keys(types);
  const found = [...matcher.match(names, file.location)]
    .sort()
    .map(([column, at]) => [column, names[at] ?? ''] as const);
  const fields = found.map(([column, name]): [string, Field] => [
    column,
    { name: column, type: types[name] as DataType },
  ]);
  const items = [
    ...found.map(([column, name]) => `${fn.identifier(name)} as ${fn.identifier(column)}`),
    `${TEXT_ROW.line}, ${TEXT_ROW.fault}, cast(null as varchar) as ${TEXT_ROW.text}`,
    ...Object.values(SCRUBBED_ROW),
  ];
  // A column of this name hides DuckDB's, so such a file shares its query with no other.
  const isAlone = names.includes('file_index');
  const select = (paths: readonly string[]): string => `
    select ${items.join(', ')}, ${isAlone ? '0' : 'cast(file_index as int)'} as ${FILE_INDEX}
    from read_parquet(${pathList(paths)}, hive_partitioning = false)`;
  return {
    file,
    dialect,
    hasRows: rows > 0,
    names,
    layout: { fields: Object.fromEntries(fields), hasOldCalendar, isScrubbed: true },
    takenOut,
    text: { id: JSON.stringify([select(isAlone ? [path] : []), stored]), path, select },
    hint: 'A forgotten person was taken out of that copy, and it has only the columns that were declared then.',
  };
}

/** What reading a file found, with what a scrubbed copy's original would have added. So both have the same profile. */
export function withTakenOut(
  { takenOut }: Pick<OpenedFile, 'takenOut'>,
  found: FileProfile['forgotten'],
  signs: FileProfile['signs'],
): Pick<FileProfile, 'forgotten' | 'signs'> {
  if (!takenOut) return { forgotten: found, signs };
  const added = Object.entries(takenOut.signs).map(
    ([column, bits]) => [column, { ...signs[column], bits: bits | (signs[column]?.bits ?? 0) }] as const,
  );
  return {
    forgotten: {
      removed: takenOut.removed + (found?.removed ?? 0),
      blanked: found?.blanked ?? 0,
      erased: found?.erased ?? takenOut.erased,
      hadFaults: takenOut.hadFaults ?? found?.hadFaults,
    },
    signs: { ...signs, ...Object.fromEntries(added) },
  };
}

/** Whether a file, as it was read, has more of forgotten people than was taken out of its copy. */
export function holdsMore(forgotten: FileProfile['forgotten'], takenOut: TakenOut | undefined): boolean {
  if (!forgotten || !takenOut) return forgotten !== undefined;
  const erased = Object.entries(forgotten.erased);
  return forgotten.removed > takenOut.removed || erased.some(([name, rows]) => rows > (takenOut.erased[name] ?? 0));
}
