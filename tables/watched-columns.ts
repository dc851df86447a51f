// Which of a table's declared types may change a value, and the query that finds out.
import { changeCountSteps, columnsToWatch, type WatchedColumn } from '../engines/changed-values';
import { boundTypes } from '../engines/duckdb/bound-types';
import type { Engine } from '../engines/engine';
import type { ModelDefinition, TableDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Step } from '../modeling/job';
import { renderSql } from '../modeling/plan';
import { emptyInputs } from './empty-inputs';

export interface TableWatch {
  readonly columns: readonly WatchedColumn[];
  /** To run over the same inputs as the build. There are none if no value can change. */
  readonly steps: readonly Step[];
}

/** DuckDB binds the SQL, and `fn` is the dialect of the engine that builds the table. */
export async function watchTable(
  duckdb: Engine,
  model: ModelDefinition,
  table: TableDefinition,
  fn: Dialect,
  runDate: string | undefined,
): Promise<TableWatch> {
  const { text, ...inputs } = renderSql(table.sql, duckdb.dialect, runDate);
  const bound = await boundTypes(duckdb, emptyInputs(model, inputs, duckdb.dialect), text);
  const columns = columnsToWatch(table.columns, bound, fn);
  return { columns, steps: changeCountSteps(columns, renderSql(table.sql, fn, runDate).text) };
}
