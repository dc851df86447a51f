// The columns of a Delta table, and how its files know them.
import { z } from 'zod/v3';
import type { DataType } from '../../modeling/column-types';
import { damaged, isWidening, parseJson, plainType, type TableColumn, unreadFeature } from './table-source';

export const COPY = 'Copy it to a table without that.';

const FIELD_METADATA = z.object({
  'delta.columnMapping.id': z.number().optional(),
  'delta.columnMapping.physicalName': z.string().optional(),
  'delta.typeChanges': z.object({ fromType: z.string(), toType: z.string() }).array().optional(),
});

interface DeltaField {
  name: string;
  type: DeltaType;
  metadata?: z.output<typeof FIELD_METADATA> | null | undefined;
}
type DeltaType =
  | string
  | {
      fields?: DeltaField[] | undefined;
      elementType?: DeltaType | undefined;
      valueType?: DeltaType | undefined;
      /** How a user-defined type is stored. */
      sqlType?: DeltaType | undefined;
    };

const TYPE: z.ZodType<DeltaType> = z.lazy(() =>
  z.union([z.string(), z.object({ fields: FIELDS, elementType: TYPE, valueType: TYPE, sqlType: TYPE }).partial()]),
);
const FIELDS = z.object({ name: z.string(), type: TYPE, metadata: FIELD_METADATA.nullish() }).array();

/** What is left of a type without the lists and maps around it. */
function innermost(type: DeltaType): DeltaType {
  const held = typeof type === 'string' ? undefined : (type.elementType ?? type.valueType ?? type.sqlType);
  return held ? innermost(held) : type;
}

function assertWidened(root: string, { name, metadata }: DeltaField): void {
  for (const { fromType, toType } of metadata?.['delta.typeChanges'] ?? []) {
    const [from, to] = [fromType, toType].map((type): DataType | undefined =>
      plainType(type === 'int' ? 'integer' : type),
    );
    // Bytes and shorts are ints to us.
    if (from && to && (isWidening(from, to) || (from.kind === 'int' && to.kind === 'int'))) continue;
    throw unreadFeature(root, `a column, ${name}, that was changed from ${fromType} to ${toType}`, COPY);
  }
}

function columnOf(root: string, field: DeltaField, mode: string): TableColumn {
  assertWidened(root, field);
  const { name, type, metadata } = field;
  const physicalName = mode === 'none' ? name : metadata?.['delta.columnMapping.physicalName'];
  const id = mode === 'id' ? metadata?.['delta.columnMapping.id'] : undefined;
  if (physicalName === undefined || (mode === 'id' && id === undefined))
    throw damaged(root, 'Delta', `it maps columns by ${mode}, and does not say how ${name} is stored`);
  // To turn mapping by name on changes no column, so no file is read again.
  const column = { name, id, physicalName: mode === 'id' || physicalName !== name ? physicalName : undefined };
  if (typeof type === 'string') return { ...column, type: plainType(type) };
  const held = innermost(type);
  const holder = type.fields ? undefined : type.valueType ? 'map' : 'list';
  return typeof held === 'string'
    ? { ...column, holder, heldType: plainType(held) }
    : { ...column, holder, fields: held.fields?.map((each) => columnOf(root, each, mode)) };
}

/** `mode` is that of the column mapping. */
export function deltaColumns(root: string, schema: string, mode: string): TableColumn[] {
  if (!['none', 'name', 'id'].includes(mode)) throw unreadFeature(root, `Delta's column mapping by ${mode}`, COPY);
  const { fields } = parseJson(z.object({ fields: FIELDS }), schema, root, 'Delta');
  return fields.map((field) => columnOf(root, field, mode));
}
