// Scattered keys, such as UUIDs, give every slice the same range. But a source keeps a key's rows from only one delivery.
import { dataFileId } from '../../lake/files/data-file';
import type { ModelDefinition } from '../../modeling/definitions';
import { sourceOfRelation } from '../../modeling/plan';
import type { InputFilesOf } from '../input-files';
import type { Proof } from './proof';
import type { SliceId, SliceIndex } from './slice-index';

/** Columns of a table that hold the whole key of a row of a sliced source. */
export interface HeldKey {
  readonly relation: string;
  readonly columns: readonly string[];
  /** The source has at most one row of a key. Otherwise one delivery may have several. */
  readonly isUnique: boolean;
}

export function keyHeldIn(
  model: ModelDefinition,
  { copies = {} }: Proof,
  columns: readonly string[],
): HeldKey | undefined {
  for (const { relation, path } of columns.flatMap((name) => copies[name] ?? [])) {
    const { key = [], arrives } = model.sources.find(({ name }) => name === sourceOfRelation(relation)) ?? {};
    const holders = key.flatMap(
      (part) => columns.find((name) => copies[name]?.path === path && copies[name].value === part) ?? [],
    );
    if (key.length > 0 && holders.length === key.length)
      return { relation, columns: holders, isUnique: arrives !== undefined };
  }
  return undefined;
}

/** These slices, and the others that have rows of the same deliveries. */
async function withSlicesOfSameDeliveries(
  index: SliceIndex,
  relation: string,
  slices: ReadonlySet<SliceId>,
  inputFilesOf: InputFilesOf,
): Promise<Set<SliceId> | undefined> {
  const { ids, deliveries } = await inputFilesOf(relation);
  const summaries = index.inputs[index.proof.sliced.findIndex((input) => input.relation === relation)];
  if (!deliveries || !summaries || ids.some((id) => summaries[id] === undefined)) return undefined;
  const files = ids.map((id, place) => ({
    delivery: deliveries[place],
    slices: summaries[id]?.slices.map(([slice]) => slice) ?? [],
  }));
  const reached = new Set(
    files.flatMap((file) => (file.slices.some((slice) => slices.has(slice)) ? file.delivery : [])),
  );
  return new Set([...slices, ...files.flatMap((file) => (reached.has(file.delivery) ? file.slices : []))]);
}

/**
 * The ids of the table's files that cannot have a key of the files `ofIds`. That holds only for keys that are not null,
 * since a source keeps every row that has no key.
 */
export async function filesWithOtherKeys(
  index: SliceIndex,
  { relation, isUnique }: HeldKey,
  ofIds: ReadonlySet<string>,
  inputFilesOf: InputFilesOf,
): Promise<Set<string>> {
  const idsBySlice = Object.entries(index.slices).map(([slice, { files }]) => ({ slice, ids: files.map(dataFileId) }));
  const own = new Set(idsBySlice.filter(({ ids }) => ids.some((id) => ofIds.has(id))).map(({ slice }) => slice));
  const sharing = isUnique ? own : await withSlicesOfSameDeliveries(index, relation, own, inputFilesOf);
  return new Set(idsBySlice.flatMap(({ slice, ids }) => (sharing?.has(slice) === false ? ids : [])));
}
