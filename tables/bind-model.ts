import { failOnProblems, messageOf } from '../common/errors';
import { didYouMean } from '../common/names';
import { briefly, type Engine, SqlError } from '../engines/engine';
import { checksOf } from '../modeling/checks/table-checks';
import { isInteger, isNumeric, parseType } from '../modeling/column-types';
import type { ModelDefinition, Sql, TableDefinition } from '../modeling/definitions';
import type { ResultSet } from '../modeling/job';
import { columnsOf, renderSql, surrogateKeyOf } from '../modeling/plan';
import { boundPlans } from './analysis/bound-plan';
import { volatilityOf } from './analysis/volatility';
import { emptyInputs } from './empty-inputs';
import { proveIncremental } from './incremental/prove-table';
import { metricQueries, type PlacedSql, plainQueries, sourceExpressions, writtenCheckQueries } from './model-sql';
import { placeIn } from './sql-place';

const TYPE_WITH_FRACTIONS = /^(?:DOUBLE|FLOAT|DECIMAL\(\d+,[1-9]\d*\))$/;

/** Replaces DuckDB's suggestion for an unknown table. It sees only the inputs named through `source` and `table`. */
function explain(error: SqlError, { sources, tables, views = [] }: ModelDefinition): string {
  const name = /Table with name (\S+) does not exist/.exec(error.message)?.[1]?.toLowerCase();
  if (name === undefined) return briefly(error);
  const calls = new Map([
    ...sources.map((source) => [source.name, `source('${source.name}')`] as const),
    ...[...tables, ...views].map((table) => [table.name, `table('${table.name}')`] as const),
  ]);
  const call = calls.get(name);
  return call === undefined
    ? `there is no source or table "${name}".${didYouMean(name, calls.keys())} Name inputs with source('x') and table('x').`
    : `"${name}" is named by itself, so Refinery cannot know that it is needed. Write \${${call}}, or in a .sql file {{ ${call} }}.`;
}

/** The line of the SQL that DuckDB points at, if it does. */
function lineOf({ message }: SqlError, text: string): number | undefined {
  const line = /^LINE (\d+):/m.exec(message)?.[1];
  if (line !== undefined) return Number(line);
  return message.includes('at end of input') ? text.trimEnd().split('\n').length : undefined;
}

/** Has DuckDB plan some SQL over empty inputs. Gives the result's columns, or an error message. */
export async function describe(engine: Engine, model: ModelDefinition, sql: Sql): Promise<ResultSet | string> {
  const { text, ...inputs } = renderSql(sql, engine.dialect);
  const views = emptyInputs(model, inputs, engine.dialect);
  try {
    const [columns] = await engine.run([...views, { kind: 'query', sql: `describe ${text}` }]);
    return columns as ResultSet;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return explain(error, model) + placeIn(sql, lineOf(error, text));
  }
}

function* columnProblems(table: TableDefinition, described: ResultSet): Generator<string> {
  const returned = new Map(described.rows.map(([name, type]) => [(name as string).toLowerCase(), type as string]));
  const declared = new Map(columnsOf(table).filter(([name]) => name !== surrogateKeyOf(table)?.column));
  const extra = [...returned.keys()].filter((name) => !declared.has(name));
  for (const [name, column] of declared) {
    const found = returned.get(name);
    const type = parseType(column.type);
    if (found === undefined)
      yield `column "${name}" is declared, but the SQL does not return it.${didYouMean(name, extra)}`;
    else if (isInteger(type) && TYPE_WITH_FRACTIONS.test(found))
      yield `column "${name}" is declared ${column.type}, but the SQL returns ${found}. Round it and cast it, or declare a type with fractions.`;
    else if (isNumeric(type) && found === 'VARCHAR')
      yield `column "${name}" is declared ${column.type}, but the SQL returns text. Cast it, or declare it string.`;
  }
  if (returned.size < described.rows.length)
    yield 'the SQL returns two columns of one name. Leave one out, or rename it.';
  for (const name of extra)
    yield `the SQL returns a column "${name}" that the table does not declare, or fills itself. Declare it, or leave out the type of a grain column to let the SQL settle the rest.`;
}

/** A source's rows are computed once and stored, so its SQL must not be volatile. */
async function sourceSqlProblems(engine: Engine, model: ModelDefinition): Promise<string[]> {
  const expressions = sourceExpressions(model);
  const rendered = expressions.map(({ sql }) => renderSql(sql));
  const plans = await boundPlans(engine, model, rendered);
  return plans.flatMap((plan, index) => {
    const place = expressions[index]?.place;
    if (typeof plan === 'string') return [`${place}: ${plan.split('\n')[0]}`];
    const reason = volatilityOf(plan);
    return reason === undefined ? [] : [`${place}: it ${reason}. Do that in a table's SQL.`];
  });
}

async function tableProblems(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<string[]> {
  const described = await describe(engine, model, table.sql);
  const problems =
    typeof described === 'string'
      ? [described]
      : [...columnProblems(table, described)].map((problem) => problem + placeIn(table.sql));
  if (problems.length > 0) return problems.map((problem) => `table ${table.name}: ${problem}`);
  try {
    if (table.incremental) await proveIncremental(engine, model, table);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

async function queryProblems(engine: Engine, model: ModelDefinition, { place, sql }: PlacedSql): Promise<string[]> {
  const described = await describe(engine, model, sql);
  return typeof described === 'string' ? [`${place}: ${described}`] : [];
}

function checkQueries(model: ModelDefinition, definition: TableDefinition): PlacedSql[] {
  return checksOf(model, definition).map(({ table, name, failingRows }) => ({
    place: `table ${table}, check "${name}"`,
    sql: failingRows,
  }));
}

/** Whether all that some SQL reads is declared, with known columns. */
export function hasKnownInputs(model: ModelDefinition, sql: Sql, untyped: ReadonlySet<string>): boolean {
  const { sources, tables, previous } = renderSql(sql);
  const declared = [...model.tables, ...(model.views ?? [])];
  return (
    sources.every((name) => model.sources.some((source) => source.name === name)) &&
    [...tables, ...previous].every((name) => !untyped.has(name) && declared.some((table) => table.name === name))
  );
}

/**
 * The mistakes in the SQL of a model that has other mistakes too, so that its author hears of all at once. SQL that cannot be
 * bound because of those is left out, as are the `untyped` tables, whose columns are not known.
 */
export async function furtherSqlProblems(
  engine: Engine,
  model: ModelDefinition,
  untyped: ReadonlySet<string>,
): Promise<string[]> {
  const tables = model.tables.filter(({ name }) => !untyped.has(name));
  const queries = [...model.tables.flatMap(writtenCheckQueries), ...metricQueries(model), ...plainQueries(model)];
  const ifKnown = async (sql: Sql, find: () => Promise<string[]>): Promise<string[]> =>
    hasKnownInputs(model, sql, untyped) ? find() : [];
  const results = await Promise.allSettled([
    sourceSqlProblems(engine, model),
    ...tables.map((table) => ifKnown(table.sql, () => tableProblems(engine, model, table))),
    ...queries.map((query) => ifKnown(query.sql, () => queryProblems(engine, model, query))),
  ]);
  return results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
}

/** Binds what the author wrote by itself first, so that a mistake is shown in that text and not in ours around it. */
async function checkProblems(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<string[]> {
  const problemsIn = async (queries: readonly PlacedSql[]): Promise<string[]> =>
    (await Promise.all(queries.map((query) => queryProblems(engine, model, query)))).flat();
  const problems = await problemsIn(writtenCheckQueries(table));
  return problems.length > 0 ? problems : problemsIn(checkQueries(model, table));
}

async function allQueryProblems(engine: Engine, model: ModelDefinition): Promise<string[]> {
  const problems = await Promise.all([
    ...model.tables.map((table) => checkProblems(engine, model, table)),
    ...[...metricQueries(model), ...plainQueries(model)].map((query) => queryProblems(engine, model, query)),
  ]);
  return problems.flat();
}

/**
 * Finds mistyped names and lossy types before any data is read: in `only` these tables, or else in all of a model's
 * SQL. Needs the DuckDB engine.
 */
export async function assertSqlBinds(
  engine: Engine,
  model: ModelDefinition,
  only?: readonly TableDefinition[],
): Promise<void> {
  const found = await Promise.all([
    sourceSqlProblems(engine, model),
    ...(only ?? model.tables).map((table) => tableProblems(engine, model, table)),
  ]);
  const problems = found.flat();
  // A model that is refused anyway is told all its mistakes.
  if (!only || problems.length > 0) problems.push(...(await allQueryProblems(engine, model)));
  failOnProblems('configuration', `Model ${model.name} is not valid`, problems);
}
