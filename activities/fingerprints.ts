import { fingerprint } from '../lake/fingerprint';
import type { ModelDefinition, Sql, TableDefinition } from '../modeling/definitions';
import { renderSql } from '../modeling/plan';

/** A definition as plain data, with its SQL rendered in one fixed dialect so that the engine does not matter. */
function rendered(definition: object): string {
  return JSON.stringify(definition, (_, value: unknown) =>
    typeof value === 'function' ? renderSql(value as Sql).text : value,
  );
}

/** Covers a table's SQL, columns, keys and checks. */
export function tableDefinitionFingerprint(table: TableDefinition): string {
  return fingerprint(rendered(table));
}

export function modelFingerprint(model: ModelDefinition): string {
  return fingerprint(rendered({ ...model, sample: undefined }));
}
