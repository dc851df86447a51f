import { type Columns, declaredColumns, emptyRelation } from '../engines/relations';
import { declaredChecks } from '../modeling/checks/table-checks';
import type { ModelDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import { versionColumns, type VersionsInput, versionsRelation } from '../modeling/history';
import type { Step } from '../modeling/job';
import { type Inputs, previousRelation, renderSql, sourceRelation } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';

type View = Step & { kind: 'view' };

/** Views with the columns of these inputs, and no rows. */
export function emptyInputs(
  model: ModelDefinition,
  { sources, tables, versions, previous }: Inputs,
  fn: Dialect,
): View[] {
  const emptyView = (name: string, columns: Columns): View => emptyRelation(name, declaredColumns(columns), fn);
  const views: View[] = [];
  for (const source of model.sources.filter(({ name }) => sources.includes(name))) {
    views.push(emptyView(sourceRelation(source.name), source.columns));
    for (const input of versions.filter((each) => each.source === source.name))
      views.push(emptyView(versionsRelation(input), versionColumns(source)));
  }
  for (const table of [...model.tables, ...(model.views ?? [])].filter(({ name }) => tables.includes(name)))
    views.push(emptyView(table.name, table.columns));
  for (const table of model.tables.filter(({ name }) => previous.includes(name)))
    views.push(emptyView(previousRelation(table.name), table.columns));
  return views;
}

/** The columns of a source, a table or a source's versions, by the name that SQL has for it. */
export function columnsOfInput(model: ModelDefinition, relation: string): Columns {
  const source = sourceOfInput(model, relation);
  if (!source) return [...model.tables, ...(model.views ?? [])].find(({ name }) => name === relation)?.columns ?? {};
  return relation === sourceRelation(source.name) ? source.columns : versionColumns(source);
}

/** The call of `versions(...)` that a relation stands for, if it stands for one. */
export function versionsOfInput(model: ModelDefinition, relation: string): VersionsInput | undefined {
  if (!relation.startsWith('versions__')) return undefined;
  const queries = model.tables.flatMap((table) => [
    table.sql,
    ...declaredChecks(table).map(({ failingRows }) => failingRows),
  ]);
  return queries.flatMap((sql) => renderSql(sql).versions).find((each) => versionsRelation(each) === relation);
}

/** The source whose rows or versions a relation holds. Undefined for a table. */
export function sourceOfInput(model: ModelDefinition, relation: string): SourceDefinition | undefined {
  const versioned = versionsOfInput(model, relation)?.source;
  return model.sources.find(({ name }) => name === versioned || sourceRelation(name) === relation);
}
