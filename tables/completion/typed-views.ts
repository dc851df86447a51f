import type { Engine } from '../../engines/engine';
import type { ModelDefinition, ViewDefinition } from '../../modeling/definitions';
import { unknownNames } from '../../modeling/validity/problems';
import { viewProblems } from '../../modeling/validity/view-problems';
import { EXPAND, type Expandable } from '../../modeling/wide-view';
import { hasKnownInputs } from '../bind-model';
import { inferColumns } from './inferred-columns';

const spelling = (type: string): string => type.replaceAll(' ', '').toLowerCase();

/** A view is published as it is written, so a declared type casts nothing. It must be the one that the SQL gives. */
async function typedView(
  engine: Engine,
  model: ModelDefinition,
  view: ViewDefinition,
): Promise<{ view: ViewDefinition; problems: string[] }> {
  const untyped = Object.entries(view.columns).map(([name, column]) => [name, { ...column, type: undefined }]);
  const outline = { ...view, columns: Object.fromEntries(untyped) as ViewDefinition['columns'] };
  const { columns, problems } = await inferColumns(engine, model, { ...outline, kind: 'fact', grain: [] }, 'view');
  if (problems.length > 0) return { view, problems };
  const found = [...unknownNames('grain column', view.grain ?? [], Object.keys(columns))];
  for (const [name, { type }] of Object.entries(columns)) {
    const declared = view.columns[name]?.type ?? type;
    if (spelling(declared) !== spelling(type))
      found.push(
        `column "${name}" is declared ${declared}, but the SQL returns ${type}. Cast it in the SQL, or leave the type out.`,
      );
  }
  return { view: { ...view, columns }, problems: found.map((problem) => `view ${view.name}: ${problem}`) };
}

/** Gives each view its columns, and takes it out of `untyped`. A view with a mistake stays there, as do its readers. */
export async function inferViews(
  engine: Engine,
  outline: ModelDefinition,
  untyped: Set<string>,
): Promise<{ model: ModelDefinition; problems: string[] }> {
  const problems: string[] = [];
  let model = outline;
  for (const given of outline.views ?? []) {
    if ([...viewProblems(model, given)].length > 0 || !hasKnownInputs(model, given.sql, untyped)) continue;
    const expand = (given as Expandable)[EXPAND];
    // A wide view may reach any table, and one that has no columns by now has a mistake of its own.
    if (expand && model.tables.some(({ name }) => untyped.has(name))) continue;
    const whole = expand ? { ...expand(model.tables), name: given.name, description: given.description } : given;
    const { view, problems: found } = await typedView(engine, model, whole);
    problems.push(...found);
    if (found.length > 0) continue;
    untyped.delete(view.name);
    model = { ...model, views: model.views?.map((each) => (each === given ? view : each)) };
  }
  return { model, problems };
}
