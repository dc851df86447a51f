import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { ResultSet } from '../../modeling/job';
import { tablesMentioned } from '../../modeling/plan';
import type { Connection } from './duckdb-process';

/**
 * The views of one job. DuckDB plans a view, and all below it, each time that one is created, which for a small lake
 * takes longer than the work. So they are kept as text, and put into the statements that read them.
 */
export class LazyViews {
  private readonly definitions = new Map<string, string>();
  private readonly created = new Set<string>();

  constructor(private readonly connection: Connection) {}

  define(name: string, sql: string): undefined {
    this.definitions.set(name, sql);
  }

  /** A query with the views that it reads written out. The order of its rows is not kept. */
  inline(sql: string, before: readonly string[] = [...this.definitions.keys()]): string {
    const needed = new Set(tablesMentioned(sql, before));
    for (const name of before.toReversed()) {
      if (needed.has(name))
        for (const other of tablesMentioned(this.definitions.get(name) ?? '', before.slice(0, before.indexOf(name))))
          needed.add(other);
    }
    const views = before
      .filter((name) => needed.has(name))
      .map((name) => `${fn.identifier(name)} as not materialized (${this.definitions.get(name)}\n)`);
    return views.length === 0 ? sql : `with ${views.join(',\n')}\nselect * from (${sql}\n)`;
  }

  /** Runs any statement untouched, after creating the views that it names. */
  async executeAsWritten(sql: string): Promise<ResultSet> {
    const names = [...this.definitions.keys()];
    const named = tablesMentioned(sql, names);
    for (const name of named.filter((each) => !this.created.has(each))) {
      this.created.add(name);
      await this.execute(
        `create temp view ${fn.identifier(name)} as ${this.inline(this.definitions.get(name) ?? '', names.slice(0, names.indexOf(name)))}`,
      );
    }
    return this.execute(sql);
  }

  execute(sql: string): Promise<ResultSet> {
    return this.connection.execute(sql);
  }
}
