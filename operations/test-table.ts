import { failOnProblems, RefineryError } from '../common/errors';
import { counted } from '../common/format';
import { didYouMean } from '../common/names';
import type { Notice } from '../common/notices';
import { changeNotices } from '../engines/changed-values';
import { DuckDbDatabase } from '../engines/duckdb/database';
import { DuckDbEngine } from '../engines/duckdb/duckdb-engine';
import { briefly, type Engine, SqlError } from '../engines/engine';
import { type Columns, declaredColumns, emptyRelation } from '../engines/relations';
import { FolderStore } from '../lake/stores/folder-store';
import { declaredChecks } from '../modeling/checks/table-checks';
import { type DataType, entryOf, parseType } from '../modeling/column-types';
import type { ModelDefinition, TableDefinition } from '../modeling/definitions';
import type { Dialect, Literal } from '../modeling/dialects/dialect';
import { VALID_FROM, versionColumns, versionsRelation } from '../modeling/history';
import type { ModelInput } from '../modeling/inputs';
import { type Cell, onlyNumber, type Step, toObjects } from '../modeling/job';
import { type Inputs, mergeInputs, previousRelation, renderSql, sourceRelation, usesPrevious } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { assertSqlBinds, describe } from '../tables/bind-model';
import { completeModel } from '../tables/completion/complete-model';
import { FINISHED_TABLE, tableSteps } from '../tables/table-steps';
import { watchTable } from '../tables/watched-columns';

/** Tests in a row share its process, which then ends by itself. */
const database = new DuckDbDatabase({ threads: 1, idleSeconds: 3 });

/** One row, from column name to value. */
export type Row = Record<string, Cell>;

/** The rows that `testTable` builds a table from. */
export interface TestInputs {
  /** Rows by source, as they are after cleaning. A source left out is empty, and a column left out is null. */
  readonly sources?: Readonly<Record<string, readonly Readonly<Partial<Row>>[]>>;
  /** Rows by source, as `versions` gives them. Left out, each of the source's rows has been valid for ever. */
  readonly versions?: Readonly<Record<string, readonly Readonly<Partial<Row>>[]>>;
  /** Rows by table, as `previous` gives them. With this, the table's checks that use `previous` run, and throw if they fail. */
  readonly previous?: Readonly<Record<string, readonly Readonly<Partial<Row>>[]>>;
  /** The SQL's `runDate`, as `2026-01-05`. Default: today, in UTC. */
  readonly runDate?: string;
  /** Rows by table. A table left out is built from its own inputs. */
  readonly tables?: Readonly<Record<string, readonly Readonly<Partial<Row>>[]>>;
  /** Hears of the values that a table's declared types change. Default: a warning of the process. */
  readonly onNotice?: (notice: Notice) => void;
}

const emitWarning = ({ message, code }: Notice): void => process.emitWarning(message, { code });

const runDateOf = ({ runDate }: TestInputs): string => runDate ?? new Date().toISOString().slice(0, 10);

function assertKnown(names: readonly string[], known: readonly string[], what: string): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new RefineryError('configuration', `${what} "${unknown}".${didYouMean(unknown, known)}`);
}

function valueSql(value: Cell | undefined, type: DataType, fn: Dialect): string {
  if (type.kind === 'array' && Array.isArray(value))
    return fn.cast(fn.array(value.map((item) => valueSql(item, type.element, fn))), type);
  if (type.kind === 'map' && value) {
    const entries = Array.isArray(value)
      ? value
      : Object.entries(value as Row).map(([key, item]) => ({ key, value: item }));
    return `map_from_entries(${valueSql(entries, { kind: 'array', element: entryOf(type) }, fn)})`;
  }
  if (type.kind === 'struct' && value) {
    return fn.struct(
      Object.fromEntries(
        type.fields.map((field) => [field.name, valueSql((value as Row)[field.name], field.type, fn)]),
      ),
    );
  }
  return fn.cast(fn.literal((value ?? null) as Literal), type);
}

function rowsView(name: string, columns: Columns, rows: readonly Readonly<Partial<Row>>[], fn: Dialect): Step {
  const declared = declaredColumns(columns);
  if (rows.length === 0) return emptyRelation(name, declared, fn);
  assertKnown(rows.flatMap(Object.keys), Object.keys(columns), `${name} has no column`);
  const tuples = rows.map(
    (row) => `(${declared.map((column) => valueSql(row[column.name], parseType(column.type), fn)).join(', ')})`,
  );
  const names = declared.map((column) => fn.identifier(column.name));
  return { kind: 'view', name, sql: `select * from (values ${tuples.join(', ')}) as given(${names.join(', ')})` };
}

/** Views of all that some SQL reads. A table whose rows are not given is built. */
async function inputViews(
  engine: Engine,
  model: ModelDefinition,
  needs: Inputs,
  inputs: TestInputs,
  built: Map<string, Row[]>,
): Promise<Step[]> {
  const fn = engine.dialect;
  const views = model.sources
    .filter(({ name }) => needs.sources.includes(name))
    .map(({ name, columns }) => rowsView(sourceRelation(name), columns, inputs.sources?.[name] ?? [], fn));
  for (const input of mergeInputs([needs]).versions) {
    const source = model.sources.find(({ name }) => name === input.source) as SourceDefinition;
    const rows =
      inputs.versions?.[source.name] ??
      inputs.sources?.[source.name]?.map((row) => ({ ...row, [VALID_FROM]: '1900-01-01' }));
    views.push(rowsView(versionsRelation(input), versionColumns(source), rows ?? [], fn));
  }
  for (const other of model.tables.filter(({ name }) => needs.tables.includes(name))) {
    const rows =
      inputs.tables?.[other.name] ?? built.get(other.name) ?? (await buildRows(engine, model, other, inputs, built));
    views.push(rowsView(other.name, other.columns, rows, fn));
  }
  for (const { name, columns } of model.tables.filter((table) => needs.previous.includes(table.name)))
    views.push(rowsView(previousRelation(name), columns, inputs.previous?.[name] ?? [], fn));
  return views;
}

async function buildRows(
  engine: Engine,
  model: ModelDefinition,
  table: TableDefinition,
  inputs: TestInputs,
  built: Map<string, Row[]>,
): Promise<Row[]> {
  const fn = engine.dialect;
  const views = await inputViews(engine, model, renderSql(table.sql), inputs, built);
  const order = table.grain.map((name) => `${fn.identifier(name)} nulls last`).join(', ') || 'all';
  try {
    const watch = await watchTable(engine, model, table, fn, runDateOf(inputs));
    const [rows, ...changeCounts] = await engine.run([
      ...views,
      ...tableSteps(table, fn, { runDate: runDateOf(inputs) }),
      { kind: 'query', sql: `select * from ${FINISHED_TABLE} order by ${order}` },
      ...watch.steps,
    ]);
    const { onNotice = emitWarning } = inputs;
    for (const each of changeNotices({ table: table.name }, watch.columns, changeCounts)) onNotice(each);
    built.set(table.name, rows ? toObjects(rows) : []);
    return built.get(table.name) ?? [];
  } catch (error) {
    throw error instanceof SqlError
      ? new RefineryError('model', `Model ${model.name}, table ${table.name}: ${briefly(error)}`)
      : error;
  }
}

/** Throws if a check that uses `previous` finds rows, whatever its severity. */
async function assertComparisonsPass(
  engine: Engine,
  model: ModelDefinition,
  table: TableDefinition,
  inputs: TestInputs,
  built: Map<string, Row[]>,
): Promise<void> {
  const failures: string[] = [];
  for (const check of declaredChecks(table).filter(({ failingRows }) => usesPrevious(failingRows))) {
    const place = `check "${check.name}"`;
    const described = await describe(engine, model, check.failingRows);
    if (typeof described === 'string')
      throw new RefineryError('model', `Model ${model.name}, table ${table.name}, ${place}: ${described}`);
    const { text, ...needs } = renderSql(check.failingRows, engine.dialect, runDateOf(inputs));
    const views = await inputViews(engine, model, needs, inputs, built);
    const [count] = await engine.run([
      ...views,
      { kind: 'query', sql: `select count(*) from (${text}) as failing_rows` },
    ]);
    if (onlyNumber(count) > 0) failures.push(`${place}: ${counted(onlyNumber(count), 'failing row')}`);
  }
  failOnProblems('audit', `Table ${table.name} fails against the previous rows`, failures);
}

/**
 * Builds one table or view in memory, as a first build would, and returns its rows in the order of its grain.
 *
 * @example
 * const rows = await testTable(shop, 'dim_cliente', { sources: { clientes: [{ id_cliente: 7, nome: 'Ana' }] } });
 */
export async function testTable(given: ModelInput, tableName: string, inputs: TestInputs): Promise<Row[]> {
  const { views = [], ...complete } = await completeModel(given);
  // A view has the rows that a table of the same SQL would.
  const asTables = views.map(({ name, columns, grain = [], sql }): TableDefinition => ({
    name,
    kind: 'fact',
    columns,
    grain,
    sql,
  }));
  const model = { ...complete, tables: [...complete.tables, ...asTables] };
  assertKnown(
    [tableName, ...Object.keys({ ...inputs.tables, ...inputs.previous })],
    model.tables.map(({ name }) => name),
    `Model ${model.name} has no table`,
  );
  assertKnown(
    Object.keys(inputs.sources ?? {}),
    model.sources.map(({ name }) => name),
    `Model ${model.name} has no source`,
  );
  const table = model.tables.find(({ name }) => name === tableName) as TableDefinition;
  const engine = new DuckDbEngine(database, new FolderStore());
  await assertSqlBinds(engine, model, [table]);
  const built = new Map<string, Row[]>();
  const rows = await buildRows(engine, model, table, inputs, built);
  if (inputs.previous) await assertComparisonsPass(engine, model, table, inputs, built);
  return rows;
}
