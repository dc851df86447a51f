// What it means for a source that its files belong to an Iceberg or Delta table.
import { failOnProblems, RefineryError } from '../../common/errors';
import { findNamed, foldName } from '../../common/names';
import { isWidening, type Snapshot, type TableColumn } from '../../lake/formats/table-source';
import type { Footer } from '../../lake/parquet/footer';
import type { SourceFile } from '../../lake/stores/store';
import { type DataType, type Field, formatType } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/sources';
import type { ReadSource } from '../rows/stored-source';
import type { DefaultedField, TypeInTable } from '../values/table-types';
import { ColumnMatcher } from './match-columns';
import { stepInto } from './nested-fields';
import type { Layout } from './opened-file';
import { columnProblems } from './review-columns';

const LOCAL_TIME: DataType = { kind: 'timestamp', isLocal: true };
const ZONED_TIME = /:\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$/i;

/**
 * What tells a file's delivery. A table's paths are its own affair, and change when it is compacted, so there it is the
 * partition that `deliveredAt` names, or nothing.
 */
export function deliveryPathOf({ path, inTable }: SourceFile, { deliveredAt }: SourceDefinition): string {
  if (!inTable) return path;
  const isNamed = (name: string): boolean =>
    typeof deliveredAt === 'string' && foldName(name) === foldName(deliveredAt);
  const [name, value] = Object.entries(inTable.partition).find(([each]) => isNamed(each)) ?? [];
  return name && value ? `${name}=${value.replace(/[%/]/g, encodeURIComponent)}/` : '';
}

function optionProblems(source: ReadSource, { files }: Snapshot): string[] {
  const { deliveredAt, format = 'parquet' } = source;
  const undated = deliveredAt !== undefined && files.find((file) => deliveryPathOf(file, source) === '');
  const [fromFile] = Object.entries(source.derived).find(([, { from }]) => from === 'file') ?? [];
  return [
    source.files !== undefined && '"files" cannot choose among its files, since rows move between them. Filter in SQL.',
    format !== 'parquet' && `its files are Parquet. Remove the format ${format}.`,
    source.marker !== undefined && 'a marker means nothing, since only committed files are read. Remove it.',
    source.retain && 'retain would bring back the rows of replaced files. Remove it.',
    fromFile !== undefined && `column ${fromFile} (from: 'file') would change whenever it is compacted. Remove it.`,
    undated &&
      `deliveredAt (${String(deliveredAt)}) must name a column that it is partitioned by, and ${undated.location} has no such partition value.`,
    source.isVersioned &&
      deliveredAt === undefined &&
      "its versions need deliveries, and only the current snapshot is read. Name the partition column that holds each delivery's time in deliveredAt.",
  ].filter((problem) => typeof problem === 'string');
}

/** A table's columns by name, and after them those that hold one of the source's paths. */
function withNestedColumns(columns: readonly TableColumn[], matcher: ColumnMatcher): [string, TableColumn][] {
  const named = (fields: readonly TableColumn[], name: string): TableColumn | undefined =>
    findNamed(fields, name, (field) => field.name);
  const nested = matcher.follow<TableColumn>({ name: '', fields: columns }, ({ holder, fields }, name) =>
    holder === 'map' ? { name, fields } : holder ? undefined : named(fields ?? [], name),
  );
  return [
    ...columns.map((column): [string, TableColumn] => [column.name, column]),
    ...nested.map(([alias]): [string, TableColumn] => {
      const [first = '', ...steps] = alias.split('.');
      return [alias, { ...(named(columns, first) as TableColumn), steps }];
    }),
  ];
}

/** The source with the table's columns. Throws if it asks for what a table cannot give. */
export function overTable(source: ReadSource, location: string, snapshot: Snapshot): ReadSource {
  const matcher = new ColumnMatcher(source);
  const offered = withNestedColumns(snapshot.columns, matcher);
  const names = offered.map(([name]) => name);
  const found = [...matcher.match(names, location)].sort();
  const tableColumns = Object.fromEntries(found.map(([name, place]) => [name, offered[place]?.[1] as TableColumn]));
  const columns = Object.keys(source.columns).filter((name) => !Object.hasOwn(tableColumns, name));
  const problems = columnProblems(source, [{ file: { location }, gaps: { columns, names, lacksAll: false } }]);
  const withDefaults = Object.values(tableColumns).filter(({ hasDefault }) => hasDefault);
  const variants = Object.values(tableColumns).filter(({ type, heldType }) => (type ?? heldType)?.kind === 'other');
  failOnProblems('input', `${location} is a table (${snapshot.name})`, [
    ...optionProblems(source, snapshot),
    ...problems,
    ...variants.map(({ name }) => `column ${name} is a variant, which Refinery does not read. Leave it out.`),
    ...withDefaults.map(
      ({ name }) => `column ${name} has a default value, which Refinery does not read. Leave it out.`,
    ),
  ]);
  return { ...source, tableColumns };
}

function isStoredAs(
  { name, physicalName = name, id, mappedNames }: TableColumn,
  field: Field,
  ids: Footer['ids'],
): boolean {
  if (id === undefined) return physicalName.toLowerCase() === field.name.toLowerCase();
  return ids.has(field) ? ids.get(field) === id : (mappedNames?.includes(field.name) ?? false);
}

/** Writers mark times as they please, so only the table knows an instant from a clock's reading. */
function plainTypeInTable(stored: DataType, own: DataType | undefined): TypeInTable {
  if (stored.kind === 'timestamp' && own?.kind === 'timestamp') return { ...stored, isLocal: own.isLocal ?? false };
  return own && formatType(own) !== formatType(stored) && isWidening(stored, own)
    ? { ...stored, widenedTo: own }
    : stored;
}

/** A stored type as the table has it now: with its kinds of time, its wider types, and its fields' names and defaults. */
function typeInTable(type: DataType, column: TableColumn | undefined, ids: Footer['ids']): TypeInTable {
  if (!column) return type;
  if (type.kind === 'array') return { ...type, element: typeInTable(type.element, column, ids) };
  if (type.kind === 'map') return { ...type, value: typeInTable(type.value, column, ids) };
  if (type.kind !== 'struct') return plainTypeInTable(type, column.type ?? column.heldType);
  const { fields: columns } = column;
  if (!columns) return type;
  const fields = type.fields.map((field) => {
    const own = columns.find((each) => isStoredAs(each, field, ids));
    return { name: field.name, type: typeInTable(field.type, own, ids), knownAs: own?.name ?? '' };
  });
  const lacking = columns.filter(({ name }) => !fields.some(({ knownAs }) => knownAs === name));
  const defaults = lacking.flatMap((each) => defaultOf(each) ?? []);
  return { ...type, fields, ...(defaults.length > 0 && { defaults }) };
}

function defaultOf({ name, type, initialDefault }: TableColumn): DefaultedField | undefined {
  return type && initialDefault !== undefined ? { name, type, initialDefault } : undefined;
}

/** The part of a field by this name, or else the default that stands in for it. */
function partOf(outer: DefaultedField | undefined, name: string): DefaultedField | undefined {
  if (!outer) return undefined;
  const { defaults = [] }: TypeInTable = outer.type;
  const absent = findNamed(defaults, name, (each) => each.name);
  return absent ? { ...outer, type: absent.type, initialDefault: absent.initialDefault } : stepInto(outer, name);
}

/** Whether a file's partition gives a column a reading of its writer's clock, whatever the column's kind of time. */
function isLocalPartition({ name, hasLocalPartitions }: TableColumn, inTable: SourceFile['inTable']): boolean {
  return hasLocalPartitions === true && !ZONED_TIME.test(inTable?.partition[name] ?? '');
}

/** Where one of a table's files has each declared column: in itself, in its partition, or nowhere, which is its default or null. */
export function layoutInTable(
  { location, inTable }: SourceFile,
  footer: Footer,
  columns: Readonly<Record<string, TableColumn>>,
): Pick<Layout, 'fields' | 'partitions' | 'hasDeletes'> {
  const { ids } = footer;
  const wanted = Object.values(columns);
  if (ids.size === 0 && wanted.some(({ id, physicalName }) => id !== undefined && physicalName !== undefined))
    throw new RefineryError(
      'input',
      `${location} has no field ids, though its table maps columns by id. Have the table write that file again.`,
    );
  if (ids.size === 0 && wanted.every(({ id, mappedNames }) => id !== undefined && !mappedNames))
    throw new RefineryError(
      'input',
      `${location} has no field ids, and its table has no names for the declared columns. Set the table's schema.name-mapping.default.`,
    );
  const [fields, partitions]: [Record<string, Field>, Record<string, Field>] = [{}, {}];
  for (const [declared, column] of Object.entries(columns)) {
    const { name, id, type } = column;
    const isPartition = Object.hasOwn(inTable?.partition ?? {}, name);
    const field = footer.fields.find((each) => isStoredAs(column, each, ids));
    const initial = defaultOf(column);
    // A partition's value yields only to a column with the right id.
    if (field && (!isPartition || !type || (id !== undefined && ids.has(field)))) {
      const whole = { name: field.name, type: typeInTable(field.type, column, ids) };
      const part = (column.steps ?? []).reduce<DefaultedField | undefined>(partOf, whole);
      if (part) fields[declared] = part;
    } else if (isPartition && type)
      partitions[declared] = { name, type: isLocalPartition(column, inTable) ? LOCAL_TIME : type };
    else if (isPartition)
      throw new RefineryError(
        'input',
        `${location} has ${name} only as a partition value, of a type that Refinery does not read there. Leave that column out.`,
      );
    else if (initial) partitions[declared] = initial;
  }
  return { fields, partitions, hasDeletes: inTable?.deletes && true };
}
