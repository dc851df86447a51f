import { type Columns, declaredColumns, emptyRelation } from '../engines/relations';
import { declaredChecks } from '../modeling/checks/table-checks';
import type { ModelDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import { versionColumns, type VersionsInput, versionsRelation } from '../modeling/history';
import type { Step } from '../modeling/job';
import { type Inputs, renderSql, sourceRelation } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';

/** Views with the columns of these inputs, and no rows. */
export function emptyInputs(
  model: ModelDefinition,
  { sources, tables, versions }: Inputs,
  fn: Dialect,
): (Step & { kind: 'view' })[] {
  const view = (name: string, columns: Columns): Step & { kind: 'view' } =>
    emptyRelation(name, declaredColumns(columns), fn);
  return [
    ...model.sources
      .filter(({ name }) => sources.includes(name))
      .flatMap((source) => [
        view(sourceRelation(source.name), source.columns),
        ...versions
          .filter((each) => each.source === source.name)
          .map((each) => view(versionsRelation(each), versionColumns(source))),
      ]),
    ...model.tables.filter(({ name }) => tables.includes(name)).map(({ name, columns }) => view(name, columns)),
  ];
}

/** The columns of a source, a table or a source's versions, by the name that SQL has for it. */
export function columnsOfInput(model: ModelDefinition, relation: string): Columns {
  const source = sourceOfInput(model, relation);
  if (!source) return model.tables.find(({ name }) => name === relation)?.columns ?? {};
  return relation === sourceRelation(source.name) ? source.columns : versionColumns(source);
}

export function versionsOfInput(model: ModelDefinition, relation: string): VersionsInput | undefined {
  const queries = model.tables.flatMap((table) => [
    table.sql,
    ...declaredChecks(table).map(({ failingRows }) => failingRows),
  ]);
  return relation.startsWith('versions__')
    ? queries.flatMap((sql) => renderSql(sql).versions).find((each) => versionsRelation(each) === relation)
    : undefined;
}

export function sourceOfInput(model: ModelDefinition, relation: string): SourceDefinition | undefined {
  const versioned = versionsOfInput(model, relation)?.source;
  return model.sources.find(({ name }) => name === versioned || sourceRelation(name) === relation);
}
