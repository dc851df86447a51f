import type { ModelDefinition, Sql, SurrogateKey, TableColumn, TableDefinition } from './definitions';
import type { Dialect } from './dialects/dialect';
import { duckdbDialect } from './dialects/duckdb';
import { validAt, type VersionOptions, type VersionsInput, versionsRelation } from './history';
import { freeCapturedCalls, hasNamesakeCte, markCall } from './sql/captured-inputs';

/** The sources and tables that some SQL names. */
export interface Inputs {
  readonly sources: readonly string[];
  readonly tables: readonly string[];
  /** Their sources are among `sources`. */
  readonly versions: readonly VersionsInput[];
  /** The tables that it reads as they are in the current release. They need not be built first. */
  readonly previous: readonly string[];
}

export interface RenderedSql extends Inputs {
  readonly text: string;
}

/** The name under which an engine offers a source. Tables keep their own names. */
export function sourceRelation(name: string): string {
  return `source_${name}`;
}

/** The source that a relation's name stands for. No table's name starts so. */
export function sourceOfRelation(relation: string): string | undefined {
  return /^source_(.*)/.exec(relation)?.[1];
}

/** The name under which an engine offers a table of the current release. No table's name starts so. */
export function previousRelation(name: string): string {
  return `_previous_${name}`;
}

export function usesPrevious(sql: Sql): boolean {
  return renderSql(sql).previous.length > 0;
}

/** Stands for the run's date wherever SQL is only looked at, so that a definition is the same on every day. */
const ANY_RUN_DATE = '1901-02-03';

export function usesRunDate(sql: Sql): boolean {
  return renderSql(sql).text.includes(ANY_RUN_DATE);
}

/** `write` gives the text that stands for a call, from the name of its relation. */
function renderCalls(sql: Sql, fn: Dialect, runDate: string, write: (relation: string) => string): RenderedSql {
  const versions: VersionsInput[] = [];
  const sources = new Set<string>();
  const tables = new Set<string>();
  const previous = new Set<string>();
  const text = sql({
    fn,
    validAt,
    runDate: `date '${runDate}'`,
    versions(source: string, tracked: readonly string[], options: VersionOptions = {}): string {
      sources.add(source);
      versions.push({ source, tracked, ...options });
      return write(versionsRelation({ source, tracked, ...options }));
    },
    source(name: string): string {
      sources.add(name);
      return write(sourceRelation(name));
    },
    table(name: string): string {
      tables.add(name);
      return write(fn.identifier(name));
    },
    previous(name: string): string {
      previous.add(name);
      return write(previousRelation(name));
    },
  });
  // The closing line break keeps a trailing `--` comment from swallowing what is wrapped around the text.
  return {
    text: `${text.trimEnd().replace(/;$/, '')}\n`,
    sources: [...sources],
    tables: [...tables],
    versions,
    previous: [...previous],
  };
}

export function renderSql(sql: Sql, fn: Dialect = duckdbDialect, runDate: string = ANY_RUN_DATE): RenderedSql {
  const rendered = renderCalls(sql, fn, runDate, (relation) => relation);
  const relations = [
    ...rendered.tables,
    ...rendered.sources.map(sourceRelation),
    ...rendered.versions.map(versionsRelation),
    ...rendered.previous.map(previousRelation),
  ];
  if (!hasNamesakeCte(rendered.text, relations, fn)) return rendered;
  const marked = renderCalls(sql, fn, runDate, markCall).text;
  return { ...rendered, text: freeCapturedCalls(marked, fn) ?? rendered.text };
}

export function mergeInputs(all: readonly Inputs[]): Inputs {
  return {
    sources: [...new Set(all.flatMap((inputs) => inputs.sources))],
    tables: [...new Set(all.flatMap((inputs) => inputs.tables))],
    previous: [...new Set(all.flatMap((inputs) => inputs.previous))],
    versions: [
      ...new Map(
        all.flatMap(({ versions }) => versions.map((each) => [versionsRelation(each), each] as const)),
      ).values(),
    ],
  };
}

/** What `grain: 'none'` is completed to. Validation tells it from a grain that was forgotten, which is another empty list. */
export const NO_GRAIN: readonly string[] = Object.freeze([]);

export function columnsOf(table: TableDefinition): [name: string, column: TableColumn][] {
  return Object.entries(table.columns);
}

export interface ForeignKey {
  readonly column: string;
  /** A table, or the relation of a source. */
  readonly table: string;
  readonly target: string;
}

export function foreignKeysOf(table: TableDefinition): ForeignKey[] {
  return columnsOf(table).flatMap(([column, { references }]) => {
    if (references === undefined) return [];
    const [referenced = '', target = ''] = references.split('.');
    return [{ column, table: referenced, target }];
  });
}

export function surrogateKeyOf(table: TableDefinition): SurrogateKey | undefined {
  return typeof table.surrogateKey === 'string' ? { column: table.surrogateKey } : table.surrogateKey;
}

export function formerNamesOf(renamed: Pick<TableColumn, 'renamedFrom'> | undefined): string[] {
  return [renamed?.renamedFrom ?? []].flat();
}

/** The tables to wait for: those that the SQL reads, and those that foreign keys point at. */
export function dependenciesOf(table: TableDefinition): string[] {
  const referenced = foreignKeysOf(table)
    .map((key) => key.table)
    .filter((name) => name !== table.name && sourceOfRelation(name) === undefined);
  return [...new Set([...renderSql(table.sql).tables, ...referenced])];
}

/** The tables of a valid model, each after its dependencies. */
export function buildOrder(model: ModelDefinition): TableDefinition[] {
  const ordered = new Set<TableDefinition>();
  const visit = (table: TableDefinition): void => {
    if (ordered.has(table)) return;
    const dependencies = dependenciesOf(table);
    model.tables.filter((other) => dependencies.includes(other.name)).forEach(visit);
    ordered.add(table);
  };
  model.tables.forEach(visit);
  return [...ordered];
}

/** Whether a table is built from a source's history. */
export function isVersioned(model: ModelDefinition, source: string): boolean {
  return model.tables.some(({ sql }) => renderSql(sql).versions.some((each) => each.source === source));
}

export function publishedTables(model: ModelDefinition): TableDefinition[] {
  return model.tables.filter((table) => table.kind !== 'intermediate');
}

/** Which of these tables some plain SQL may read. A false hit costs only an unused view. */
export function tablesMentioned(sql: string, tables: readonly string[]): string[] {
  // A question about the tables themselves names none, and needs all that are not internal.
  if (/^\s*show\b|information_schema/i.test(sql)) return tables.filter((name) => !name.startsWith('_'));
  const words = new Set(sql.toLowerCase().match(/[a-z0-9_]+/g));
  return tables.filter((name) => words.has(name));
}
