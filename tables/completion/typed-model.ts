// Gives a model's tables their columns, and goes on past a mistake, so that one round finds all that can be found.
import { DuckDbDatabase } from '../../engines/duckdb/database';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import type { Engine } from '../../engines/engine';
import { FolderStore } from '../../lake/stores/folder-store';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { foreignKeysOf } from '../../modeling/plan';
import { modelProblems, outlineProblems } from '../../modeling/validity/model-problems';
import { viewNames } from '../../modeling/views';
import { furtherSqlProblems, hasKnownInputs } from '../bind-model';
import { inferColumns, isSettled } from './inferred-columns';
import { inferViews } from './typed-views';

export interface TypedModel {
  /** Whole only if there are no problems. */
  readonly model: ModelDefinition;
  readonly problems: readonly string[];
}

/** It reads no rows. Models that are loaded together share its process, which then ends by itself. */
const database = new DuckDbDatabase({ threads: 1, idleSeconds: 3 });

/** An engine for SQL that is only looked at. Its process starts with the first query. */
export function bindingEngine(): Engine {
  return new DuckDbEngine(database, new FolderStore());
}

/** Infers each table once those that it reads have their columns. A table with a mistake stays untyped, as do its readers. */
async function inferTables(engine: Engine, outline: ModelDefinition): Promise<TypedModel & { untyped: Set<string> }> {
  const problems = outlineProblems(outline);
  const isOutlineValid = problems.length === 0;
  const untyped = new Set(outline.tables.filter((table) => !isSettled(table)).map(({ name }) => name));
  const waiting = new Set(outline.tables.filter(({ name }) => untyped.has(name)));
  for (const name of viewNames(outline)) untyped.add(name);
  let model = outline;
  let waitedBefore: number;
  do {
    waitedBefore = waiting.size;
    for (const table of waiting) {
      try {
        if (!hasKnownInputs(model, table.sql, untyped)) continue;
        waiting.delete(table);
        const { columns, problems: found } = await inferColumns(engine, model, table);
        problems.push(...found);
        if (found.length > 0) continue;
        untyped.delete(table.name);
        model = { ...model, tables: model.tables.map((each) => (each === table ? { ...table, columns } : each)) };
      } catch (error) {
        // SQL that does not render, or reads a type that does not exist, is among the outline's problems.
        if (isOutlineValid) throw error;
      }
    }
  } while (waiting.size < waitedBefore);
  const ofViews = await inferViews(engine, model, untyped).catch((error: unknown) => {
    if (isOutlineValid) throw error;
    return { model, problems: [] };
  });
  return { model: ofViews.model, problems: [...problems, ...ofViews.problems], untyped };
}

/** The problems of a model's definition, but for those that only follow from not knowing the columns of some tables. */
function definitionProblems(model: ModelDefinition, untyped: ReadonlySet<string>): string[] {
  const keys = model.tables.flatMap(foreignKeysOf);
  const standIn = ({ name, kind, sql }: TableDefinition): TableDefinition => {
    const targets = keys.filter(({ table }) => table === name).map(({ target }) => target);
    const grain = [...new Set(['id', ...targets])];
    return { name, kind, sql, grain, columns: Object.fromEntries(grain.map((each) => [each, { type: 'int' }])) };
  };
  const tables = model.tables.map((table) => (untyped.has(table.name) ? standIn(table) : table));
  return [...modelProblems({ ...model, tables })];
}

/** `known` are the problems that were found before. */
export async function typedModel(outline: ModelDefinition, known: readonly string[]): Promise<TypedModel> {
  const isWhole = outline.tables.every(isSettled) && !outline.views;
  if (isWhole && known.length === 0 && [...modelProblems(outline)].length === 0)
    return { model: outline, problems: [] };
  const engine = bindingEngine();
  const { model, untyped, problems: ofColumns } = await inferTables(engine, outline);
  const problems = [...known, ...ofColumns, ...definitionProblems(model, untyped)];
  if (problems.length > 0) problems.push(...(await furtherSqlProblems(engine, model, untyped)));
  return { model, problems: [...new Set(problems)] };
}
