import { mapInParallel } from '../../../common/parallel';
import { hiveFormat } from '../hive-format';
import type { OpenTable, OpenTableRequest, TableFormat } from '../format-port';
import { assignIds, fieldIdsOf } from './schema';

/** The highest column id that any kept release gave in this table. */
async function highestKeptId({ releases, name, base }: OpenTableRequest): Promise<number> {
  const kept = await mapInParallel(base.history, (release) => releases.manifestIfWhole(release));
  return Math.max(0, ...kept.map((manifest) => manifest?.tables[name]?.iceberg?.lastId ?? 0));
}

async function openTable(request: OpenTableRequest): Promise<OpenTable> {
  const { releases, shape, earlier, base, writesNestedFieldIds } = request;
  if (shape.kind === 'intermediate') return hiveFormat.openTable(request);
  // Loaded late, since a run without Iceberg tables has no use for Avro.
  const { writeSnapshot } = await import('./snapshot');
  const sequence = base.sequence + 1;
  const table = { ...shape, iceberg: await assignIds(shape, earlier, sequence, () => highestKeptId(request)) };
  const fieldIds = fieldIdsOf(table);
  // Readers take all of a file's ids or none.
  const hasFieldIds = writesNestedFieldIds || fieldIds.every(({ parts }) => parts.length === 0);
  return {
    fieldIds: hasFieldIds ? fieldIds : [],
    finish: async (files) => ({
      iceberg: await writeSnapshot(releases, table, files, { earlier, sequence, hasFieldIds }),
    }),
  };
}

/** Each version of a published table is a snapshot of an Iceberg table. */
export const icebergFormat: TableFormat = {
  name: 'iceberg',
  sharesFiles: true,
  isFormatOf: (record) => record.kind === 'intermediate' || record.iceberg !== undefined,
  refusedPartitions: () => [],
  openTable,
};
