// A release stores its views as DuckDB renders them, so only DuckDB is given them.
import type { ViewRecord } from '../lake/releases/manifest';
import { duckdbDialect as fn } from '../modeling/dialects/duckdb';
import type { Step } from '../modeling/job';

export type Views = Readonly<Record<string, ViewRecord>>;

/** These names, and all the tables and views that the views among them read. */
export function withViewInputs(views: Views, names: readonly string[]): string[] {
  const all = new Set(names);
  for (const name of all) for (const input of views[name]?.reads ?? []) all.add(input);
  return [...all];
}

/** Steps that offer the views among these names, in their recorded types. They go after the steps of the tables. */
export function viewRelations(views: Views, names: readonly string[]): Step[] {
  return Object.entries(views)
    .filter(([name]) => names.includes(name))
    .map(([name, { columns, sql }]) => {
      const items = columns.map(
        (each) => `${fn.cast(fn.identifier(each.name), each.type)} as ${fn.identifier(each.name)}`,
      );
      return { kind: 'view', name, sql: `select ${items.join(', ')} from (${sql}) as view_rows` };
    });
}
