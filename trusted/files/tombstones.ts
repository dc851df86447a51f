// Kafka follows a delete with a message that has no value. It is no change, and so no row.
import type { Dialect } from '../../modeling/dialects/dialect';
import type { SourceDefinition } from '../../modeling/sources';
import type { Layout } from './opened-file';

export function hasTombstones({ arrives }: SourceDefinition): boolean {
  return typeof arrives === 'object' ? 'changes' in arrives : arrives === 'debezium';
}

/** In JSON it is null, perhaps as the payload beside a schema. */
export function isTombstone(row: unknown): boolean {
  if (row === null) return true;
  const isEmpty = typeof row === 'object' && 'payload' in row && row.payload === null;
  return isEmpty && Object.keys(row).every((key) => key === 'schema' || key === 'payload');
}

/** In Parquet it is a row of nulls. Undefined if these files can have none. */
export function tombstoneTest(source: SourceDefinition, { fields }: Layout, fn: Dialect): string | undefined {
  const names = new Set(Object.values(fields).map(({ name }) => name));
  if (!hasTombstones(source) || names.size === 0) return undefined;
  return `(${[...names].map((name) => `${fn.identifier(name)} is null`).join(' and ')})`;
}
