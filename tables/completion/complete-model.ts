import { failOnProblems, RefineryError } from '../../common/errors';
import { didYouMean, foldName } from '../../common/names';
import type { ModelDefinition, TableColumn, TableDefinition, ViewDefinition } from '../../modeling/definitions';
import type { ModelInput, SourceInput, SqlInput, TableColumnInput, TableInput } from '../../modeling/inputs';
import { isMarked, type Marks, marksOf } from '../../modeling/marks';
import { columnsOf, NO_GRAIN, publishedTables, sourceRelation } from '../../modeling/plan';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { sizeProblems } from '../../modeling/validity/size-problems';
import { unknownOptions } from '../../modeling/validity/unknown-options';
import { viewNames, viewOrder } from '../../modeling/views';
import { withInheritance } from '../lineage/inheritance';
import { asSql } from './sql-text';
import { bindingEngine, typedModel } from './typed-model';

// Nothing here adds an option to a definition that is already whole, so its fingerprint stays, and its tables are kept.

const SQL_OPTIONS = ['sql', 'failingRows', 'actual', 'expected'];
const completed = new WeakMap<ModelInput, Promise<ModelDefinition>>();

function mapValues<From, To>(
  record: Readonly<Record<string, From>>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

const withSql = (item: object, model: ModelInput): object =>
  mapValues(item as Record<string, SqlInput>, (value, option) =>
    SQL_OPTIONS.includes(option) ? asSql(value, model) : value,
  );

const longForm = (column: unknown): object => (typeof column === 'string' ? { type: column } : (column ?? {}));

/** The marks that a source's column takes from the table that another model publishes. */
function publishedMarks(table: TableDefinition, name: string, column: SourceColumn): Marks {
  if (column.sql !== undefined || column.identifies !== undefined || column.personal !== undefined) return {};
  const names = [name, column.aliases ?? []].flat().map(String);
  const markedAmong = (wanted: readonly string[]): Marks | undefined =>
    columnsOf(table).find(([theirs, each]) => isMarked(each) && wanted.map(foldName).includes(foldName(theirs)))?.[1];
  const whole = markedAmong(names);
  if (whole) return marksOf(whole);
  return markedAmong(names.map((path) => path.split('.')[0] ?? '')) ? { personal: true } : {};
}

async function completeSource(source: SourceInput): Promise<SourceDefinition> {
  const { publishedBy: owner, columns = {}, table: wanted = source.name } = source;
  const own = { ...source, columns: mapValues(columns, longForm) } as SourceDefinition;
  if (typeof owner !== 'object' || owner === null) return own;
  const publisher = await completeModel(owner);
  if (viewNames(publisher).includes(wanted))
    throw new RefineryError(
      'configuration',
      `Source ${source.name}: "${wanted}" is a view of the model ${owner.name}, and a source needs stored rows. Name one of its tables.`,
    );
  const tables = publishedTables(publisher);
  const table = tables.find(({ name }) => name === wanted);
  const names = tables.map(({ name }) => name);
  if (!table)
    throw new RefineryError(
      'configuration',
      `Source ${source.name}: the model ${owner.name} publishes no table "${wanted}".${didYouMean(wanted, names)} Tables: ${names.join(', ')}.`,
    );
  const theirs = Object.fromEntries(columnsOf(table).map(([name, { type }]) => [name, { type }]));
  const described = mapValues<SourceColumn, SourceColumn>(source.columns ? own.columns : theirs, (column, name) => {
    const { type, description } = table.columns[name] ?? {};
    const isUntouched = column.type === type && column.sql === undefined && column.from === undefined;
    const worded = isUntouched && description !== undefined ? { description, ...column } : column;
    return { ...worded, ...publishedMarks(table, name, column) };
  });
  return { ...own, publishedBy: owner.name, columns: described };
}

function withPlainReference(column: TableColumnInput): Partial<TableColumn> {
  const { references } = column;
  if (typeof references !== 'object') return column as Partial<TableColumn>;
  const { to, severity = 'error' } = references;
  return { ...column, references: to, ...(severity !== 'error' && { referenceSeverity: severity }) };
}

/** Its columns may still lack types. */
function outlineOf(table: TableInput, model: ModelInput): TableDefinition {
  const isSource = (name: string | undefined): boolean =>
    model.sources.some((each) => each.name === name) && !model.tables.some((each) => each.name === name);
  const columns = mapValues(table.columns ?? {}, (given): Partial<TableColumn> => {
    const column = withPlainReference(longForm(given));
    const { references = '.' } = column;
    return isSource(references.split('.')[0])
      ? { ...column, references: sourceRelation(references) as typeof references }
      : column;
  });
  const checks = table.checks?.map((check) => withSql(check, model));
  const grain = table.grain === 'none' ? NO_GRAIN : (table.grain ?? []);
  const filled = { ...table, columns, grain, sql: table.sql ?? `${table.name}.sql` };
  return withSql({ ...filled, ...(checks && { checks }) }, model) as TableDefinition;
}

/** Its columns are only those that the author named. */
function outlineOfView(view: Omit<TableInput, 'kind'> | ViewDefinition, model: ModelInput): ViewDefinition {
  const { name, grain } = view;
  const outline = {
    ...view,
    columns: mapValues(view.columns ?? {}, longForm),
    grain: grain === 'none' ? undefined : (grain ?? undefined),
    sql: asSql(view.sql ?? `${name}.sql`, model),
  };
  Reflect.deleteProperty(outline, 'kind');
  return outline as ViewDefinition;
}

async function outlineOfModel(input: ModelInput): Promise<ModelDefinition> {
  // A model that is already complete has its views apart.
  const views = [...input.tables.filter(({ kind }) => kind === 'view'), ...(input.views ?? [])];
  return {
    ...input,
    // A path of this machine would make the model differ from a worker's.
    ...(input.sqlBeside !== undefined && { sqlBeside: undefined }),
    // A macro counts only through the SQL that it gives, so changing one builds only the tables that call it.
    ...(input.macros !== undefined && { macros: undefined }),
    sources: await Promise.all(input.sources.map(completeSource)),
    tables: input.tables.filter(({ kind }) => kind !== 'view').map((table) => outlineOf(table, input)),
    ...(views.length > 0 && { views: viewOrder(views.map((view) => outlineOfView(view, input))) }),
    ...(input.metrics && { metrics: input.metrics.map((metric) => withSql(metric, input)) }),
  } as ModelDefinition;
}

async function complete(input: ModelInput): Promise<ModelDefinition> {
  const refuse = (problems: readonly string[]): void =>
    failOnProblems('configuration', `Model ${input.name} is not valid`, problems);
  const areDefinitions = (items: unknown): boolean =>
    Array.isArray(items) && items.every((item) => typeof item === 'object' && item !== null);
  if (
    ![input.sources, input.tables, input.metrics ?? []].every(areDefinitions) ||
    !input.tables.every(({ checks = [] }) => areDefinitions(checks))
  )
    refuse([
      ...unknownOptions(input).problems,
      '"sources", "tables", "metrics" and each table\'s "checks" must be lists of definitions.',
    ]);
  refuse(sizeProblems(input));

  const ofOptions = unknownOptions(input).problems;
  const { model, problems } = await outlineOfModel(input)
    .then((outline) => typedModel(outline, ofOptions))
    .catch((error: unknown) => {
      // A wrong option can make the rest unreadable, and is then the mistake to tell.
      refuse(ofOptions);
      throw error;
    });
  refuse(problems);
  return withInheritance(bindingEngine(), model);
}

/** A model with all that its author left out. Throws one error for what is wrong in it. */
export function completeModel(input: ModelInput): Promise<ModelDefinition> {
  if (!completed.has(input)) completed.set(input, complete(input));
  return completed.get(input) as Promise<ModelDefinition>;
}
