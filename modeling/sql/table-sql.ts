import type { TableDefinition } from '../definitions';
import type { Dialect } from '../dialects/dialect';
import { columnsOf, surrogateKeyOf } from '../plan';

/** The key of every unknown member that has a surrogate key. */
const UNKNOWN_KEY = 0;

/** Selects the declared columns of a relation with their declared types. */
export function typedSelect(table: TableDefinition, relation: string, fn: Dialect, omit?: string): string {
  const items = columnsOf(table)
    .filter(([name]) => name !== omit)
    .map(([name, { type }]) => `${fn.cast(fn.identifier(name), type)} as ${fn.identifier(name)}`);
  return `select ${items.join(', ')} from ${relation}`;
}

function unknownMemberCells(table: TableDefinition, fn: Dialect): [name: string, value: string][] {
  const key = surrogateKeyOf(table)?.column;
  return columnsOf(table).map(([name, { type }]) => [
    fn.identifier(name),
    fn.cast(fn.literal(name === key ? UNKNOWN_KEY : (table.unknownMember?.[name] ?? null)), type),
  ]);
}

/** The table as it is written: its members with their declared types, then the unknown member. */
export function finalSelect(table: TableDefinition, members: string, fn: Dialect): string {
  const select = typedSelect(table, members, fn);
  if (!table.unknownMember) return select;
  const values = unknownMemberCells(table, fn).map(([, value]) => value);
  return `${select} union all select ${values.join(', ')}`;
}

/** A condition that holds for every row but the unknown member. */
export function isRealMember(table: TableDefinition, fn: Dialect): string {
  if (!table.unknownMember) return 'true';
  const key = surrogateKeyOf(table);
  if (key) return `${fn.identifier(key.column)} <> ${UNKNOWN_KEY}`;
  const differences = unknownMemberCells(table, fn).map(([name, value]) => `(${name} is distinct from ${value})`);
  return `(${differences.join(' or ')})`;
}
