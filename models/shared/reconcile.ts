import type { Reconciliation, Sql } from '../../modeling';

/** Checks that an aggregate over a table, such as `sum(receita)`, equals a figure worked out from the sources. */
export function reconcile(name: string, tableName: string, aggregate: string, expected: Sql): Reconciliation {
  return { name, actual: ({ table }) => `select ${aggregate} from ${table(tableName)}`, expected };
}
