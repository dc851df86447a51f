import { definitionFingerprint } from '../config/definition-fingerprint';
import type { TableDefinition } from '../modeling/definitions';

export { modelFingerprint } from '../config/definition-fingerprint';

/** Covers a table's SQL, columns, keys and checks. */
export function tableDefinitionFingerprint(table: TableDefinition): string {
  return definitionFingerprint(table);
}
