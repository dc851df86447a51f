// Compares identifiers with hashes of the forgotten, in DuckDB's SQL.
// An error echoes the statement that failed, so the secret key stands only in a view that reads nothing.
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { Step } from '../../modeling/job';

export const HASH_KEY_SQL = '(select _key from _list_0 limit 1)';

/** The step that must run before any other SQL of this file. A job with several lists numbers them from 0. */
export function hashListStep(key: string, hashes: readonly string[], listIndex = 0): Step {
  const sql = `select ${fn.literal(key)} as _key, unnest(string_split(${fn.literal(hashes.join(','))}, ',')) as _hash`;
  return { kind: 'view', name: `_list_${listIndex}`, sql };
}

/** What `identifierHash` gives for the value of an expression. */
export function identifierHashSql(value: string): string {
  return `sha256(${HASH_KEY_SQL} || ${fn.trim(fn.cast(value, 'string'))})`;
}

/** A condition that holds if the hash of an expression's value is on the list. It is never null. */
export function isListedSql(value: string, listIndex = 0): string {
  return `coalesce(${identifierHashSql(value)} in (select _hash from _list_${listIndex}), false)`;
}
