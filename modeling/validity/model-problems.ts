import { failOnProblems } from '../../common/errors';
import { columnCheckProblems, isColumnCheck } from '../checks/column-checks';
import type { ModelDefinition, Reconciliation, RowCheck, Sql, TableDefinition } from '../definitions';
import { VALID_FROM, VALID_TO } from '../history';
import {
  columnsOf,
  dependenciesOf,
  foreignKeysOf,
  formerNamesOf,
  NO_GRAIN,
  publishedTables,
  renderSql,
  sourceRelation,
  surrogateKeyOf,
} from '../plan';
import { readsOf, viewNames } from '../views';
import {
  columnProblems,
  MODEL_NAME,
  namingProblems,
  noticeProblems,
  type Problems,
  renderProblem,
  severityProblems,
  typeProblems,
  unknownNames,
  within,
} from './problems';
import { sourceProblems } from './source-problems';
import { viewProblems } from './view-problems';

const TABLE_KINDS = ['dimension', 'fact', 'bridge', 'intermediate'];

const namesOf = (items: readonly { readonly name: string }[]): string[] => items.map((item) => item.name);

// Definitions may come from a project that was never type-checked, so their shape is not taken on trust.
const isList = (value: unknown): boolean => Array.isArray(value);
const isRecord = (value: unknown): boolean => typeof value === 'object' && value !== null;

function* renamingProblems(role: string, items: readonly [string, Pick<TableDefinition, 'renamedFrom'>][]): Problems {
  const former = items.flatMap(([, item]) => formerNamesOf(item));
  yield* namingProblems(`renamedFrom: the former ${role}`, former);
  for (const [name] of items) {
    if (former.includes(name)) yield `${role} "${name}" is still declared, so nothing can be renamedFrom it.`;
  }
}

function* referenceProblems(model: ModelDefinition, sql: Sql, { isCheck = false } = {}): Problems {
  try {
    const { sources, tables, versions, previous } = renderSql(sql);
    for (const name of previous) {
      if (!isCheck)
        yield `previous('${name}') is only for checks, since a release must not depend on which nights ran. For history, use versions(...).`;
      else if (namesOf(model.sources).includes(name) && !namesOf(model.tables).includes(name))
        yield `previous('${name}') needs a table, and "${name}" is a source. Name a table that is built from it.`;
      else yield* unknownNames('previous table', [name], namesOf(model.tables));
    }
    for (const { source: name, tracked } of versions) {
      const source = model.sources.find((each) => each.name === name);
      if (!source) continue;
      if (!source.key?.length) yield `versions of ${name} need that source to have a key.`;
      yield* unknownNames('tracked column', tracked, Object.keys(source.columns));
      for (const column of [VALID_FROM, VALID_TO].filter((each) => Object.hasOwn(source.columns, each)))
        yield `versions add the column "${column}", which ${name} has already. Give that one another name, and an alias.`;
    }
    yield* unknownNames('source', sources, namesOf(model.sources));
    for (const name of tables.filter((each) => !namesOf(model.tables).includes(each))) {
      if (viewNames(model).includes(name))
        yield `it reads the view "${name}", which only views, questions and sanity queries can. Read the view's tables, or make it a table.`;
      else if (namesOf(model.sources).includes(name)) yield `"${name}" is a source. Write source('${name}').`;
      else yield* unknownNames('table', [name], namesOf(model.tables));
    }
  } catch (error) {
    yield renderProblem(error);
  }
}

function* keyProblems(table: TableDefinition): Problems {
  const key = surrogateKeyOf(table);
  if (!key) return;
  const names = Object.keys(table.columns);
  yield* unknownNames('surrogate key', [key.column], names);
  yield* unknownNames('identity column', Object.keys({ ...key.identity, ...key.formerIdentity }), table.grain);
  const type = table.columns[key.column]?.type;
  if (type && type !== 'int' && type !== 'bigint') yield `surrogate key "${key.column}" must be int or bigint.`;
  if (table.grain.includes(key.column)) yield `the grain must be the natural key, not the surrogate "${key.column}".`;
}

function* foreignKeyProblems(model: ModelDefinition, table: TableDefinition): Problems {
  for (const key of foreignKeysOf(table)) {
    const referenced =
      model.tables.find((other) => other.name === key.table) ??
      model.sources.find(({ name }) => sourceRelation(name) === key.table);
    const role = `column "${key.column}": referenced`;
    const { referenceSeverity: severity = 'error' } = table.columns[key.column] ?? {};
    yield* within(`column "${key.column}", references`, severityProblems({ severity }));
    if (referenced) yield* unknownNames(`${role} column`, [key.target], Object.keys(referenced.columns));
    else if (viewNames(model).includes(key.table))
      yield `column "${key.column}" references the view "${key.table}". Point it at a table.`;
    else yield* unknownNames(`${role} table`, [key.table], namesOf(model.tables));
  }
}

function* queryCheckProblems(model: ModelDefinition, check: Partial<RowCheck & Reconciliation>): Problems {
  const { failingRows, actual, expected } = check;
  yield* severityProblems(check);
  if (failingRows && (actual ?? expected))
    yield 'it has failingRows, so actual and expected would not be compared. Give them a check of their own.';
  if ('failingRows' in check ? !failingRows : !actual || !expected)
    yield 'it needs either failingRows, or actual and expected, or a column and a rule for it.';
  for (const sql of [failingRows, actual, expected]) if (sql) yield* referenceProblems(model, sql, { isCheck: true });
}

function* tableProblems(model: ModelDefinition, table: TableDefinition): Problems {
  const names = columnsOf(table).map(([name]) => name);
  if (!TABLE_KINDS.includes(table.kind)) yield `its kind must be one of: ${TABLE_KINDS.join(', ')}, view.`;
  if (table.name.startsWith('source_')) yield 'names that start with "source_" are kept for sources.';
  yield* columnProblems(table);
  yield* renamingProblems('column', columnsOf(table));
  if (table.grain === NO_GRAIN) {
    if (table.surrogateKey)
      yield "a surrogateKey needs a grain, by which each member keeps its key. Replace grain: 'none', or leave the key out.";
  } else if (!isList(table.grain) || table.grain.length === 0) {
    if (table.kind !== 'intermediate' || table.surrogateKey || !isList(table.grain))
      yield "has no grain. List the columns that make a row unique. If rows may repeat, write grain: 'none'.";
  } else {
    yield* unknownNames('grain column', table.grain, names);
    yield* keyProblems(table);
    for (const name of table.grain.filter((each) => table.columns[each]?.type.includes('map<')))
      yield `grain column "${name}" holds a map, which has no order to compare by.`;
  }
  yield* unknownNames('unknown member column', Object.keys(table.unknownMember ?? {}), names);
  yield* unknownNames('partition column', table.partitionBy ?? [], names);
  for (const name of table.partitionBy ?? []) {
    if (name.startsWith('_'))
      yield `partition column "${name}" must start with a letter, since Hive's readers skip a folder that starts with an underscore. Rename it in the SQL.`;
    if (!['string', 'int', 'bigint', 'date', undefined].includes(table.columns[name]?.type)) {
      yield `partition column "${name}" must be string, int, bigint or date.`;
    }
  }
  if (table.partitionBy?.length && table.partitionBy.length >= names.length) yield 'partitions by every column.';
  if (table.incremental && !table.partitionBy?.length)
    yield 'an incremental table needs partitionBy: its partitions are what it keeps or builds.';
  if (table.incremental && (table.unknownMember ?? surrogateKeyOf(table)?.formerIdentity))
    yield 'an incremental table can have neither an unknownMember nor a formerIdentity, which belong to no one slice.';
  yield* foreignKeyProblems(model, table);
  yield* referenceProblems(model, table.sql);
  for (const check of table.checks ?? []) {
    if (isColumnCheck(check)) {
      yield* within(`check of ${String(check.column)}`, columnCheckProblems(table, check));
      continue;
    }
    yield* within(`check "${check.name}"`, queryCheckProblems(model, check));
  }
}

function* cycleProblems(model: ModelDefinition): Problems {
  const done = new Set<string>();
  function* visit(name: string, path: readonly string[]): Problems {
    if (path.includes(name)) {
      yield `${viewNames(model).includes(name) ? 'views' : 'tables'} depend on each other in a cycle: ${[...path.slice(path.indexOf(name)), name].join(' -> ')}.`;
      return;
    }
    const table = model.tables.find((candidate) => candidate.name === name);
    const view = model.views?.find((candidate) => candidate.name === name);
    if (done.has(name)) return;
    const dependencies = table ? dependenciesOrNone(table) : view && readsOf(view);
    for (const dependency of dependencies ?? []) yield* visit(dependency, [...path, name]);
    done.add(name);
  }
  for (const name of [...namesOf(model.tables), ...viewNames(model)]) yield* visit(name, []);
}

function dependenciesOrNone(table: TableDefinition): string[] {
  try {
    return dependenciesOf(table);
  } catch {
    // SQL that does not render is reported with its table.
    return [];
  }
}

export function* modelProblems(model: ModelDefinition): Problems {
  if (!MODEL_NAME.test(model.name)) yield 'its name must be lower-case letters, digits, "-" and "_".';
  if (publishedTables(model).length === 0) yield 'it has no table to publish.';
  yield* namingProblems('source', namesOf(model.sources));
  yield* namingProblems('table', namesOf(model.tables));
  yield* renamingProblems(
    'table',
    model.tables.map((table) => [table.name, table]),
  );
  for (const source of model.sources) yield* within(`source ${source.name}`, sourceProblems(source));
  for (const table of model.tables) yield* within(`table ${table.name}`, tableProblems(model, table));
  yield* namingProblems('view', viewNames(model));
  for (const view of model.views ?? []) yield* within(`view ${view.name}`, viewProblems(model, view));
  for (const { name } of model.sources.filter(({ publishedBy }) => publishedBy === model.name))
    yield `source ${name}: a model cannot read what it publishes.`;
  yield* cycleProblems(model);
  yield* noticeProblems(model);
  for (const { name, sql } of model.metrics ?? []) yield* within(`metric "${name}"`, referenceProblems(model, sql));
  for (const { name, sql, chart, coverage } of model.questions ?? []) {
    const isComplete = typeof sql === 'string' && typeof coverage?.sql === 'string' && isRecord(chart?.y);
    if (!isComplete) yield `question ${name}: it needs "sql", "chart: { kind, x, y }" and "coverage: { sql, unit }".`;
  }
  for (const { name, equalsRowsOf } of model.sanity ?? []) {
    const counted = equalsRowsOf === undefined ? [] : [equalsRowsOf];
    if (counted.some((each) => viewNames(model).includes(each)))
      yield `sanity query "${name}": equalsRowsOf names the view "${equalsRowsOf}", which stores no rows. Name a table.`;
    else yield* within(`sanity query "${name}"`, unknownNames('table', counted, namesOf(publishedTables(model))));
  }
}

/** Throws one error with everything that is wrong in a model's definition. */
export function assertValidModel(model: ModelDefinition): void {
  failOnProblems('configuration', `Model ${model.name} is not valid`, [...modelProblems(model)]);
}

/** What keeps DuckDB from saying what each table's SQL returns. */
export function outlineProblems(model: ModelDefinition): string[] {
  return [
    ...namingProblems('source', namesOf(model.sources)),
    ...namingProblems('table', namesOf(model.tables)),
    ...model.sources.flatMap((source) => [...within(`source ${source.name}`, sourceProblems(source))]),
    ...model.tables.flatMap((table) => [
      ...within(`table ${table.name}`, typeProblems(columnsOf(table).filter(([, { type }]) => type !== undefined))),
      ...within(`table ${table.name}`, referenceProblems(model, table.sql)),
    ]),
    ...cycleProblems(model),
  ];
}
