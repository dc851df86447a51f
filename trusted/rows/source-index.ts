import type { DataFile } from '../../lake/files/data-file';
import { requireDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import type { Releases } from '../../lake/releases/releases';
import type { ColumnFaults, SourceRecord } from '../../lake/releases/source-record';
import { joinLocation } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import type { Range } from '../../tables/ranges';
import type { CleanedText } from '../../workflows/contract';
import type { Gaps, Guess, Layout } from '../files/opened-file';
import type { Evidence } from '../values/conventions';
import type { Convention } from '../values/value-sql';
import type { Sketch } from './sketch';
import type { ReadSource } from './stored-source';

const INDEX_FILE = '_source.json';
/** When an index is stored as a difference from an earlier one. */
const DIFFERENCE = { fromFiles: 500, largestShare: 0.1 };

/** Parquet files that Refinery wrote, with rows of one Trusted file in their declared types. */
export interface ConvertedFiles {
  readonly files: readonly DataFile[];
  /** The engine that wrote them. Engines store timestamps differently, so their files are scanned apart. */
  readonly engine: string;
  /** Set if the files are shared by many small Trusted files: the value of `PART` in this one's rows. */
  readonly part?: number | undefined;
}

/** What is stored of a file that keeps only some of its rows. */
export interface KeptRows extends ConvertedFiles {
  /** Set if these are not all of its kept rows, but only stand in for the file's own rows of the same keys. */
  readonly isPatch?: true | undefined;
}

/** The first `bits` of the hash of each key that a file's usable rows have, in the column `key_hash`. */
export interface KeyHashes extends ConvertedFiles {
  readonly bits: number;
}

/** A clean Parquet file is read where it is, which saves writing it all again. */
export interface InPlace {
  /** The id of its layout. */
  readonly layout: string;
  /** The text columns that need trimming. */
  readonly padded: readonly string[];
  /** The text columns that hold a blank or `\N`, which mean null. */
  readonly marked: readonly string[];
}

/** The rows of forgotten people in one Trusted file. */
export interface ForgottenRows {
  /** No other count of the file's profile has these, not even `read`. */
  readonly removed: number;
  readonly blanked: number;
  /** Those of the rows that the file itself has blanked already. */
  readonly cameBlanked?: number | undefined;
  /** By column: in how many of the blanked rows it was erased. */
  readonly erased: Readonly<Record<string, number>>;
  /** One of the rows would have been rejected, or had a bad value. */
  readonly hadFaults?: true | undefined;
}

/** What reading one Trusted file showed. It depends on no other file, except through `conventions`. */
export interface FileProfile extends Evidence {
  readonly file: SourceFile;
  readonly read: number;
  readonly rejected: number;
  readonly forgotten?: ForgottenRows | undefined;
  readonly faults: readonly Omit<ColumnFaults, 'of'>[];
  /** The number of nulls in each column that has any. */
  readonly nulls: Readonly<Record<string, number>>;
  /** Absent if an earlier version read the file. */
  readonly cleaned?: CleanedText['columns'] | undefined;
  /** How each column's ambiguous values, such as 1.234 or 01/02/2024, were read. */
  readonly conventions: Readonly<Record<string, Convention>>;
  readonly gaps?: Gaps | undefined;
  /** The names of its columns that the source does not declare. */
  readonly undeclared?: readonly string[] | undefined;
  /** Of its usable rows, if it has any. */
  readonly sketch?: Sketch | undefined;
  /** In a change feed: its deletes, and its other rows that look like deletes. */
  readonly deletes?: number | undefined;
  readonly missedDeletes?: number | undefined;
  /** In a Debezium feed: the rows of a full snapshot, which are ordered before all changes. */
  readonly firstLoadRows?: number | undefined;
  /** In a change feed: its truncates, and the changes that were rejected for having no key. */
  readonly truncates?: number | undefined;
  readonly keyless?: number | undefined;
  /** In a change feed: the number of values that mean "as before", in each column that has any. */
  readonly placeholders?: Readonly<Record<string, number>> | undefined;
  readonly guesses?: readonly Guess[] | undefined;
  /** The least and the greatest value of the key's first column. Absent if a key is null, or of another type. */
  readonly keyRange?: Range | undefined;
  /** Only a remote file has these, once its range has met another's. */
  readonly keyHashes?: KeyHashes | undefined;
  /** False is certain. True needs a closer look, since different rows can have the same hash. */
  readonly mayRepeatRows: boolean;
  readonly mayRepeatKeys?: boolean | undefined;
  /** The greatest value of the freshness column. */
  readonly newest?: string | undefined;
  /** A file with rows is either read in place or converted. */
  readonly inPlace?: InPlace | undefined;
  readonly converted?: ConvertedFiles | undefined;
}

/** How many of a file's usable rows are not part of the source's present state, by the reason. */
export interface DroppedRows {
  /** Their key has a newer row. */
  readonly superseded: number;
  /** An identical row is kept. */
  readonly duplicate: number;
  /** Their key was deleted. Undefined for a source that has no deletes. */
  readonly deleted?: number | undefined;
}

/** What deduplication left of one file. It depends on the source's other files. */
export interface Deduplication {
  readonly dropped: DroppedRows;
  /** Only a file that keeps some of its rows and not all, or has placeholders, has these. */
  readonly deduplicated?: KeptRows | undefined;
}

export interface IndexedFile extends FileProfile, Deduplication {
  /** Its place among the deliveries. Of two files with the same key, the one with the greater rank is newer. */
  readonly rank: string;
}

/** All that is known of a source's files. It is stored in the source's folder under `_sources/`. */
export interface SourceIndex {
  /** A hash of all that a file's profile depends on, apart from the file. */
  readonly rules: string;
  /** How the source was defined, with its SQL as DuckDB's. Earlier versions did not record it. */
  readonly definition?: ReadSource | undefined;
  readonly layouts: Readonly<Record<string, Layout>>;
  readonly files: readonly IndexedFile[];
  /** Whether two files have ever had the same key. */
  readonly sharesKeys: boolean;
  /** The number of keys of each snapshot that may have fewer keys than rows, by a hash of its files. */
  readonly members?: Readonly<Record<string, number>> | undefined;
}

/** The rows that were not rejected. */
export function usableRowsOf({ read, rejected }: FileProfile): number {
  return read - rejected;
}

export function countDropped({ superseded, duplicate, deleted = 0 }: DroppedRows): number {
  return superseded + duplicate + deleted;
}

export function keptRowsOf(file: IndexedFile): number {
  return usableRowsOf(file) - countDropped(file.dropped);
}

/** Each file once, though several Trusted files may share it. */
export function convertedFilesOf(files: readonly (FileProfile & Partial<Deduplication>)[]): DataFile[] {
  const all = files.flatMap(({ converted, deduplicated, keyHashes }) => [
    ...(converted?.files ?? []),
    ...(deduplicated?.files ?? []),
    ...(keyHashes?.files ?? []),
  ]);
  return [...new Map(all.map((file) => [file.path, file])).values()];
}

/** An index as it is stored. With a `base`, its `files` are only those that differ from that whole index. */
interface StoredIndex extends SourceIndex {
  readonly base?: {
    readonly path: string;
    /** The files in their order, as stretches of the base's files or of its own. */
    readonly stretches: readonly Stretch[];
  };
}

type Stretch = [of: 'base' | 'own', start: number, end: number];

function readStored(releases: Releases, path: string): Promise<StoredIndex> {
  return requireDocument<StoredIndex>(releases.store, releases.locate(joinLocation(path, INDEX_FILE)));
}

export async function readIndex(releases: Releases, { path }: SourceRecord): Promise<SourceIndex> {
  const { base, ...index } = await readStored(releases, path);
  if (!base) return index;
  const files = { base: (await readStored(releases, base.path)).files, own: index.files };
  return { ...index, files: base.stretches.flatMap(([of, start, end]) => files[of].slice(start, end)) };
}

function differenceFrom(base: SourceIndex, path: string, index: SourceIndex): StoredIndex {
  const places = new Map(base.files.map((file, place) => [JSON.stringify(file), place]));
  const own: IndexedFile[] = [];
  const stretches: Stretch[] = [];
  for (const file of index.files) {
    const inBase = places.get(JSON.stringify(file));
    const of = inBase === undefined ? 'own' : 'base';
    const place = inBase ?? own.push(file) - 1;
    const last = stretches.at(-1);
    if (last?.[0] === of && last[2] === place) last[2]++;
    else stretches.push([of, place, place + 1]);
  }
  return { ...index, files: own, base: { path, stretches } };
}

/** Stores a long index as its difference from the whole one in `basePath`, if that is small. Returns the base in use. */
export async function writeIndex(
  releases: Releases,
  path: string,
  index: SourceIndex,
  basePath: string | undefined,
): Promise<string | undefined> {
  const mayDiffer = basePath !== undefined && index.files.length >= DIFFERENCE.fromFiles;
  const base = mayDiffer ? await unlessLost(readStored(releases, basePath)) : undefined;
  const difference = mayDiffer && base ? differenceFrom(base, basePath, index) : undefined;
  const isSmall = difference !== undefined && difference.files.length <= DIFFERENCE.largestShare * index.files.length;
  const stored: StoredIndex = isSmall ? difference : index;
  await writeDocument(releases.store, releases.locate(joinLocation(path, INDEX_FILE)), stored);
  return stored.base?.path;
}

/** The files that a record's release was built from. */
export async function pinnedFiles(releases: Releases, record: SourceRecord): Promise<readonly SourceFile[]> {
  const index = await unlessLost(readIndex(releases, record));
  return index?.files.map(({ file }) => file) ?? [];
}
