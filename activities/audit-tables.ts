import { briefly } from '../engines/bind-model';
import { SqlError } from '../engines/engine';
import type { CheckResult, NamedNumber, TableRecord } from '../lake/manifest';
import { writeRunDocument } from '../lake/run-documents';
import { inspectTable, schemaDifferences } from '../lake/written-table';
import { type Check, checksOf } from '../modeling/checks';
import { failOnProblems, RefineryError } from '../modeling/errors';
import { onlyNumber, type ResultSet } from '../modeling/job';
import { type Inputs, mergeInputs, renderSql, tablesMentioned } from '../modeling/plan';
import { exceedsShare, percent } from '../trusted/guards';
import type { Build, Progress } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';

const SAMPLE_ROWS = 5;
const LARGE_TABLE_ROWS = 100_000;

const placeOf = (check: Check): string => `table ${check.table}, check "${check.name}"`;

interface Query extends Inputs {
  /** Names the query in an error. */
  readonly place: string;
  readonly text: string;
}

async function runQueries(
  { engine, signal, run }: StepContext,
  draft: DraftRelease,
  queries: readonly Query[],
): Promise<ResultSet[]> {
  if (queries.length === 0) return [];
  const steps = queries.map(({ text }) => ({ kind: 'query', sql: text }) as const);
  try {
    return await engine.run([...(await draft.relations(mergeInputs(queries))), ...steps], signal);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const place = queries[steps.findIndex((step) => step === error.step)]?.place ?? 'audit';
    throw new RefineryError('model', `Model ${run.model}, ${place}: ${briefly(error)}`);
  }
}

/** The checks that their cheap proof does not settle. On a small table the proof would cost more than it saves. */
async function unproven(context: StepContext, draft: DraftRelease, checks: readonly Check[]): Promise<Check[]> {
  const provable = checks.flatMap((check) =>
    check.surelyPasses && (draft.tables[check.table]?.rows ?? 0) >= LARGE_TABLE_ROWS
      ? [{ check, ...renderSql(check.surelyPasses, context.engine.dialect), place: placeOf(check) }]
      : [],
  );
  const proofs = await runQueries(context, draft, provable);
  const proven = provable.filter((_, index) => proofs[index]?.rows[0]?.[0] === true).map(({ check }) => check);
  return checks.filter((check) => !proven.includes(check));
}

/** Counts the failures of every check, and fetches sample rows only for those that have any. */
async function runChecks(context: StepContext, draft: DraftRelease, checks: readonly Check[]): Promise<CheckResult[]> {
  const ask = async (
    some: readonly Check[],
    wrap: (rows: string) => string,
  ): Promise<Map<Check, ResultSet | undefined>> => {
    const queries = some.map((check) => {
      const sql = renderSql(check.failingRows, context.engine.dialect);
      return { ...sql, place: placeOf(check), text: wrap(`(${sql.text}) as failing_rows`) };
    });
    const results = await runQueries(context, draft, queries);
    return new Map(some.map((check, index) => [check, results[index]]));
  };
  const counts = await ask(await unproven(context, draft, checks), (rows) => `select count(*) from ${rows}`);
  const failuresOf = (check: Check): number => onlyNumber(counts.get(check));
  const samples = await ask(checks.filter(failuresOf), (rows) => `select * from ${rows} limit ${SAMPLE_ROWS}`);
  return checks.map((check) => ({
    table: check.table,
    name: check.name,
    failures: failuresOf(check),
    sample: samples.get(check),
  }));
}

async function checkTypes({ releases }: StepContext, name: string, table: TableRecord): Promise<CheckResult> {
  const differences = schemaDifferences(table, await inspectTable(releases.store, releases.locate(table.path)));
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

/** A kept table passed before. Its checks run again only if they read something that has changed. */
async function auditTable(
  context: StepContext,
  draft: DraftRelease,
  build: Build,
  name: string,
): Promise<readonly CheckResult[]> {
  const { model, state, last } = draft;
  const [definition, table] = [model.tables.find((candidate) => candidate.name === name), draft.tables[name]];
  if (!definition || !table) throw new RefineryError('model', `Table ${name} was not built.`);
  const checks = checksOf(model, definition);
  const inputs = mergeInputs(checks.map((check) => renderSql(check.failingRows)));
  const earlier = last?.checks.filter((result) => result.table === name) ?? [];
  const isSettled =
    inputs.tables.every((input) => !Object.hasOwn(build.built, input)) &&
    inputs.sources.every((input) => state.sources[input]?.fingerprint === last?.sources[input]?.fingerprint) &&
    checks.every((check) => earlier.some((result) => result.name === check.name));
  if (isSettled) return earlier;
  return [
    await checkTypes(context, name, table),
    ...(await runChecks(context, draft, checks)),
    ...checkShrinking(context, name, table, last?.tables[name]),
  ];
}

async function measure(
  context: StepContext,
  draft: DraftRelease,
): Promise<{ metrics: NamedNumber[]; sanity: NamedNumber[] }> {
  const { metrics = [], sanity = [] } = draft.model;
  const results = await runQueries(context, draft, [
    ...metrics.map(({ name, sql }) => ({ ...renderSql(sql, context.engine.dialect), place: `metric "${name}"` })),
    ...sanity.map(({ name, sql }) => ({
      text: sql,
      sources: [],
      tables: tablesMentioned(sql, Object.keys(draft.tables)),
      place: `sanity query "${name}"`,
    })),
  ]);
  const numbers = [...metrics, ...sanity].map(({ name }, index) => ({ name, value: onlyNumber(results[index]) }));
  return { metrics: numbers.slice(0, metrics.length), sanity: numbers.slice(metrics.length) };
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
  const [{ metrics, sanity }, ...perTable] = await Promise.all([
    measure(context, draft),
    ...draft.model.tables.map(({ name }) => auditTable(context, draft, build, name)),
  ]);
  const unique = new Map(
    [...perTable.flat(), ...checkSanityCounts(draft, sanity)].map((check) => [`${check.table} ${check.name}`, check]),
  );
  const checks = [...unique.values()];
  const audit = await writeRunDocument(context.releases, context.run.release, 'audit', { checks, metrics, sanity });
  const problems = checks
    .filter((check) => check.failures > 0)
    .map(
      ({ table, name, failures, detail }) =>
        `${table}, ${name}: ${detail ?? `${failures} failing ${failures === 1 ? 'row' : 'rows'}`}`,
    );
  failOnProblems('audit', `The audit of ${draft.model.name} failed, so nothing was published`, problems);
  return { audit, detail: `${checks.length} checks passed` };
}
