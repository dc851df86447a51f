import { type Columns, declaredColumns, emptyRelation } from '../engines/relations';
import type { ModelDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import { versionColumns, versionsRelation } from '../modeling/history';
import type { Step } from '../modeling/job';
import { type Inputs, sourceRelation } from '../modeling/plan';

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
