import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import { checksOf } from './checks/table-checks';
import type { ModelDefinition, TableDefinition } from './definitions';
import { formerNamesOf, type Inputs, mergeInputs, renderSql } from './plan';
import { readsOf, viewNames } from './views';

/** A symbol, since it is no option that a user can write. */
export const LEFT_OUT = Symbol('left out');

export interface PartOfModel extends ModelDefinition {
  /** The names of the whole model's other tables and views. They are not built, but neither are they removed. */
  readonly [LEFT_OUT]?: readonly { readonly name: string; readonly formerNames: readonly string[] }[];
}

/** A model of one table or view, and of all that it takes to build and check it. */
export function partOfModel(model: ModelDefinition, only: string): PartOfModel {
  const names = [...model.tables.map(({ name }) => name), ...viewNames(model)];
  if (!names.includes(only))
    throw new RefineryError(
      'configuration',
      `${model.name} has no table "${only}".${didYouMean(only, names)} Tables: ${names.join(', ')}.`,
    );
  const inputsOf = (table: TableDefinition): Inputs =>
    mergeInputs(
      [table.sql, ...checksOf(model, table).map(({ failingRows }) => failingRows)].map((sql) => renderSql(sql)),
    );
  const [tables, sources] = [new Set([only]), new Set<string>()];
  const { views = [] } = model;
  for (const name of tables) {
    const view = views.find((each) => each.name === name);
    if (view) {
      for (const input of readsOf(view)) tables.add(input);
      continue;
    }
    const inputs = inputsOf(model.tables[names.indexOf(name)] as TableDefinition);
    for (const table of [...inputs.tables, ...inputs.previous]) tables.add(table);
    for (const source of inputs.sources) sources.add(source);
  }
  return {
    name: model.name,
    ...(model.notices && { notices: model.notices }),
    sources: model.sources.filter(({ name }) => sources.has(name)),
    tables: model.tables.filter(({ name }) => tables.has(name)),
    ...(viewNames(model).includes(only) && { views: views.filter(({ name }) => tables.has(name)) }),
    [LEFT_OUT]: [...model.tables, ...views.map(({ name }) => ({ name, renamedFrom: [] }))]
      .filter(({ name }) => !tables.has(name))
      .map((table) => ({ name: table.name, formerNames: formerNamesOf(table) })),
  };
}
