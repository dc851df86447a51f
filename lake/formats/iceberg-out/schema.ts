import { type DataType, parseType, partsOf } from '../../../modeling/column-types';
import { commentOf } from '../../../modeling/marks';
import type { FieldId } from '../../../modeling/job';
import type { ColumnRecord, IcebergIds, TableRecord, TableShape } from '../../releases/manifest';

/** Iceberg numbers partition fields from here. Adding its column's id gives each the same number in every release. */
export const PARTITION_IDS = 999;

export type IcebergTable = TableShape & { readonly iceberg: IcebergIds };

interface Field {
  readonly id: number;
  readonly name: string;
  readonly required: false;
  readonly type: unknown;
  readonly doc?: string | undefined;
}

export interface PartitionField {
  readonly name: string;
  readonly transform: 'identity';
  readonly 'source-id': number;
  readonly 'field-id': number;
}

/** The parts of a column take the ids after its own. */
function numbered(name: string, type: DataType, next: { id: number }): FieldId {
  return { name, id: next.id++, parts: partsOf(type).map((part) => numbered(part.name, part.type, next)) };
}

export function fieldIdsOf({ columns, iceberg }: IcebergTable): FieldId[] {
  return columns.map(({ name, type }) => numbered(name, parseType(type), { id: iceberg.columnIds[name] ?? 0 }));
}

function icebergType(type: DataType, { parts }: FieldId): unknown {
  const fields = partsOf(type).map((part, index) => fieldOf(part.type, parts[index] as FieldId));
  if (type.kind === 'array')
    return { type: 'list', 'element-id': fields[0]?.id, element: fields[0]?.type, 'element-required': false };
  const [key, value] = fields;
  if (type.kind === 'map')
    return {
      type: 'map',
      'key-id': key?.id,
      key: key?.type,
      'value-id': value?.id,
      value: value?.type,
      'value-required': false,
    };
  if (type.kind === 'struct') return { type: 'struct', fields };
  if (type.kind === 'decimal') return `decimal(${type.precision}, ${type.scale})`;
  return type.kind === 'bigint' ? 'long' : type.kind;
}

function fieldOf(type: DataType, ids: FieldId): Field {
  return { id: ids.id, name: ids.name, required: false, type: icebergType(type, ids) };
}

export function schemaOf(table: IcebergTable): object {
  const ids = fieldIdsOf(table);
  const fields = table.columns.map((column, index) => ({
    ...fieldOf(parseType(column.type), ids[index] as FieldId),
    doc: commentOf(column),
  }));
  return { type: 'struct', 'schema-id': table.iceberg.schemaId, fields };
}

export function partitionFieldsOf({ partitionBy, iceberg }: IcebergTable): PartitionField[] {
  return partitionBy.map((name) => {
    const id = iceberg.columnIds[name] ?? 0;
    return { name, transform: 'identity', 'source-id': id, 'field-id': PARTITION_IDS + id };
  });
}

/**
 * A column keeps its id while it keeps its type, also under a new name. `lastId` gives the highest id of any kept
 * release, since one that was rolled back may have used more than `earlier`.
 */
export async function assignIds(
  shape: TableShape,
  earlier: TableRecord | undefined,
  sequence: number,
  lastId: () => Promise<number>,
): Promise<IcebergIds> {
  const was = earlier?.iceberg && { ...earlier, iceberg: earlier.iceberg };
  const heldId = ({ name, type, formerNames = [] }: ColumnRecord): number | undefined => {
    const old = [name, ...formerNames.filter((former) => !shape.columns.some((other) => other.name === former))]
      .flatMap((each) => was?.columns.find((column) => column.name === each) ?? [])
      .at(0);
    return old?.type === type ? was?.iceberg.columnIds[old.name] : undefined;
  };
  const held = shape.columns.map(heldId).map((id, index, all) => (all.indexOf(id) === index ? id : undefined));
  const next = { id: Math.max(was?.iceberg.lastId ?? 0, held.includes(undefined) ? await lastId() : 0) + 1 };
  const columnIds = Object.fromEntries(
    shape.columns.map(({ name, type }, index) => [name, held[index] ?? numbered(name, parseType(type), next).id]),
  );
  const isSame = (namesOf: (table: TableShape) => readonly string[]): boolean => {
    const listOf = (table: TableShape, ids: IcebergIds['columnIds']): string =>
      String(namesOf(table).map((name) => [name, ids[name]]));
    return was !== undefined && listOf(was, was.iceberg.columnIds) === listOf(shape, columnIds);
  };
  // No two releases have one sequence, so it serves as the id of a new schema or partitioning.
  return {
    columnIds,
    lastId: next.id - 1,
    schemaId: was && isSame(({ columns }) => columns.map(({ name }) => name)) ? was.iceberg.schemaId : sequence,
    specId: was && isSame(({ partitionBy }) => partitionBy) ? was.iceberg.specId : sequence,
  };
}
