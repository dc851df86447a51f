import type { ModelDefinition, ViewDefinition } from '../definitions';
import { renderSql, usesRunDate } from '../plan';
import { namingProblems, type Problems, renderProblem, typeProblems, unknownNames } from './problems';
import { viewNames } from '../views';

const ONLY_PUBLISHED = 'and a view reads only published tables and other views';

function* inputProblems(model: ModelDefinition, { sql }: ViewDefinition): Problems {
  const { sources, tables, previous } = renderSql(sql);
  const known = [...model.tables.map(({ name }) => name), ...viewNames(model)];
  const isSource = (name: string): boolean => !known.includes(name) && model.sources.some((each) => each.name === name);
  for (const name of new Set([...sources, ...tables.filter(isSource)]))
    yield `it reads the source "${name}", ${ONLY_PUBLISHED}. Build a table from the source, and read that.`;
  for (const name of tables.filter((each) => !isSource(each))) {
    if (model.tables.some((table) => table.name === name && table.kind === 'intermediate'))
      yield `it reads the intermediate table "${name}", ${ONLY_PUBLISHED}. Give that table another kind.`;
    yield* unknownNames('table', [name], known);
  }
  for (const name of previous) yield `previous('${name}') is only for a table's checks.`;
  if (usesRunDate(sql))
    yield 'it uses runDate, but a view runs when it is read. Use current_date, or put runDate in a column of a table.';
}

/** What is wrong in a view before its columns are known. */
export function* viewProblems(model: ModelDefinition, view: ViewDefinition): Problems {
  if (model.tables.some(({ name }) => name === view.name)) yield 'a table has the same name. Rename one of them.';
  if (String(view.name).startsWith('source_')) yield 'names that start with "source_" are kept for sources.';
  yield* namingProblems('column', Object.keys(view.columns));
  yield* typeProblems(Object.entries(view.columns).filter(([, { type }]) => type !== undefined));
  try {
    yield* inputProblems(model, view);
  } catch (error) {
    yield renderProblem(error);
  }
}
