import { failOnProblems } from '../common/errors';
import { didYouMean } from '../common/names';
import { briefly, type Engine, SqlError } from '../engines/engine';
import { type Columns, declaredColumns, emptyRelation } from '../engines/relations';
import { checksOf } from '../modeling/checks/table-checks';
import { isInteger, isNumeric, parseType } from '../modeling/column-types';
import type { ModelDefinition, Sql, TableDefinition } from '../modeling/definitions';
import type { ResultSet, Step } from '../modeling/job';
import {
  columnsOf,
  publishedTables,
  renderSql,
  sourceRelation,
  surrogateKeyOf,
  tablesMentioned,
} from '../modeling/plan';

const FRACTION = /^(?:DOUBLE|FLOAT|DECIMAL\(\d+,[1-9]\d*\))$/;

/** Has DuckDB plan some SQL over empty inputs. Gives the result's columns, or the engine's objection. */
async function describe(engine: Engine, model: ModelDefinition, sql: Sql): Promise<ResultSet | string> {
  const { text, sources, tables } = renderSql(sql, engine.dialect);
  const view = (name: string, columns: Columns): Step => emptyRelation(name, declaredColumns(columns), engine.dialect);
  const views = [
    ...model.sources
      .filter(({ name }) => sources.includes(name))
      .map(({ name, columns }) => view(sourceRelation(name), columns)),
    ...model.tables.filter(({ name }) => tables.includes(name)).map(({ name, columns }) => view(name, columns)),
  ];
  try {
    return (await engine.run([...views, { kind: 'query', sql: `describe select * from (${text})` }]))[0] as ResultSet;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return briefly(error);
  }
}

function* columnProblems(table: TableDefinition, described: ResultSet): Generator<string> {
  const returned = new Map(described.rows.map(([name, type]) => [(name as string).toLowerCase(), type as string]));
  const declared = new Map(columnsOf(table).filter(([name]) => name !== surrogateKeyOf(table)?.column));
  const extra = [...returned.keys()].filter((name) => !declared.has(name));
  for (const [name, column] of declared) {
    const [found, type] = [returned.get(name), parseType(column.type)];
    if (found === undefined)
      yield `column "${name}" is declared, but the SQL does not return it.${didYouMean(name, extra)}`;
    else if (isInteger(type) && FRACTION.test(found))
      yield `column "${name}" is declared ${column.type}, but the SQL returns ${found}. Round it and cast it, or declare a type with fractions.`;
    else if (isNumeric(type) && found === 'VARCHAR')
      yield `column "${name}" is declared ${column.type}, but the SQL returns text. Cast it, or declare it string.`;
  }
  for (const name of extra)
    yield `the SQL returns a column "${name}" that the table does not declare, or fills itself.`;
}

/** Checks, metrics, sanity queries and questions, each with its name for an error. */
function otherQueries(model: ModelDefinition): [place: string, sql: Sql][] {
  const published = publishedTables(model).map((table) => table.name);
  const plain =
    (text: string): Sql =>
    ({ table }) => {
      tablesMentioned(text, published).forEach(table);
      return text;
    };
  return [
    ...model.tables.flatMap((table) =>
      checksOf(model, table).map((check): [string, Sql] => [
        `table ${table.name}, check "${check.name}"`,
        check.failingRows,
      ]),
    ),
    ...(model.metrics ?? []).map(({ name, sql }): [string, Sql] => [`metric "${name}"`, sql]),
    ...(model.sanity ?? []).map(({ name, sql }): [string, Sql] => [`sanity query "${name}"`, plain(sql)]),
    ...(model.questions ?? []).flatMap(({ name, sql, coverage }) =>
      [sql, coverage.sql].map((text): [string, Sql] => [`question ${name}`, plain(text)]),
    ),
  ];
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
  const problems = await Promise.all([
    ...(only ?? model.tables).map(async (table) => {
      const described = await describe(engine, model, table.sql);
      return (typeof described === 'string' ? [described] : [...columnProblems(table, described)]).map(
        (problem) => `table ${table.name}: ${problem}`,
      );
    }),
    ...(only ? [] : otherQueries(model)).map(async ([place, sql]) => {
      const described = await describe(engine, model, sql);
      return typeof described === 'string' ? [`${place}: ${described}`] : [];
    }),
  ]);
  failOnProblems('configuration', `Model ${model.name} is not valid`, problems.flat());
}
