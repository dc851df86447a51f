// Where a column comes from or goes to, across a project's models.
import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import type { Project } from '../config/project';
import type { ModelDefinition } from '../modeling/definitions';
import type { ModelInput } from '../modeling/inputs';
import { sourceRelation } from '../modeling/plan';
import { completeModel } from '../tables/completion/complete-model';
import { bindingEngine } from '../tables/completion/typed-model';
import { modelLineage, withViewsAsTables } from '../tables/lineage/model-lineage';
import { type ColumnPlace, LineageGraph, type ReachedColumn, type TracedModel } from '../tables/lineage/trace';

export type Direction = 'upstream' | 'downstream';

export interface Trace {
  readonly start: ColumnPlace;
  readonly reached: readonly ReachedColumn[];
  /** The columns on the way whose step back cannot be told. */
  readonly unknown: readonly (ColumnPlace & { readonly reason: string })[];
}

/** A table beats a source of its name, which `source_<name>` then stands for. */
function findColumn(model: ModelDefinition, wanted: string): ColumnPlace {
  const owners = [
    ...withViewsAsTables(model).tables.map((table) => ({ ...table, from: 'table' as const })),
    ...model.sources.map((source) => ({ ...source, from: 'source' as const })),
  ];
  const refuse = (message: string): never => {
    throw new RefineryError('configuration', message);
  };
  const [, given = '', column = ''] =
    /^([^.]+)\.(.+)$/.exec(wanted) ?? refuse(`"${wanted}" is not a column. Write it as table.column or source.column.`);
  const named = owners.filter(
    ({ from, name }) => name === given || (from === 'source' && sourceRelation(name) === given),
  );
  if (named.length === 0) {
    const names = [...new Set(owners.map(({ name }) => name))];
    refuse(
      `${model.name} has no table, view or source "${given}".${didYouMean(given, names)} It has: ${names.join(', ')}.`,
    );
  }
  const known = [...new Set(named.flatMap(({ columns }) => Object.keys(columns)))];
  const { from, name } =
    named.find(({ columns }) => Object.hasOwn(columns, column)) ??
    refuse(`${given} has no column "${column}".${didYouMean(column, known)} Columns: ${known.join(', ')}.`);
  return { model: model.name, from, name, column };
}

/** A model, and all that it reads from or that read from it. No other is loaded, so their mistakes do not matter. */
function linkedModels(project: Project, start: ModelInput, direction: Direction): ModelInput[] {
  const ownersOf = ({ sources }: ModelInput): ModelInput[] =>
    sources.flatMap(({ publishedBy: owner }) =>
      typeof owner === 'object' ? owner : project.models.filter(({ name }) => name === owner),
    );
  const readersOf = (model: ModelInput): ModelInput[] =>
    project.models.filter((other) => ownersOf(other).some(({ name }) => name === model.name));
  const linked = new Map([[start.name, start]]);
  for (const model of linked.values())
    for (const next of direction === 'upstream' ? ownersOf(model) : readersOf(model))
      if (!linked.has(next.name)) linked.set(next.name, next);
  return [...linked.values()];
}

async function traced(input: ModelInput): Promise<TracedModel> {
  const model = await completeModel(input);
  return { model, lineage: await modelLineage(bindingEngine(), model) };
}

/** `column` is `table.column` or `source.column`. */
export async function traceColumn(
  project: Project,
  name: string,
  column: string,
  direction: Direction,
): Promise<Trace> {
  const input = project.model(name);
  const start = findColumn(await completeModel(input), column);
  const graph = new LineageGraph(await Promise.all(linkedModels(project, input, direction).map(traced)));
  const reached = graph[direction](start);
  const unknown = [...(direction === 'upstream' ? [start] : []), ...reached].flatMap((place) => {
    const reason = graph.unknownAt(place);
    return reason === undefined ? [] : { ...place, reason };
  });
  return { start, reached, unknown };
}
