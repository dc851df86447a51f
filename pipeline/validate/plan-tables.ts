// Decides which tables a run builds, by comparing their definitions and inputs with those of the last release.
import { fingerprint } from '../../common/fingerprint';
import { definitionFingerprint, rowsFingerprint } from '../../config/definition-fingerprint';
import { runDateOf } from '../../config/run-settings';
import { tableFormat } from '../../lake/formats/table-format';
import { earlierName, type Manifest, type TableRecord, type Volatility } from '../../lake/releases/manifest';
import type { TablePlan } from '../../lake/releases/run-documents';
import type { SourceRecord } from '../../lake/releases/source-record';
import { declaredChecks } from '../../modeling/checks/table-checks';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { buildOrder, formerNamesOf, mergeInputs, renderSql, surrogateKeyOf, usesRunDate } from '../../modeling/plan';
import { emptyInputs } from '../../tables/empty-inputs';
import type { Run } from '../../workflows/activity-contract';

/** Covers all that binding a table depends on: its whole definition, and the columns and types of what it reads. */
export function declarationOf(model: ModelDefinition, table: TableDefinition): string {
  const queries = [table.sql, ...declaredChecks(table).map(({ failingRows }) => failingRows)];
  const inputs = mergeInputs(queries.map((sql) => renderSql(sql)));
  return fingerprint(definitionFingerprint(table), emptyInputs(model, inputs, duckdbDialect));
}

export interface PlanOptions {
  readonly run: Run;
  /** The tables of the last release whose files are not as they were written. */
  readonly damaged: readonly string[];
  /** Of the tables that the last release has not analysed in their present form. */
  readonly volatility: ReadonlyMap<string, Volatility>;
}

/** Why the last version of a table cannot be kept, even if its rows came out the same. */
function reasonToReplace(
  table: TableDefinition,
  definition: string,
  last: Manifest | undefined,
  { run: { settings }, damaged }: PlanOptions,
): string | undefined {
  const earlier = last?.tables[table.name];
  if (!earlier) {
    const formerName = earlierName(last, table.name, formerNamesOf(table));
    if (formerName !== undefined) return `renamed from ${formerName}`;
    return last ? 'new table' : 'first build';
  }
  const format = tableFormat(settings.tableFormat);
  if (settings.force) return 'forced';
  if (table.kind !== 'intermediate' && !format.isFormatOf(earlier)) return `the table format is now ${format.name}`;
  if (earlier.definition !== definition) return 'its definition changed';
  return damaged.includes(table.name) ? 'its files were changed or removed' : undefined;
}

/** The plan of every table. One that has a `reason` is built. */
export function planTables(
  model: ModelDefinition,
  sources: Readonly<Record<string, SourceRecord>>,
  last: Manifest | undefined,
  options: PlanOptions,
): Record<string, TablePlan> {
  const plans: Record<string, TablePlan> = {};
  const keyedTables = new Set(model.tables.filter(surrogateKeyOf).map(({ name }) => name));

  const planOf = (table: TableDefinition): TablePlan => {
    const earlier: TableRecord | undefined = last?.tables[table.name];
    const inputs = renderSql(table.sql);
    const definition = rowsFingerprint(table);
    const volatility = options.volatility.get(table.name) ?? earlier?.volatility;
    const runDate = usesRunDate(table.sql) ? runDateOf(options.run) : undefined;
    const moment = volatility?.sql ? options.run.release : runDate;
    const tableFingerprint = fingerprint(
      definition,
      inputs.sources.map((name) => sources[name]?.fingerprint),
      inputs.tables.map((name) => plans[name]?.fingerprint),
      moment,
    );

    const changedSources = inputs.sources.filter(
      (name) => sources[name]?.fingerprint !== last?.sources[name]?.fingerprint,
    );
    const changedTables = inputs.tables.filter((name) => plans[name]?.fingerprint !== last?.tables[name]?.fingerprint);
    const builtTables = inputs.tables.filter((name) => plans[name]?.reason !== undefined);
    const reasonInInputs = (): string | undefined => {
      if (volatility?.sql) return `its SQL ${volatility.sql}, so it is built every time`;
      const changed = [...changedSources.map((name) => `source ${name}`), ...changedTables];
      if (earlier?.fingerprint !== tableFingerprint) return `${changed.join(', ') || 'runDate'} changed`;
      // A table that is built again may give other keys, if its own were lost.
      const keyedInput = builtTables.find((name) => keyedTables.has(name));
      return keyedInput === undefined ? undefined : `${keyedInput} is built again`;
    };

    const replacement = reasonToReplace(table, definition, last, options);
    const hasOwnCause = replacement !== undefined || moment !== undefined || changedSources.length > 0;
    return {
      definition,
      declaration: declarationOf(model, table),
      fingerprint: tableFingerprint,
      volatility,
      reason: replacement ?? reasonInInputs(),
      canReuseIfUnchanged: replacement === undefined,
      builtBecauseOf: hasOwnCause ? undefined : builtTables,
    };
  };

  for (const table of buildOrder(model)) plans[table.name] = planOf(table);
  return plans;
}
