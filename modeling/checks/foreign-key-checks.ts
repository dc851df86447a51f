import { isInteger, parseType } from '../column-types';
import type { ModelDefinition, Sql, TableDefinition } from '../definitions';
import type { Dialect } from '../dialects/dialect';
import { type ForeignKey, foreignKeysOf, sourceOfRelation, surrogateKeyOf } from '../plan';
import type { CheckDefinition } from './check';

/** Columns of one table that point at the whole of another's grain of several columns are one key together. */
export function compositeKeysOf(model: Pick<ModelDefinition, 'tables'>, table: TableDefinition): ForeignKey[][] {
  const keys = foreignKeysOf(table);
  const parents = new Set(keys.map((key) => key.table));
  return model.tables
    .filter(({ name }) => parents.has(name))
    .flatMap(({ name, grain }) => {
      const parts = keys.filter((key) => key.table === name && grain.includes(key.target));
      return grain.length > 1 &&
        parts.length === grain.length &&
        grain.every((column) => parts.some((key) => key.target === column))
        ? [parts]
        : [];
    });
}

function simpleKeysOf(model: ModelDefinition, table: TableDefinition): ForeignKey[] {
  const composite = compositeKeysOf(model, table)
    .flat()
    .map((key) => key.column);
  return foreignKeysOf(table).filter((key) => !composite.includes(key.column));
}

/** A table's foreign keys, each with its one or several columns. */
export function keysOf(model: ModelDefinition, table: TableDefinition): ForeignKey[][] {
  return [...simpleKeysOf(model, table).map((key) => [key]), ...compositeKeysOf(model, table)];
}

/** Every table's checks ask for these, so a model is searched once. */
const simpleKeysByModel = new WeakMap<ModelDefinition, readonly ForeignKey[]>();

/** The columns of a table that foreign keys of one column point at. */
export function referencedColumnsOf(model: ModelDefinition, table: TableDefinition): string[] {
  const keys = simpleKeysByModel.get(model) ?? model.tables.flatMap((other) => simpleKeysOf(model, other));
  simpleKeysByModel.set(model, keys);
  return keys.filter((key) => key.table === table.name).map((key) => key.target);
}

/** How one side of a key is written in the join. */
type KeySide = (key: ForeignKey, column: string, fn: Dialect) => string;

/** Whether one side of a key is text and the other is not. An engine then converts the text, and finds 7 for '007'. */
function mixesText(model: ModelDefinition, table: TableDefinition, key: ForeignKey): boolean {
  const parent =
    model.tables.find(({ name }) => name === key.table) ??
    model.sources.find(({ name }) => name === sourceOfRelation(key.table));
  const own = parseType(table.columns[key.column]?.type ?? '');
  const isText = (own.kind === 'array' ? own.element : own).kind === 'string';
  return isText !== (parent?.columns[key.target]?.type === 'string');
}

/** Nulls count as equal, as they do in a grain. A row with all parts null points at nothing. */
function compositeKey(definition: TableDefinition, parts: readonly ForeignKey[], side: KeySide): CheckDefinition {
  const parent = parts[0]?.table ?? '';
  return {
    table: definition.name,
    name: `foreign key (${parts.map((key) => key.column).join(', ')}) -> ${parent}`,
    kind: 'foreignKey',
    parent,
    parentColumns: parts.map((key) => key.target),
    failingRows: ({ table, fn }) => `
      select child.* from ${table(definition.name)} as child
      anti join ${table(parent)} as parent
        on ${parts.map((key) => `(${side(key, `parent.${fn.identifier(key.target)}`, fn)} is not distinct from ${side(key, `child.${fn.identifier(key.column)}`, fn)})`).join(' and ')}
      where ${parts.map((key) => `child.${fn.identifier(key.column)} is not null`).join(' or ')}`,
  };
}

type ColumnOf = readonly [relation: string, column: string];

/**
 * Surrogate keys usually have no gaps, and then the footers' least and greatest values settle it. That they are unique
 * is a check of their own table.
 */
export function withinGaplessRange(child: ColumnOf, parent: ColumnOf, fn: Dialect): string {
  const range = ([relation, name]: ColumnOf): string => {
    const column = fn.identifier(name);
    return `(select min(${column}) as low, max(${column}) as high, count(${column}) as size from ${relation})`;
  };
  return `
    select parent.high - parent.low + 1 = parent.size and child.low >= parent.low and child.high <= parent.high
    from ${range(parent)} as parent cross join ${range(child)} as child`;
}

function foreignKey(
  model: ModelDefinition,
  definition: TableDefinition,
  key: ForeignKey,
  side: KeySide,
): CheckDefinition {
  const type = parseType(definition.columns[key.column]?.type ?? '');
  const isArray = type.kind === 'array';
  const isToSurrogate = model.tables.some(
    (table) => table.name === key.table && surrogateKeyOf(table)?.column === key.target,
  );
  const inSource = sourceOfRelation(key.table);
  const isWithinKeys: Sql = ({ table, fn }) =>
    withinGaplessRange([table(definition.name), key.column], [table(key.table), key.target], fn);
  return {
    table: definition.name,
    name: `foreign key ${key.column} -> ${inSource ?? key.table}.${key.target}`,
    kind: 'foreignKey',
    parent: key.table,
    parentColumns: [key.target],
    failingRows: ({ source, table, fn }) => {
      const column = fn.identifier(key.column);
      const children = isArray
        ? `(select ${fn.explode(column)} as ${column} from ${table(definition.name)})`
        : table(definition.name);
      return `
        select child.* from ${children} as child
        anti join ${inSource === undefined ? table(key.table) : source(inSource)} as parent on ${side(key, `parent.${fn.identifier(key.target)}`, fn)} = ${side(key, `child.${column}`, fn)}
        where child.${column} is not null`;
    },
    surelyPasses: isToSurrogate && isInteger(type) ? () => isWithinKeys : undefined,
  };
}

export function foreignKeyChecks(model: ModelDefinition, table: TableDefinition): CheckDefinition[] {
  const isMixed = (key: ForeignKey): boolean => mixesText(model, table, key);
  const asText: KeySide = (key, column, fn) => (isMixed(key) ? fn.cast(column, 'string') : column);
  const checksOfKey = (parts: readonly ForeignKey[], make: (side: KeySide) => CheckDefinition): CheckDefinition[] => {
    const onlyWarns = parts.every(({ column }) => table.columns[column]?.referenceSeverity === 'warn');
    const check: CheckDefinition = { ...make((_, column) => column), ...(onlyWarns && { severity: 'warn' }) };
    if (!parts.some(isMixed)) return [check];
    // It only warns, since readers whose engine converts the text do find the row.
    const name = `${check.name} also matches as text (give both columns one type)`;
    return [check, { ...make(asText), name, severity: 'warn' }];
  };
  return [
    ...simpleKeysOf(model, table).flatMap((key) => checksOfKey([key], (side) => foreignKey(model, table, key, side))),
    ...compositeKeysOf(model, table).flatMap((parts) => checksOfKey(parts, (side) => compositeKey(table, parts, side))),
  ];
}
