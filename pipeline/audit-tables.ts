import { failOnProblems, RefineryError } from '../common/errors';
import { counted } from '../common/format';
import { groupBy, sumOf } from '../common/groups';
import { mapInParallel } from '../common/parallel';
import { engineFor, SqlError } from '../engines/engine';
import { inspectNewFiles } from '../lake/parquet/stored-folder';
import { schemaDifferences } from '../lake/parquet/written-table';
import { blocks, type CheckResult, failureOf, type NamedNumber, type TableRecord } from '../lake/releases/manifest';
import { writeRunDocument } from '../lake/releases/run-documents';
import type { Check } from '../modeling/checks/check';
import { checksOf } from '../modeling/checks/table-checks';
import type { TableDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import { type Inputs, mergeInputs, renderSql } from '../modeling/plan';
import { glueRefusals } from '../tables/partition-values';
import { exceedsShare, percent } from '../trusted/rows/guards';
import type { Build, Progress } from '../workflows/activity-contract';
import { measure, restlessChecks, runChecks } from './audit-queries';
import { SliceAudit } from './audit-slices';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';

const READ_WHOLE = 'read its inputs whole';

async function checkTypes({ releases }: StepContext, name: string, table: TableRecord): Promise<CheckResult> {
  const differences = schemaDifferences(table, await inspectNewFiles(releases, table));
  return {
    table: name,
    name: 'written types',
    failures: differences.length,
    detail: differences.join('; ') || undefined,
  };
}

function checkShrinking(
  { run: { settings } }: StepContext,
  name: string,
  table: TableRecord,
  earlier: TableRecord | undefined,
): CheckResult[] {
  if (!earlier || settings.allowShrink || table.kind === 'intermediate') return [];
  const lost = earlier.rows - table.rows;
  const fails = exceedsShare(lost, earlier.rows, settings.maxShrink);
  const detail = `shrank from ${earlier.rows} to ${table.rows} rows. If that is right, run with --allow-shrink`;
  return [
    {
      table: name,
      name: `shrinks by at most ${percent(settings.maxShrink)}`,
      failures: fails ? lost : 0,
      detail: fails ? detail : undefined,
    },
  ];
}

async function checkSlices(
  context: StepContext,
  draft: DraftRelease,
  slices: SliceAudit,
  table: TableDefinition,
  checks: readonly Check[],
): Promise<CheckResult[]> {
  const results = await mapInParallel(checks, async (whole) => {
    const {
      check,
      standIn: steps = [],
      isWhole,
    } = await slices.narrow(table, whole).catch((error: unknown) => {
      // The whole check names its own place in the error.
      if (error instanceof SqlError) return { check: whole, standIn: [], isWhole: true };
      throw error;
    });
    const relations = async (inputs: Inputs): Promise<Step[]> => [
      ...(await draft.relations(inputs, steps.length > 0 ? [table.name] : [])),
      ...steps,
    ];
    const [result] = await runChecks(context, { ...draft, relations }, [check]);
    return result && isWhole && result.failures === 0 ? [{ ...result, detail: READ_WHOLE }] : (result ?? []);
  });
  return results.flat();
}

/** A declared check is the model's SQL, and runs on the model's engine. */
async function checkWhole(context: StepContext, draft: DraftRelease, checks: readonly Check[]): Promise<CheckResult[]> {
  const contextOf = (check: Check): StepContext => {
    const { tables, sources } = renderSql(check.failingRows);
    const inputs = [...tables.map((name) => draft.tables[name]), ...sources.map((name) => draft.state.sources[name])];
    const bytes = check.isDeclared ? Infinity : sumOf(inputs, (input) => input?.bytes ?? Infinity);
    return { ...context, engine: engineFor(context, bytes) };
  };
  const results: CheckResult[] = [];
  for (const some of groupBy(checks, (check) => contextOf(check).engine.dialect.engine))
    results.push(...(await runChecks(contextOf(some[0] as Check), draft, some)));
  return checks.flatMap((check) => results.find(({ name }) => name === check.name) ?? []);
}

/** A kept table passed before. Its checks run again only if they read something that has changed. */
async function auditTable(
  context: StepContext,
  draft: DraftRelease,
  slices: SliceAudit,
  name: string,
): Promise<readonly CheckResult[]> {
  const { model, state, last } = draft;
  const [definition, table] = [model.tables.find((candidate) => candidate.name === name), draft.tables[name]];
  if (!definition || !table) throw new RefineryError('model', `Table ${name} was not built.`);
  const checks = checksOf(model, definition);
  const inputs = mergeInputs(checks.map((check) => renderSql(check.failingRows)));
  const earlier = last?.checks.filter((result) => result.table === name) ?? [];
  const isSettled =
    restlessChecks(draft, definition).length === 0 &&
    [name, ...inputs.tables].every((input) => draft.tables[input]?.path === last?.tables[input]?.path) &&
    inputs.sources.every((input) => state.sources[input]?.fingerprint === last?.sources[input]?.fingerprint) &&
    checks.every((check) => earlier.some((result) => result.name === check.name));
  if (isSettled) return earlier;
  return [
    await checkTypes(context, name, table),
    ...(await (definition.incremental
      ? checkSlices(context, draft, slices, definition, checks)
      : checkWhole(context, draft, checks))),
    ...checkShrinking(context, name, table, last?.tables[name]),
  ];
}

/** Kept tables too, which may have been built for a catalog that takes any value. */
function checkPartitions({ run }: StepContext, { tables }: DraftRelease): CheckResult[] {
  if (run.settings.database === undefined) return [];
  return Object.entries(tables).flatMap(([table, record]) => {
    const refusals = record.kind === 'intermediate' || record.iceberg ? [] : glueRefusals(record);
    return refusals.length > 0
      ? { table, name: 'partition values', failures: refusals.length, detail: refusals.join('; ') }
      : [];
  });
}

function checkSanityCounts({ model, tables }: DraftRelease, sanity: readonly NamedNumber[]): CheckResult[] {
  return (model.sanity ?? []).flatMap(({ name, equalsRowsOf: table }, index) => {
    if (table === undefined) return [];
    const [value, rows] = [sanity[index]?.value, tables[table]?.rows];
    const agrees = value === rows;
    return [
      {
        table,
        name,
        failures: agrees ? 0 : 1,
        detail: agrees ? undefined : `gave ${value}, and the table has ${rows} rows`,
      },
    ];
  });
}

/** Runs every check. Sample rows go to the lake and not into the error, since a workflow's history holds no rows. */
export async function auditTables(context: StepContext, build: Build): Promise<{ audit: string } & Progress> {
  const draft = await openDraft(context, build);
  const slices = new SliceAudit(context, draft);
  const [{ metrics, sanity }, perTable] = await Promise.all([
    measure(context, draft, slices.totals),
    // A few at a time, since the work of hundreds in one turn of the event loop holds up the heartbeat.
    mapInParallel(draft.model.tables, ({ name }) => auditTable(context, draft, slices, name)),
  ]);
  const unique = new Map(
    [...perTable.flat(), ...checkPartitions(context, draft), ...checkSanityCounts(draft, sanity)].map((check) => [
      `${check.table} ${check.name}`,
      check,
    ]),
  );
  const checks = [...unique.values()];
  const audit = await writeRunDocument(context.releases, context.run.release, 'audit', {
    checks,
    metrics,
    sanity,
    parts: slices.parts(),
  });
  const problems = checks.filter(blocks).map(failureOf);
  failOnProblems('audit', `The audit of ${draft.model.name} failed, so nothing was published`, problems);
  const whole = checks
    .filter(({ detail }) => detail === READ_WHOLE)
    .map(({ table, name }) => `; ${table}, "${name}" ${READ_WHOLE}`);
  const warning = checks.filter(({ failures }) => failures > 0).length;
  return {
    audit,
    detail: `${checks.length - warning} checks passed${warning > 0 ? `, and ${counted(warning, 'warns', 'warn')}` : ''}${whole.slice(0, 5).join('')}`,
  };
}
