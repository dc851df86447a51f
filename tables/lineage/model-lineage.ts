// One step back from every column of a model's tables and views.
import { type Engine, isFaultOfSql } from '../../engines/engine';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { VALID_FROM, VALID_TO, versionsRelation } from '../../modeling/history';
import { type RenderedSql, renderSql, sourceOfRelation, surrogateKeyOf } from '../../modeling/plan';
import { typedSelect } from '../../modeling/sql/table-sql';
import { type BoundPlan, boundPlans, partsOf, type PlanNode } from '../analysis/bound-plan';
import { scannedColumns } from '../analysis/plan-columns';
import type { ColumnInput, ColumnLineage, ModelLineage } from './lineage';
import { chosenBy, computedFrom, type Flow, indirectly, type Origin, PlanFlow, UnclearPlan } from './plan-flow';
import { rowDecidersOf, timeColumnOf } from './source-columns';

type Input = Pick<ColumnInput, 'from' | 'name'>;

/** Stands in a column's place for an input's rows, which `count(*)` reads. */
const ROWS = '*';

function originOf({ from, name }: Input, column: string): Origin {
  return { kinds: new Map([[JSON.stringify([from, name, column]), 'direct']]), isUntouched: true };
}

function inputsIn({ kinds, isUntouched }: Origin): ColumnInput[] {
  return [...kinds].map(([key, kind]) => {
    const [from, name, column] = JSON.parse(key) as [Input['from'], string, string];
    if (kind === 'counted') return { from, name, column, kind: 'direct', isUntouched: false, isCounted: true };
    return { from, name, column, kind, isUntouched: isUntouched && kind === 'direct' };
  });
}

/** The model with its views among its tables, where each is one with no grain. */
export function withViewsAsTables(model: ModelDefinition): ModelDefinition {
  const views = (model.views ?? []).map((view): TableDefinition => ({ ...view, kind: 'intermediate', grain: [] }));
  return { ...model, tables: [...model.tables, ...views], views: [] };
}

/** A table's SQL with its columns in their declared order and types. Its identity stands for a surrogate key. */
function queryOf(table: TableDefinition, fn: Dialect): RenderedSql {
  const rendered = renderSql(table.sql, fn);
  const key = surrogateKeyOf(table);
  const members = typedSelect(table, `(${rendered.text}) as _query`, fn, key?.column);
  if (!key) return { ...rendered, text: members };
  const identity = [key.identity, key.formerIdentity ?? key.identity].flatMap((overrides) =>
    table.grain.map((name) => overrides?.[name] ?? fn.identifier(name)),
  );
  const items = Object.keys(table.columns).map((name) =>
    name === key.column ? `row(${identity.join(', ')})` : fn.identifier(name),
  );
  return { ...rendered, text: `select ${items.join(', ')} from (${members}) as _query` };
}

/** What some columns of a relation, and its rows, stand for. */
function flowOfInput(model: ModelDefinition, query: RenderedSql, relation: string, columns: readonly string[]): Flow {
  const versions = query.versions.find((each) => versionsRelation(each) === relation);
  const sourceName = versions?.source ?? sourceOfRelation(relation);
  const source = model.sources.find(({ name }) => name === sourceName);
  const input: Input = source ? { from: 'source', name: source.name } : { from: 'table', name: relation };
  const origins = (names: readonly string[]): Origin[] => names.map((name) => originOf(input, name));
  if (!source || !versions) return { columns: origins(columns), rows: indirectly(origins([ROWS])) };
  const time = origins([timeColumnOf(source) ?? []].flat());
  return {
    columns: columns.map((name) =>
      [VALID_FROM, VALID_TO].includes(name) ? computedFrom(time) : originOf(input, name),
    ),
    rows: indirectly([...origins([...(source.key ?? []), ...versions.tracked]), ...time]),
  };
}

function columnsOf(model: ModelDefinition, { from, name }: Input): string[] {
  const owners = from === 'source' ? model.sources : model.tables;
  return Object.keys(owners.find((each) => each.name === name)?.columns ?? {});
}

/** The columns that stand for an input's rows. */
function rowColumnsOf(model: ModelDefinition, input: Input): readonly string[] {
  const isInput = ({ name }: { readonly name: string }): boolean => name === input.name;
  if (input.from === 'source') return model.sources.filter(isInput).flatMap(rowDecidersOf);
  const grain = model.tables.find(isInput)?.grain ?? [];
  return grain.length > 0 ? grain : columnsOf(model, input);
}

/** Any column of an input leads to what chose its rows, so the rows need columns of their own only if none is read. */
function withRowsAsColumns(model: ModelDefinition, inputs: readonly ColumnInput[]): ColumnInput[] {
  const read = inputs.filter(({ column }) => column !== ROWS);
  const unread = inputs.filter((rows) => !read.some(({ from, name }) => from === rows.from && name === rows.name));
  const standIns = unread.flatMap((rows) =>
    rowColumnsOf(model, rows).map((column): ColumnInput => ({ ...rows, column, kind: 'indirect', isUntouched: false })),
  );
  return [...read, ...standIns];
}

/** Every column that a query may read: those that its plan scans, or with no plan all that its inputs have. */
function everythingRead(model: ModelDefinition, query: RenderedSql, plan: BoundPlan): Origin {
  if (typeof plan === 'string') {
    const inputs = [
      ...query.sources.map((name): Input => ({ from: 'source', name })),
      ...query.tables.map((name): Input => ({ from: 'table', name })),
    ];
    return computedFrom(inputs.flatMap((input) => columnsOf(model, input).map((name) => originOf(input, name))));
  }
  const flows = ([...partsOf(plan)] as PlanNode[]).flatMap((node) => {
    const relation = node.function_data?.table;
    return relation === undefined ? [] : flowOfInput(model, query, relation, scannedColumns(node));
  });
  return computedFrom(flows.flatMap(({ columns, rows }) => [...columns, rows]));
}

function originsOfColumns(model: ModelDefinition, query: RenderedSql, plan: BoundPlan): Origin[] {
  if (typeof plan === 'string') throw new UnclearPlan(`DuckDB gives no plan for it: ${plan.split('\n')[0]}`);
  const scan = ({ function_data: data, names = [], column_indexes: read = [] }: PlanNode): Flow => {
    // A scan that needs no column still gives one, which stands for the row.
    const columns = read.length > 0 ? read.map(({ index }) => names[index] ?? ROWS) : [ROWS];
    return flowOfInput(model, query, data?.table ?? '', columns);
  };
  const { columns, rows } = new PlanFlow(scan).of(plan);
  return columns.map((column) => chosenBy(column, [rows]));
}

function tableLineage(
  model: ModelDefinition,
  table: TableDefinition,
  query: RenderedSql,
  plan: BoundPlan,
): Record<string, ColumnLineage> {
  const names = Object.keys(table.columns);
  const inputsOf = (origin: Origin): ColumnInput[] => withRowsAsColumns(model, inputsIn(origin));
  try {
    const origins = originsOfColumns(model, query, plan);
    return Object.fromEntries(names.map((name, index) => [name, { inputs: inputsOf(origins[index] as Origin) }]));
  } catch (error) {
    if (!(error instanceof UnclearPlan)) throw error;
    const inputs = inputsOf(everythingRead(model, query, plan));
    return Object.fromEntries(names.map((name) => [name, { inputs, unknown: error.message }]));
  }
}

/** Needs the DuckDB engine, and reads no rows. `only` limits it to some tables and views. */
export async function modelLineage(
  engine: Engine,
  model: ModelDefinition,
  only?: readonly string[],
): Promise<ModelLineage> {
  const whole = withViewsAsTables(model);
  const tables = whole.tables.filter(({ name }) => only?.includes(name) ?? true);
  const queries = tables.map((table) => queryOf(table, engine.dialect));
  const plans = await boundPlans(engine, whole, queries);
  return Object.fromEntries(
    tables.map((table, index) => [
      table.name,
      tableLineage(whole, table, queries[index] as RenderedSql, plans[index] as BoundPlan),
    ]),
  );
}

/** The inputs of each column of any query over a model, in their order. Undefined if its plan cannot tell. */
export async function queryLineage(
  engine: Engine,
  model: ModelDefinition,
  query: RenderedSql,
): Promise<ColumnInput[][] | undefined> {
  const whole = withViewsAsTables(model);
  try {
    const [plan = ''] = await boundPlans(engine, whole, [query]);
    return originsOfColumns(whole, query, plan).map(inputsIn);
  } catch (error) {
    if (error instanceof UnclearPlan || isFaultOfSql(error)) return undefined;
    throw error;
  }
}
