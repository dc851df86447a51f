// Decides which tables a run builds, by comparing their definitions and inputs with those of the last release.
import { failOnProblems } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { didYouMean } from '../../common/names';
import { definitionFingerprint, rowsFingerprint } from '../../config/definition-fingerprint';
import { runDateOf } from '../../config/run-settings';
import { tableFormat } from '../../lake/formats/table-format';
import { earlierName, type Manifest, type TableRecord, type Volatility } from '../../lake/releases/manifest';
import type { TablePlan } from '../../lake/releases/run-state';
import type { SourceRecord } from '../../lake/releases/source-record';
import { declaredChecks } from '../../modeling/checks/table-checks';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { buildOrder, formerNamesOf, mergeInputs, renderSql, surrogateKeyOf } from '../../modeling/plan';
import { runDateMark } from '../../tables/analysis/run-date';
import { ANALYSIS_VERSION } from '../../tables/analysis/volatility';
import { emptyInputs } from '../../tables/empty-inputs';
import type { Run } from '../../workflows/activity-contract';

/** Covers all that binding a table depends on: its whole definition, and the columns and types of what it reads. */
export function declarationOf(model: ModelDefinition, table: TableDefinition): string {
  const queries = [table.sql, ...declaredChecks(table).map(({ failingRows }) => failingRows)];
  const inputs = mergeInputs(queries.map((sql) => renderSql(sql)));
  return fingerprint(ANALYSIS_VERSION, definitionFingerprint(table), emptyInputs(model, inputs, duckdbDialect));
}

/** The tables that the setting `rebuild` names. Throws if the model lacks one. */
export function tablesToRebuild(model: ModelDefinition, setting: string | undefined): string[] {
  const known = model.tables.map(({ name }) => name);
  const named = setting?.split(',').map((name) => name.trim()) ?? [];
  const problems = named
    .filter((name) => !known.includes(name))
    .map((name) => `--rebuild "${name}" names no table.${didYouMean(name, known)} Tables: ${known.join(', ')}.`);
  failOnProblems('configuration', `Wrong settings for ${model.name}`, problems);
  return named;
}

export interface PlanOptions {
  readonly run: Run;
  /** The tables of the last release whose files are not as they were written. */
  readonly damaged: readonly string[];
  /** Of the tables that the last release has not analysed in their present form. */
  readonly volatility: ReadonlyMap<string, Volatility>;
  /** The tables that `--rebuild` names. */
  readonly rebuilt: readonly string[];
  /** By table, the path of a failed run's record of it. */
  readonly unpublished: Readonly<Record<string, string>>;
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

/** Adds the checks that this date changes. The verdict is stored, so they also run on a later date that does not. */
function withDatedChecks(volatility: Volatility | undefined, table: TableDefinition, run: Run): Volatility | undefined {
  const dated = declaredChecks(table).filter(({ failingRows }) => runDateMark(failingRows, runDateOf(run)));
  if (dated.length === 0) return volatility;
  const checks = Object.fromEntries(dated.map(({ id }) => [id, 'uses runDate']));
  return { ...volatility, checks: { ...checks, ...volatility?.checks } };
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

  // These may get other rows though their fingerprints stay.
  const afterRebuild = new Set(options.rebuilt);

  const planOf = (table: TableDefinition): TablePlan => {
    const earlier: TableRecord | undefined = last?.tables[table.name];
    const inputs = renderSql(table.sql);
    const definition = rowsFingerprint(table);
    const volatility = withDatedChecks(options.volatility.get(table.name) ?? earlier?.volatility, table, options.run);
    const runDate = runDateMark(table.sql, runDateOf(options.run));
    const moment = volatility?.sql ? options.run.release : runDate;
    const ofSources = inputs.sources.map((name) => sources[name]?.fingerprint);
    const fingerprintWith = (ofTables: readonly (string | undefined)[], when: string | undefined): string =>
      fingerprint(definition, ofSources, ofTables, when);
    const tableFingerprint = fingerprintWith(
      inputs.tables.map((name) => plans[name]?.fingerprint),
      moment,
    );

    const changedSources = inputs.sources.filter(
      (name) => sources[name]?.fingerprint !== last?.sources[name]?.fingerprint,
    );
    const changedTables = inputs.tables.filter((name) => plans[name]?.fingerprint !== last?.tables[name]?.fingerprint);
    const builtTables = inputs.tables.filter((name) => plans[name]?.reason !== undefined);
    const isRebuilt = options.rebuilt.includes(table.name);
    if (inputs.tables.some((name) => afterRebuild.has(name))) afterRebuild.add(table.name);
    const reasonInInputs = (): string | undefined => {
      if (volatility?.sql) return `its SQL ${volatility.sql}, so it is built every time`;
      const changed = [...changedSources.map((name) => `source ${name}`), ...changedTables];
      if (earlier?.fingerprint !== tableFingerprint) return `${changed.join(', ') || 'runDate'} changed`;
      // A table that is built again may give other keys, if its own were lost.
      const input = builtTables.find((name) => keyedTables.has(name) || afterRebuild.has(name));
      return input === undefined ? undefined : `${input} is built again`;
    };

    const replacement = reasonToReplace(table, definition, last, options);
    // The last version may be of a date that changed the SQL, though this date does not.
    const lastInputs = inputs.tables.map((name) => last?.tables[name]?.fingerprint);
    const wasDated = earlier?.fingerprint !== fingerprintWith(lastInputs, undefined);
    const hasOwnCause = replacement !== undefined || moment !== undefined || wasDated || changedSources.length > 0;
    return {
      definition,
      declaration: declarationOf(model, table),
      fingerprint: tableFingerprint,
      volatility,
      reason: replacement ?? (isRebuilt ? 'named by --rebuild' : reasonInInputs()),
      canReuseIfUnchanged: replacement === undefined,
      builtBecauseOf: hasOwnCause || isRebuilt ? undefined : builtTables,
      isRebuilt: isRebuilt || undefined,
      unpublished:
        isRebuilt || !Object.hasOwn(options.unpublished, table.name) ? undefined : options.unpublished[table.name],
    };
  };

  for (const table of buildOrder(model)) plans[table.name] = planOf(table);
  return plans;
}
