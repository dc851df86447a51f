// Tells which changes build all of an incremental table.
import { type Notice, notice } from '../../common/notices';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { Proof } from './proof';
import { describeInput, proveIncremental } from './prove-table';

function messagesOf({ name, partitionBy = [] }: TableDefinition, { sliced, lookups, windows }: Proof): string[] {
  const unkeyed = lookups.filter(({ joinedFrom }) => !joinedFrom);
  const messages = [...new Map(unkeyed.map(({ relation, why }) => [relation, why]))].map(
    ([relation, why]) =>
      `Any change to ${describeInput(relation)} builds every slice of table ${name}, because ${why}.`,
  );
  const endless = windows.flat().find(({ above }) => above === null);
  if (!endless) return messages;
  const inputs = sliced.map(({ relation }) => describeInput(relation)).join(' or ');
  const column = partitionBy[endless.column];
  return [
    ...messages,
    `Rows with the newest ${column} in ${inputs} build every slice of table ${name}, because a window may read any later ${column}. A "range" frame with two ends sets a limit.`,
  ];
}

/** `target` is the dialect of the engine that runs the tables' SQL. */
export async function everySliceNotices(duckdb: Engine, model: ModelDefinition, target: Dialect): Promise<Notice[]> {
  const notices: Notice[] = [];
  for (const table of model.tables.filter(({ incremental }) => incremental)) {
    const messages = messagesOf(table, await proveIncremental(duckdb, model, table, target));
    notices.push(...messages.map((message) => notice('every-slice-built', message, { table: table.name })));
  }
  return notices;
}
