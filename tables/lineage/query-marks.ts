// Which columns of a query, such as a check or a question, come from marked ones.
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, Question } from '../../modeling/definitions';
import { hasMarks, isMarked } from '../../modeling/marks';
import { type Inputs, previousRelation, type RenderedSql, renderSql, tablesMentioned } from '../../modeling/plan';
import type { ColumnInput } from './lineage';
import { queryLineage, withViewsAsTables } from './model-lineage';

export function readsMarks(model: ModelDefinition, { sources, tables, previous }: Inputs): boolean {
  return [
    ...model.sources.filter(({ name }) => sources.includes(name)),
    ...withViewsAsTables(model).tables.filter(({ name }) => tables.includes(name) || previous.includes(name)),
  ].some(hasMarks);
}

/** Says whether the query's column at a position is marked. Where lineage cannot tell, all are. Undefined if none is. */
export async function marksOfQuery(
  duckdb: Engine,
  model: ModelDefinition,
  query: RenderedSql,
): Promise<((position: number) => boolean) | undefined> {
  if (!readsMarks(model, query)) return undefined;
  const { sources, tables } = withViewsAsTables(model);
  const passesMark = ({ from, name, column, kind, isCounted }: ColumnInput): boolean => {
    const owner =
      from === 'source'
        ? sources.find((each) => each.name === name)
        : tables.find((each) => [each.name, previousRelation(each.name)].includes(name));
    return kind === 'direct' && !isCounted && (!owner || isMarked(owner.columns[column]));
  };
  const marked = (await queryLineage(duckdb, model, query))?.map((inputs) => inputs.some(passesMark));
  return marked?.includes(true) === false ? undefined : (position) => marked?.[position] ?? true;
}

/** The same, for the columns of a question's answer. */
export function marksOfAnswer(
  duckdb: Engine,
  model: ModelDefinition,
  { sql }: Question,
): ReturnType<typeof marksOfQuery> {
  const names = withViewsAsTables(model).tables.map(({ name }) => name);
  return marksOfQuery(duckdb, model, { ...renderSql(() => sql), tables: tablesMentioned(sql, names) });
}
