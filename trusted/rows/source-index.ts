import type { FileStamp } from '../../lake/parquet/stored-folder';
import { requireDocument, unlessLost } from '../../lake/releases/documents';
import type { ColumnFaults, SourceRecord } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import type { Range } from '../../tables/ranges';
import { UNDATED } from '../files/deliveries';
import type { Layout } from '../files/opened-file';
import type { Gaps } from '../files/review-columns';
import type { Evidence } from '../values/conventions';
import type { Convention } from '../values/value-sql';

export const INDEX_FILE = '_source.json';

/** Parquet files of Refinery's own, with one Trusted file's rows in their declared types. */
export interface Copy {
  /** Their names are relative to the model's folder. */
  readonly files: readonly FileStamp[];
  /** The engines store timestamps differently, so their files are scanned apart. */
  readonly engine: string;
}

/** A clean Parquet file is read where it is, which saves writing it all again. */
export interface InPlace {
  /** The id of its layout. */
  readonly layout: string;
  /** The text columns that need trimming, and those that hold a blank or `\N`. */
  readonly padded: readonly string[];
  readonly marked: readonly string[];
}

/** What reading one Trusted file showed. It depends on no other file, except through `conventions`. */
export interface FileReading extends Evidence {
  readonly file: SourceFile;
  readonly read: number;
  readonly rejected: number;
  readonly faults: readonly Omit<ColumnFaults, 'of'>[];
  /** The number of nulls in each column that has any. */
  readonly nulls: Readonly<Record<string, number>>;
  readonly conventions: Readonly<Record<string, Convention>>;
  readonly gaps?: Gaps | undefined;
  readonly guesses?: readonly string[] | undefined;
  /** The least and the greatest value of the key's first column, where they bound it. */
  readonly keyRange?: Range | undefined;
  /** False is certain. True needs a closer look, since different rows can hash alike. */
  readonly mayRepeatRows: boolean;
  readonly mayRepeatKeys?: boolean | undefined;
  /** The greatest value of the freshness column. */
  readonly newest?: string | undefined;
  readonly inPlace?: InPlace | undefined;
  readonly converted?: Copy | undefined;
}

/** What became of a file's usable rows beside those of the source's other files. */
export interface Fate {
  /** Its place among the deliveries. */
  readonly rank: string;
  readonly superseded: number;
  readonly duplicate: number;
  readonly deleted?: number | undefined;
  /** The rows that are left, if some are and not all. */
  readonly thinned?: Copy | undefined;
}

export interface IndexedFile extends FileReading {
  readonly fate: Fate;
}

/** All that is known of a source's files, in its folder under `_sources/`. */
export interface SourceIndex {
  /** Covers all that a reading depends on, apart from its file. */
  readonly rules: string;
  readonly layouts: Readonly<Record<string, Layout>>;
  readonly files: readonly IndexedFile[];
  /** Two files have held one key. */
  readonly sharesKeys: boolean;
}

export const usableRowsOf = ({ read, rejected }: FileReading): number => read - rejected;

export function keptRowsOf(file: IndexedFile): number {
  return usableRowsOf(file) - file.fate.superseded - file.fate.duplicate - (file.fate.deleted ?? 0);
}

export function stampsOf({ converted, fate }: IndexedFile): FileStamp[] {
  return [...(converted?.files ?? []), ...(fate.thinned?.files ?? [])];
}

export function readIndex(releases: Releases, { path }: SourceRecord): Promise<SourceIndex> {
  return requireDocument<SourceIndex>(releases.store, releases.locate(joinLocation(path, INDEX_FILE)));
}

/** The moment of a delivery, from its rank. */
export function momentOfRank(rank: string): string {
  const [at = UNDATED, , exactlyAt] = rank.split(' ');
  return exactlyAt ?? at;
}

/** The files that a record's release was built from. Format 1 lists them as `inputs`. */
export async function pinnedFiles(releases: Releases, record: SourceRecord): Promise<readonly SourceFile[]> {
  const index: Partial<SourceIndex & { inputs: SourceFile[] }> | undefined = await unlessLost(
    readIndex(releases, record),
  );
  return index?.inputs ?? index?.files?.map(({ file }) => file) ?? [];
}
