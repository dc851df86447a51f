import type { ModelDefinition } from '../modeling/definitions';
import { dependenciesOf, renderSql } from '../modeling/plan';

/** The sources that a table is built from, directly or through other tables. Undefined if the model has no such table. */
export function sourcesBehind(model: ModelDefinition, name: string): Set<string> | undefined {
  const tables = new Map(model.tables.map((table) => [table.name, table]));
  if (!tables.has(name)) return undefined;
  const reached = new Set([name]);
  const sources = new Set<string>();
  for (const each of reached) {
    const table = tables.get(each);
    if (!table) continue;
    for (const source of renderSql(table.sql).sources) sources.add(source);
    for (const dependency of dependenciesOf(table)) reached.add(dependency);
  }
  return sources;
}
