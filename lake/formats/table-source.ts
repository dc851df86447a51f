// What the readers of Iceberg and Delta share.
import path from 'node:path';
import type { z } from 'zod/v3';
import { messageOf, RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import { type DataType, tryParseType } from '../../modeling/column-types';
import type { Cell, StoredFile } from '../../modeling/job';
import { foldersOf, isUrl, relativeLocation } from '../stores/locations';
import type { SourceFile, Store } from '../stores/store';
import { isKnownLocation, REMOTE_STORE_NAMES, storeKindOf } from '../stores/store-kinds';

/** A column of a table's present schema, or a field of a struct in one. */
export interface TableColumn {
  readonly name: string;
  /** Iceberg's files know a column by this, and Delta's do if it maps columns by id. */
  readonly id?: number | undefined;
  /** What Delta's files and partitions call it, under column mapping. */
  readonly physicalName?: string | undefined;
  /** What it is called in Iceberg's files that have no ids. */
  readonly mappedNames?: readonly string[] | undefined;
  /** Absent if a partition's value of this type cannot be read. */
  readonly type?: DataType | undefined;
  /** Its partitions' times are in the writer's zone unless they name one, as in Delta. Iceberg's are in UTC. */
  readonly hasLocalPartitions?: boolean | undefined;
  /** Set if its values lie in a list or a map. */
  readonly holder?: 'list' | 'map' | undefined;
  /** The type of the plain values in a list or a map, however deep. */
  readonly heldType?: DataType | undefined;
  /** Those of a struct, or of the structs in a list or a map. */
  readonly fields?: readonly TableColumn[] | undefined;
  /** Set where a source wants a part of the column: the names that lead there. */
  readonly steps?: readonly string[] | undefined;
  /** Files that lack it stand for a value other than null. */
  readonly hasDefault?: boolean | undefined;
  /** What files that lack it stand for, as text like a partition value. */
  readonly initialDefault?: string | undefined;
}

/** A table as it is now. */
export interface Snapshot {
  /** Says which snapshot this is. */
  readonly name: string;
  readonly columns: readonly TableColumn[];
  readonly files: readonly SourceFile[];
  /** What had to be guessed. */
  readonly warnings: readonly string[];
}

export interface TableReader {
  readonly store: Store;
  /** Runs DuckDB's SQL over Parquet files, which it knows as `_files`. */
  query(files: readonly StoredFile[], sql: string): Promise<readonly (readonly Cell[])[]>;
}

export function unreadFeature(table: string, feature: string, advice: string): RefineryError {
  return new RefineryError('input', `${table} has ${feature}, which Refinery does not read. ${advice}`);
}

export function damaged(location: string, format: string, reason: string): RefineryError {
  return new RefineryError('input', `${location} is not readable ${format} metadata: ${reason}. Restore it.`);
}

export function goneFile(location: string): RefineryError {
  return new RefineryError(
    'input',
    `${location} belongs to the table, and is not there. If the table was being cleaned up, run again; otherwise restore the file.`,
  );
}

export async function readWhole(store: Store, location: string): Promise<Buffer> {
  const document = await store.read(location);
  if (!document) throw goneFile(location);
  return document.bytes;
}

export function parseJson<Shape extends z.ZodTypeAny>(
  shape: Shape,
  text: string,
  location: string,
  format: string,
): z.output<Shape> {
  try {
    const parsed = shape.safeParse(JSON.parse(text));
    if (parsed.success) return parsed.data as unknown;
    const [issue] = parsed.error.issues;
    throw new Error(`${issue?.path.join('.')}: ${issue?.message}`);
  } catch (error) {
    throw damaged(location, format, messageOf(error));
  }
}

const TYPE_NAMES = new Map<string, DataType>([
  ...['byte', 'short', 'integer'].map((name): [string, DataType] => [name, { kind: 'int' }]),
  ['long', { kind: 'bigint' }],
  ['timestamptz', { kind: 'timestamp' }],
  ['timestamp_ntz', { kind: 'timestamp', isLocal: true }],
  ['variant', { kind: 'other' }],
]);

/** A plain type of either format. A bare `timestamp` is an instant, as it is in Delta. */
export function plainType(name: string): DataType | undefined {
  return TYPE_NAMES.get(name) ?? tryParseType(name);
}

/** Whether a table may change a column from one type to the other, and leave its files as they are. */
export function isWidening(from: DataType, to: DataType): boolean {
  if (to.kind === 'decimal' && from.kind === 'decimal')
    return to.scale >= from.scale && to.precision - to.scale >= from.precision - from.scale;
  if (to.kind === 'decimal') return from.kind === 'int' || from.kind === 'bigint';
  if (to.kind === 'double') return from.kind === 'int' || from.kind === 'float';
  if (to.kind === 'timestamp') return from.kind === 'date' && to.isLocal === true;
  return to.kind === 'bigint' && from.kind === 'int';
}

/** The location of an absolute path in the metadata of `table`. A remote table cannot name files of this machine. */
export function locationOfUri(uri: string, table: string): string {
  const location = uri.replace(/^s3[an]:/, 's3:').replace(/^file:(?:\/\/)?(?=\/)/, '');
  if (isUrl(location) && isKnownLocation(location)) return location;
  const { isLocal } = storeKindOf(table);
  if (isLocal && location.startsWith('/')) return path.resolve(location);
  const places = isLocal ? `${REMOTE_STORE_NAMES} or on this machine` : REMOTE_STORE_NAMES;
  throw unreadFeature(table, `a file at ${uri}`, `Keep its files on ${places}.`);
}

/** Pins files that a table names. `listed` lacks those that lie elsewhere, or were committed while it was being listed. */
export async function pinNamed(
  store: Store,
  locations: readonly string[],
  listed: readonly StoredFile[],
): Promise<(location: string) => StoredFile> {
  const known = new Map(listed.map((file) => [file.location, file]));
  const others = locations.filter((location) => !known.has(location)).map((location) => ({ location }));
  for (const file of (await mapInParallel(foldersOf(others), (folder) => store.list(folder))).flat())
    known.set(file.location, file);
  return (location) => {
    const file = known.get(location);
    if (!file) throw goneFile(location);
    return file;
  };
}

export function pathBelow(root: string, location: string): string {
  return location.startsWith(`${root}/`) ? relativeLocation(root, location) : location;
}
