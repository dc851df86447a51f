import type { Engine } from '../../engines/engine';
import { type FileStamp, fitsStamp } from '../../lake/parquet/stored-folder';
import type { Releases } from '../../lake/releases/releases';
import { partitionValues } from '../../lake/stores/locations';
import type { ModelDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { StoredFile } from '../../modeling/job';
import type { PiecesOf } from '../pieces';
import type { Range } from '../ranges';
import type { Proof, SlicedInput } from './proof';

export const SLICE_INDEX_FILE = '_index.json';

/** A slice's partition values as text, in JSON. */
export type SliceId = string;

/** What one part of a sliced input holds. */
export interface PieceSummary {
  readonly slices: readonly (readonly [slice: SliceId, rows: number, digest: string])[];
  /** The least and greatest value of each column that is looked up by. */
  readonly ranges: Readonly<Record<string, Range>>;
}

/** A lookup's keys and a hash of each row, as they were when the slices were built. */
export interface LookupSummary {
  /** Covers the ids of its parts. */
  readonly version: string;
  readonly files: readonly FileStamp[];
}

export interface BuiltSlice {
  /** Of its rows in each sliced input. */
  readonly digests: readonly string[];
  /** Their names are relative to the model's folder. */
  readonly files: readonly FileStamp[];
}

/** What a table's slices were built from. It is written once, beside the version that it describes. */
export interface SliceIndex {
  /** Covers the definition and the engine, whose hashes these are. */
  readonly rules: string;
  readonly proof: Proof;
  /** For each sliced input, by the id of each part. */
  readonly pieces: readonly Readonly<Record<string, PieceSummary>>[];
  readonly lookups: readonly LookupSummary[];
  readonly slices: Readonly<Record<SliceId, BuiltSlice>>;
}

export interface SliceContext {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly signal?: AbortSignal | undefined;
  readonly model: ModelDefinition;
  readonly piecesOf: PiecesOf;
}

export function sliceOfFile(name: string, partitionBy: readonly string[]): SliceId {
  const values = partitionValues(name);
  return JSON.stringify(partitionBy.map((column) => values.get(column) ?? null));
}

export function sliceLabel(slice: SliceId, partitionBy: readonly string[]): string {
  return (JSON.parse(slice) as (string | null)[])
    .map((value, index) => `${partitionBy[index]}=${value ?? 'null'}`)
    .join('/');
}

export function sliceColumns({ by }: SlicedInput, relation: string, fn: Dialect): string[] {
  return by.map((name) => fn.cast(`${relation}.${fn.identifier(name)}`, 'string'));
}

/** The files that these stamps name, if all are there and unchanged. */
export async function wholeFiles(
  releases: Releases,
  stamps: readonly FileStamp[],
  listed: ReadonlyMap<string, StoredFile>,
): Promise<StoredFile[] | undefined> {
  const files: StoredFile[] = [];
  for (const stamp of stamps) {
    const file = listed.get(stamp.name);
    // Spark's files on S3 have no checksum, so a copy of one can be told only by its size.
    if (!file || (await fitsStamp(releases.store, file, stamp)) === false) return undefined;
    files.push(file);
  }
  return files;
}
