import type { Dialect } from '../../modeling';

const ALWAYS_TRUE: Record<Dialect['engine'], string> = { duckdb: 'true', spark: 'rand() >= 0' };

/**
 * A condition that always holds, for a costly named query that several others read. Spark computes such a query again
 * for each reader, unless it has something random in it.
 */
export function computedOnce(fn: Dialect): string {
  return ALWAYS_TRUE[fn.engine];
}
