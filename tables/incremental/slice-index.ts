// A slice is the rows of an incremental table that share their partition values. The index says what each was built from.
import type { Engine } from '../../engines/engine';
import type { DataFile, Lake } from '../../lake/files/data-file';
import { readDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { joinLocation, partitionValues } from '../../lake/stores/locations';
import type { TableDefinition } from '../../modeling/definitions';
import type { ModelDefinition } from '../../modeling/definitions';
import type { ResultSet } from '../../modeling/job';
import { quotable } from '../../modeling/marks';
import type { FileFacts } from '../file-facts';
import type { InputFilesOf } from '../input-files';
import type { Range } from '../ranges';
import type { Proof } from './proof';

const SLICE_INDEX_FILE = '_index.json';

/** A slice's partition values as text, in a JSON array, such as `["2024-03"]`. */
export type SliceId = string;

/** What one file of a sliced input holds. */
export interface FileSummary {
  readonly slices: readonly (readonly [slice: SliceId, rows: number, digest: string])[];
  /** The least and the greatest value of each column by which a lookup is joined. */
  readonly ranges: Readonly<Record<string, Range>>;
}

/** A lookup's join keys and a hash of each of its rows, as they were when the slices were built. */
export interface LookupSummary {
  /** A hash of the ids of the lookup's own files. */
  readonly inputHash: string;
  /** The files that hold the summary. */
  readonly files: readonly DataFile[];
}

export interface BuiltSlice {
  /** The digest of its rows in each sliced input. */
  readonly digests: readonly string[];
  readonly files: readonly DataFile[];
}

/** Slices that were built together, and in which a declared type changed a value. */
export interface ChangedBatch {
  readonly slices: readonly SliceId[];
  readonly changeCounts: readonly ResultSet[];
}

/** What a table's slices were built from. Each build writes its own. */
export interface SliceIndex {
  /** `SliceRequest.rules`. Nothing in the index may be used under other rules. */
  readonly rules: string;
  readonly proof: Proof;
  /** In the order of `proof.sliced`. */
  readonly inputs: readonly FileFacts<FileSummary>[];
  /** In the order of `proof.lookups`. */
  readonly lookups: readonly LookupSummary[];
  readonly slices: Readonly<Record<SliceId, BuiltSlice>>;
  /** Only an unfinished build has these. The build that goes on from it has to tell of them. */
  readonly changedBatches?: readonly ChangedBatch[] | undefined;
}

export interface SliceContext {
  readonly releases: Lake;
  readonly engine: Engine;
  readonly signal?: AbortSignal | undefined;
  readonly model: ModelDefinition;
  readonly inputFilesOf: InputFilesOf;
}

/** Undefined if the folder's index is missing or damaged. */
export function readSliceIndex(lake: Lake, folder: string): Promise<SliceIndex | undefined> {
  return unlessLost(readDocument<SliceIndex>(lake.store, lake.locate(joinLocation(folder, SLICE_INDEX_FILE))));
}

export function writeSliceIndex(lake: Lake, folder: string, index: SliceIndex): Promise<void> {
  return writeDocument(lake.store, lake.locate(joinLocation(folder, SLICE_INDEX_FILE)), index);
}

export function sliceOfFile({ path }: DataFile, partitionBy: readonly string[]): SliceId {
  const values = partitionValues(path);
  return JSON.stringify(partitionBy.map((column) => values.get(column) ?? null));
}

export function valuesOfSlice(slice: SliceId): (string | null)[] {
  return JSON.parse(slice) as (string | null)[];
}

/** A slice as users know it, such as `month=2024-03`. */
export function sliceLabel(slice: SliceId, { columns, partitionBy = [] }: TableDefinition): string {
  const values = valuesOfSlice(slice);
  return partitionBy.map((name, index) => `${name}=${quotable(columns[name], values[index] ?? 'null')}`).join('/');
}
