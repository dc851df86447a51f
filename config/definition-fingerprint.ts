import { fingerprint } from '../common/fingerprint';
import { isPattern } from '../common/names';
import type { ModelDefinition, Sql } from '../modeling/definitions';
import { renderSql } from '../modeling/plan';

/** Renders the SQL in one fixed dialect, so that the engine does not matter. */
export function definitionFingerprint(definition: object): string {
  return fingerprint(
    JSON.stringify(definition, (_, value: unknown) =>
      typeof value === 'function' ? renderSql(value as Sql).text : isPattern(value) ? String(value) : value,
    ),
  );
}

/** The same for a command and a worker whose projects define the model alike. */
export function modelFingerprint(model: ModelDefinition): string {
  return definitionFingerprint({ ...model, sample: undefined });
}
