import { perFile } from '../../engines/relations';
import type { TableColumn } from '../../lake/formats/table-source';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { Changes, SourceColumn, SourceDefinition } from '../../modeling/sources';

/** A source as its files hold it, and as a model uses it. */
export interface ReadSource extends SourceDefinition {
  /** The columns that are in no file, but come from its path or from other columns. */
  readonly derived: SourceDefinition['columns'];
  /** The order of all columns, as declared. */
  readonly declared: SourceDefinition['columns'];
  /** Some SQL asks for its versions. */
  readonly isVersioned: boolean;
  /** If it is an Iceberg or Delta table: that table's column for each declared one that it has. */
  readonly tableColumns?: Readonly<Record<string, TableColumn>>;
}

export function changesOf({ arrives }: SourceDefinition): Changes | undefined {
  return typeof arrives === 'object' ? arrives.changes : undefined;
}

/** The columns that even a delete must have: the key, and the time of the change. */
export function essentialColumns(source: SourceDefinition): string[] {
  return source.arrives ? [...(source.key ?? []), ...(changesOf(source)?.order.slice(0, 1) ?? [])] : [];
}

export function asRead(source: SourceDefinition, isVersioned: boolean): ReadSource {
  const columns = Object.entries(source.columns);
  const isDerived = ({ from, sql }: SourceColumn): boolean => (from ?? sql) !== undefined;
  const essential = essentialColumns(source);
  return {
    ...source,
    columns: Object.fromEntries(
      columns
        .filter(([, column]) => !isDerived(column))
        .map(([name, column]) => [name, essential.includes(name) ? { ...column, required: true } : column]),
    ),
    derived: Object.fromEntries(columns.filter(([, column]) => isDerived(column))),
    declared: source.columns,
    isVersioned,
  };
}

/** A condition over a row's columns. */
export function isDelete(source: SourceDefinition): string {
  const deleted = changesOf(source)?.deleted;
  return deleted === undefined ? 'false' : `coalesce((${deleted}\n), false)`;
}

/** Whether a row has the values that it needs. A delete needs only the essential ones. */
export function hasRequiredValues(source: SourceDefinition, fn: Dialect): string {
  const required = Object.keys(source.columns).filter((name) => source.columns[name]?.required);
  const all = (names: readonly string[]): string =>
    `(${names.map((name) => `${fn.identifier(name)} is not null`).join(' and ') || 'true'})`;
  if (changesOf(source)?.deleted === undefined) return all(required);
  return `(${all(required)} or (${isDelete(source)} and ${all(required.filter((name) => essentialColumns(source).includes(name)))}))`;
}

/** Of the rows of one key, the greatest is the newest. `ranks` has the delivery of each file that is scanned. */
export function rankOfRow(source: SourceDefinition, ranks: readonly string[], fn: Dialect): string {
  const order = changesOf(source)?.order.map((name) => fn.identifier(name));
  // The engines put nulls at different ends, so each value follows a flag that puts them first.
  if (order)
    return fn.struct(
      Object.fromEntries(
        order.flatMap((column, index) => [
          [`has_${index}`, `${column} is not null`],
          [`value_${index}`, column],
        ]),
      ),
    );
  const places = new Map([...new Set(ranks)].sort().map((rank, place) => [rank, place]));
  return perFile(
    ranks.map((rank) => places.get(rank) ?? 0),
    'int',
    fn,
  );
}

export function keyList({ key = [] }: SourceDefinition, fn: Dialect): string {
  return key.map((name) => fn.identifier(name)).join(', ');
}

export function sameKey({ key = [] }: SourceDefinition, left: string, right: string, fn: Dialect): string {
  return key
    .map((name) => `(${left}.${fn.identifier(name)} is not distinct from ${right}.${fn.identifier(name)})`)
    .join(' and ');
}
