import type { ColumnType } from '../modeling/column-types';
import type { ModelDefinition, Sql, TableDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import { duckdbDialect } from '../modeling/dialects/duckdb';
import { publishedTables, tablesMentioned } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { viewNames } from '../modeling/views';

/** One query of a model. */
export interface PlacedSql {
  /** Where a message says that it is, such as `table sales, check "fees"`. */
  readonly place: string;
  readonly sql: Sql;
  /** The table that it belongs to, if any. */
  readonly table?: string | undefined;
}

type Expression = string | ((context: { fn: Dialect }) => string);

/** A query of one expression over the columns that a source's files hold, and `withOrigins` those that say where a row is from. */
function queryOfExpression(
  { name, columns }: SourceDefinition,
  expression: Expression,
  type: ColumnType,
  withOrigins = false,
): Sql {
  const storedColumns = Object.entries(columns).filter(
    ([, { sql, from }]) => sql === undefined && (withOrigins || from === undefined),
  );
  return ({ source, fn }) => {
    const text = typeof expression === 'string' ? expression : expression({ fn });
    const list = storedColumns.map(([column]) => fn.identifier(column)).join(', ');
    return `select ${fn.cast(`(${text}\n)`, type)} from (select ${list} from ${source(name)})`;
  };
}

/** The SQL in sources' definitions, each as a query. */
export function sourceExpressions(model: ModelDefinition): PlacedSql[] {
  const queries: PlacedSql[] = [];
  for (const source of model.sources) {
    for (const [column, { sql, type }] of Object.entries(source.columns)) {
      if (sql === undefined) continue;
      queries.push({
        place: `source ${source.name}, column ${column}`,
        sql: queryOfExpression(source, sql, type, true),
      });
    }
    for (const option of ['deleted', 'truncated'] as const) {
      const sql = typeof source.arrives === 'object' ? source.arrives.changes[option] : undefined;
      if (sql !== undefined)
        queries.push({ place: `source ${source.name}, ${option}`, sql: queryOfExpression(source, sql, 'boolean') });
    }
  }
  return queries;
}

/** The queries that a table's author wrote in its checks. */
export function writtenCheckQueries({ name: table, checks = [] }: TableDefinition): PlacedSql[] {
  return checks.flatMap((check) =>
    Object.entries(check)
      .filter(([option, sql]) => ['failingRows', 'actual', 'expected'].includes(option) && typeof sql === 'function')
      .map(([, sql]) => ({ place: `table ${table}, check "${check.name}"`, sql: sql as Sql, table })),
  );
}

export function metricQueries({ metrics = [] }: ModelDefinition): PlacedSql[] {
  return metrics.map(({ name, sql }) => ({ place: `metric "${name}"`, sql }));
}

/** A view is published as DuckDB renders it, so what a helper of `fn` gives counts as its author's own SQL. */
export function viewQueries({ views = [] }: ModelDefinition): PlacedSql[] {
  return views.map(({ name, sql }) => ({
    place: `view ${name}`,
    sql: (context) => sql({ ...context, fn: duckdbDialect }),
    table: name,
  }));
}

/** Sanity queries and questions, which are plain SQL over the published tables and views. */
export function plainQueries(model: ModelDefinition): PlacedSql[] {
  const published = [...publishedTables(model).map((table) => table.name), ...viewNames(model)];
  function placed(place: string, text: string): PlacedSql {
    const sql: Sql = ({ table }) => {
      // Calling `table` is what makes a table an input.
      for (const name of tablesMentioned(text, published)) table(name);
      return text;
    };
    return { place, sql };
  }
  return [
    ...(model.sanity ?? []).map(({ name, sql }) => placed(`sanity query "${name}"`, sql)),
    ...(model.questions ?? []).flatMap(({ name, sql, coverage }) => [
      placed(`question ${name}`, sql),
      placed(`question ${name}`, coverage.sql),
    ]),
  ];
}
