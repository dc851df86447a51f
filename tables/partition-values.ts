import { RefineryError } from '../common/errors';
import { formatCount } from '../common/format';
import { LIMITS } from '../common/limits';
import type { TableDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import { internalSql } from '../modeling/dialects/internal-sql';

export function assertPartitionCount({ name, partitionBy = [] }: TableDefinition, count: number): void {
  if (count <= LIMITS.partitionsPerTable) return;
  throw new RefineryError(
    'model',
    `Table ${name} has ${formatCount(count)} partitions by ${partitionBy.join(', ')}, and the limit is ${formatCount(LIMITS.partitionsPerTable)}. Partition it by something coarser, such as a day or a month.`,
  );
}

/** A text partition column, which fails the query on a value that the engine would store as null. */
function guardedColumn(name: string, fn: Dialect): string {
  const internal = internalSql(fn);
  const column = fn.identifier(name);
  const refusals = internal.partitionValuesStoredAsNull.map((value) => {
    const message = `the partition column ${name} holds "${value}", which ${internal.engineTitle} would store as null. Give those rows another value, or null.`;
    return `when ${fn.literal(value)} then ${internal.fail(message)}`;
  });
  return `case ${column} ${refusals.join(' ')} else ${column} end as ${column}`;
}

/** A query of a table's rows in `relation`. It fails on a partition value that would not be read back as written. */
export function storableRows({ columns, partitionBy = [] }: TableDefinition, relation: string, fn: Dialect): string {
  const items = Object.entries(columns).map(([name, { type }]) =>
    type === 'string' && partitionBy.includes(name) ? guardedColumn(name, fn) : fn.identifier(name),
  );
  return `select ${items.join(', ')} from ${relation}`;
}
