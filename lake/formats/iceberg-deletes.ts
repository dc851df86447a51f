// Which of an Iceberg table's deletes reach each of its data files.
import { groupBy, inBatches } from '../../common/groups';
import { FILE_INDEX, type StoredFile } from '../../modeling/job';
import { byLocation, type Deletes, type DeletionVector, type EqualityColumn } from '../stores/store';
import type { LiveFile } from './iceberg-manifests';
import type { IcebergMetadata } from './iceberg-metadata';
import { mayShareValue } from './iceberg-ranges';
import { damaged, type TableReader } from './table-source';

const DELETE_FILES_PER_QUERY = 500;

export type Pin = (file: LiveFile) => StoredFile;

function indexBy(files: readonly LiveFile[], keyOf: (file: LiveFile) => string): Map<string, LiveFile[]> {
  return new Map(groupBy(files, keyOf).map((group) => [keyOf(group[0] as LiveFile), group]));
}

/** Position deletes, once for each data file that they name. They are opened only if their manifest does not say. */
export async function withTargets(reader: TableReader, deletes: readonly LiveFile[], pin: Pin): Promise<LiveFile[]> {
  const aimed: LiveFile[] = [];
  for (const batch of inBatches(deletes, DELETE_FILES_PER_QUERY)) {
    const pairs = await reader.query(batch.map(pin), `select distinct ${FILE_INDEX}, file_path from _files`);
    for (const [index, target] of pairs)
      aimed.push({ ...(batch[Number(index)] as LiveFile), target: target as string });
  }
  return aimed;
}

export class DeleteIndex {
  private readonly byTarget: ReadonlyMap<string, LiveFile[]>;
  /** Equality deletes. Those under the empty key were written without partitions, and reach all of them. */
  private readonly byPartition: ReadonlyMap<string, LiveFile[]>;

  constructor(
    private readonly table: string,
    private readonly metadata: IcebergMetadata,
    deletes: readonly LiveFile[],
  ) {
    const equalities = deletes.filter(({ content }) => content === 'equalities');
    const others = deletes.filter(({ content }) => content !== 'equalities');
    const vague = others.find(
      ({ content, target, offset }) => content === 'vector' && (target === undefined || offset === undefined),
    );
    if (vague) throw damaged(table, 'Iceberg', `a deletion vector in ${vague.uri} lacks its data file or its offset`);
    this.byTarget = indexBy(others, ({ target = '' }) => target);
    this.byPartition = indexBy(equalities, ({ partitionKey = '' }) => partitionKey);
  }

  /** The deletes that may remove rows of a data file. */
  reaching(data: LiveFile): LiveFile[] {
    // Positions do not reach a file that was added after them, even under the same name.
    const aimed = this.byTarget.get(data.uri)?.filter(({ sequence }) => sequence >= data.sequence) ?? [];
    // A vector holds all the positions that were deleted before it.
    const vectors = aimed.filter(({ content }) => content === 'vector');
    if (vectors.length > 1) throw damaged(this.table, 'Iceberg', `${data.uri} has several deletion vectors`);

    const keys = data.partitionKey === undefined ? [''] : ['', data.partitionKey];
    const equalities = keys.flatMap((key) => this.byPartition.get(key) ?? []);
    // An upsert commits a delete together with the row that it must spare.
    const later = equalities.filter(({ sequence }) => sequence > data.sequence);
    const overlapping = later.filter(({ equalityIds, ranges }) =>
      equalityIds.every((id) => mayShareValue(ranges.get(id), data.ranges.get(id))),
    );
    return [...(vectors.length > 0 ? vectors : aimed), ...overlapping];
  }

  /** What is recorded of those deletes. A file is read again when this changes, so the manifests' order must not show. */
  describe(data: LiveFile, reaching: readonly LiveFile[], pin: Pin): Deletes | undefined {
    if (reaching.length === 0) return undefined;
    const having = (wanted: LiveFile['content']): LiveFile[] => reaching.filter(({ content }) => content === wanted);
    const vectors = having('vector').map((file): DeletionVector => ({ file: pin(file), offset: file.offset ?? 0 }));
    const inOrder = having('equalities').sort((first, second) => byLocation(pin(first), pin(second)));
    const equalities = groupBy(inOrder, ({ equalityIds }) => equalityIds.join()).map((alike) => ({
      columns: this.comparedColumns(alike[0] as LiveFile, data),
      files: alike.map(pin),
    }));
    return {
      uri: data.uri,
      files: having('positions').map(pin).sort(byLocation),
      vectors: vectors.length > 0 ? vectors : undefined,
      equalities: equalities.length > 0 ? equalities : undefined,
    };
  }

  private comparedColumns({ uri, equalityIds }: LiveFile, { constants }: LiveFile): EqualityColumn[] {
    if (equalityIds.length === 0) throw damaged(this.table, 'Iceberg', `the equality deletes in ${uri} name no column`);
    return equalityIds.map((id) => {
      const path = this.metadata.paths.get(id);
      // The id is enough to find a column whose schema has expired.
      if (!path) return { path: [{ id }] };
      const constant = constants.has(id) ? constants.get(id) : path.at(-1)?.initialDefault;
      return {
        path: path.map((step) => ({ id: step.id ?? id, mappedNames: step.mappedNames })),
        constant: constant ?? undefined,
      };
    });
  }
}
