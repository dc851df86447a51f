import { perFile } from '../../engines/relations';
import type { TableColumn } from '../../lake/formats/table-source';
import type { Dialect } from '../../modeling/dialects/dialect';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import type { Changes, SourceColumn, SourceDefinition } from '../../modeling/sources';
import { withPreset } from '../feeds/presets';

/** The part of the list of the forgotten that concerns one source. */
export interface Forgetting {
  /** The list's secret. It is never stored with a source, and never shown. */
  readonly key: string;
  /** By subject. */
  readonly hashes: Readonly<Record<string, readonly string[]>>;
  /** The columns that may hold a forgotten person, and what becomes of such a row. */
  readonly identifiers: readonly {
    readonly column: string;
    readonly subject: string;
    readonly removesRow: boolean;
    readonly erases: readonly string[];
  }[];
}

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
  /** Set only while its files are read. */
  readonly forgetting?: Forgetting | undefined;
}

export function changesOf({ arrives }: SourceDefinition): Changes | undefined {
  return typeof arrives === 'object' ? arrives.changes : undefined;
}

/** The columns that even a delete must have. */
export function essentialColumns({ arrives, key = [] }: SourceDefinition): readonly string[] {
  return arrives ? key : [];
}

/** The column with the time of a change, if a feed has one. */
export function timeColumnOf(source: ReadSource): string | undefined {
  const { time, order: [first = ''] = [] } = changesOf(source) ?? {};
  return time ?? (/^(?:date|timestamp)$/.test(source.declared[first]?.type ?? '') ? first : undefined);
}

/** A row's place in its file. Converted files keep it for a source that asks for it. */
export const LINE = '_line_in_file';

export function keepsLines({ derived }: ReadSource): boolean {
  return Object.values(derived).some(({ from }) => from === 'line');
}

/** What converted files hold of a row. */
export function storedList(source: ReadSource, fn: Dialect): string {
  return [
    ...Object.keys(source.columns).map((name) => fn.identifier(name)),
    ...(keepsLines(source) ? [LINE] : []),
  ].join(', ');
}

export function asRead(defined: SourceDefinition, isVersioned: boolean): ReadSource {
  const source = withPreset(defined);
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

/** A source as JSON can hold it. It keeps all that offering its rows takes, but not how to find its files. */
export function asRecorded(source: ReadSource): ReadSource {
  const kept = { ...source, files: undefined, deliveredAt: undefined, tableColumns: undefined, forgetting: undefined };
  const toJson = (_: string, value: unknown): unknown =>
    typeof value === 'function' ? (value as (context: { fn: Dialect }) => string)({ fn: duckdbDialect }) : value;
  return JSON.parse(JSON.stringify(kept, toJson)) as ReadSource;
}

/** A condition over a row's columns. */
export function isDelete(source: SourceDefinition): string {
  const deleted = changesOf(source)?.deleted;
  return deleted === undefined ? 'false' : `coalesce((${deleted}\n), false)`;
}

/** A condition over a row's columns. */
export function isTruncate(source: SourceDefinition): string {
  const truncated = changesOf(source)?.truncated;
  return truncated === undefined ? 'false' : `coalesce((${truncated}\n), false)`;
}

/** Whether a row has the values that it needs. A delete needs only the essential ones, and a truncate needs none. */
export function hasRequiredValues(
  source: SourceDefinition,
  fn: Dialect,
  hasValue = (name: string): string => `${fn.identifier(name)} is not null`,
): string {
  const required = Object.keys(source.columns).filter((name) => source.columns[name]?.required);
  const all = (names: readonly string[]): string => `(${names.map(hasValue).join(' and ') || 'true'})`;
  if (!changesOf(source)) return all(required);
  const essential = required.filter((name) => essentialColumns(source).includes(name));
  return `(${all(required)} or (${isDelete(source)} and ${all(essential)}) or ${isTruncate(source)})`;
}

/** One value that sorts as these do, with nulls first. */
export function sortValue(values: readonly string[], fn: Dialect): string {
  // The engines put nulls at different ends, so each value follows a flag that puts them first.
  const fields = values.flatMap((value, index): [string, string][] => [
    [`has_${index}`, `${value} is not null`],
    [`value_${index}`, value],
  ]);
  return fn.struct(Object.fromEntries(fields));
}

/** Of the rows of one key, the greatest is the newest. `ranks` has the delivery of each file that is scanned. */
export function rankOfRow(source: SourceDefinition, ranks: readonly string[], fn: Dialect): string {
  const changes = changesOf(source);
  if (changes) {
    const afterDeletes = changes.deletesFirst ? [`(not (${isDelete(source)} or ${isTruncate(source)}))`] : [];
    return sortValue([...changes.order.map((name) => fn.identifier(name)), ...afterDeletes], fn);
  }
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
