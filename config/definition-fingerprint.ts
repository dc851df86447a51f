import { fingerprint } from '../common/fingerprint';
import { isPattern } from '../common/names';
import type { ModelDefinition, Sql, TableDefinition } from '../modeling/definitions';
import { asDeclared } from '../modeling/inherited';
import { columnsOf, renderSql } from '../modeling/plan';

/** Renders the SQL in one fixed dialect, so that the engine does not matter. What a column inherits counts where it is declared. */
export function definitionFingerprint(definition: object): string {
  return fingerprint(
    JSON.stringify(definition, (_, value: unknown) =>
      typeof value === 'function' ? renderSql(value as Sql).text : isPattern(value) ? String(value) : asDeclared(value),
    ),
  );
}

/** Covers what decides a table's rows and files. Descriptions and checks do not, so editing those builds nothing. */
export function rowsFingerprint(table: TableDefinition): string {
  return definitionFingerprint({
    name: table.name,
    renamedFrom: table.renamedFrom,
    isIntermediate: table.kind === 'intermediate',
    columns: columnsOf(table).map(([name, { type, renamedFrom }]) => ({ name, type, renamedFrom })),
    // Without a surrogate key, a grain is only a check.
    keys: table.surrogateKey && { grain: table.grain, surrogateKey: table.surrogateKey },
    unknownMember: table.unknownMember,
    partitionBy: table.partitionBy,
    incremental: table.incremental === true,
    sql: table.sql,
  });
}

/** The same for a command and a worker whose projects define the model alike. */
export function modelFingerprint(model: ModelDefinition): string {
  return definitionFingerprint({ ...model, sample: undefined });
}
