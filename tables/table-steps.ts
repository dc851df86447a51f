import type { TableDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Step } from '../modeling/job';
import { renderSql, surrogateKeyOf } from '../modeling/plan';
import { KeyAssignment } from '../modeling/sql/surrogate-keys';
import { finalSelect, typedSelect } from '../modeling/sql/table-sql';

/** The relation that `tableSteps` ends with. */
export const FINISHED_TABLE = '_finished';

export interface BuildOptions {
  readonly runDate?: string | undefined;
  /** The relation that holds the table's key map, if it has one. */
  readonly keyMap?: string | undefined;
  /** The highest key ever given, under any grain. */
  readonly highestUsed?: number | undefined;
}

/** Steps from a table's inputs to its rows as they are published: typed, keyed, and with the unknown member. */
export function tableSteps(
  table: TableDefinition,
  fn: Dialect,
  { keyMap, highestUsed = 0, runDate }: BuildOptions = {},
): Step[] {
  const key = surrogateKeyOf(table);
  const { text } = renderSql(table.sql, fn, runDate);
  const members = typedSelect(table, `(${text}) as model_rows`, fn, key?.column);
  const keySteps = key ? new KeyAssignment(table, key, fn).assign('_members', '_keyed', keyMap, highestUsed) : [];
  return [
    { kind: 'view', name: '_members', sql: members },
    ...keySteps,
    { kind: 'view', name: FINISHED_TABLE, sql: finalSelect(table, key ? '_keyed' : '_members', fn) },
  ];
}
