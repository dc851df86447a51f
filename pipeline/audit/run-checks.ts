import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import { runDateOf } from '../../config/run-settings';
import { briefly, SqlError } from '../../engines/engine';
import { withHidingEngines } from '../../engines/hidden-values';
import type { CheckResult, NamedNumber } from '../../lake/releases/audit-results';
import { viewRecordsOf } from '../../lake/releases/manifest';
import type { Check, RowsOf } from '../../modeling/checks/check';
import { onlyNumber, type ResultSet } from '../../modeling/job';
import { withHiddenColumns } from '../../modeling/marks';
import { type Inputs, mergeInputs, renderSql, tablesMentioned, usesRunDate } from '../../modeling/plan';
import { asRowWise } from '../../modeling/sql/row-wise';
import { viewRelations, withViewInputs } from '../../queries/view-relations';
import { boundPlans } from '../../tables/analysis/bound-plan';
import { volatilityOf as volatilityOfPlan } from '../../tables/analysis/volatility';
import type { StoredTotals } from '../../tables/incremental/stored-totals';
import { marksOfQuery, readsMarks } from '../../tables/lineage/query-marks';
import type { StepContext } from '../context';
import type { DraftRelease } from '../draft-release';

const SAMPLE_ROWS = 5;
const LARGE_TABLE_ROWS = 100_000;

function placeOf(check: Check): string {
  return `table ${check.table}, check "${check.name}"`;
}

interface Query extends Inputs {
  /** Names the query in an error. */
  readonly place: string;
  readonly text: string;
}

async function runQueries(context: StepContext, draft: DraftRelease, queries: readonly Query[]): Promise<ResultSet[]> {
  if (queries.length === 0) return [];
  const steps = queries.map(({ text }) => ({ kind: 'query', sql: text }) as const);
  const inputs = mergeInputs(queries);
  const { engine: chosen, duckdb, signal, run } = withHidingEngines(context, () => readsMarks(draft.model, inputs));
  const views = viewRelations(viewRecordsOf(draft.model) ?? {}, inputs.tables);
  const engine = views.length > 0 ? duckdb : chosen;
  try {
    return await engine.run([...(await draft.relations(inputs, [], engine)), ...views, ...steps], signal);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const place = queries[steps.findIndex((step) => step === error.step)]?.place ?? 'audit';
    throw new RefineryError('model', `Model ${run.model}, ${place}: ${briefly(error)}`);
  }
}

/** The checks that their `surelyPasses` does not settle. On a small table that query would cost more than it saves. */
async function unsettled(context: StepContext, draft: DraftRelease, checks: readonly Check[]): Promise<Check[]> {
  const rowsOf: RowsOf = (table) => draft.tables[table]?.rows ?? Infinity;
  const withShortcut = checks.flatMap((check) =>
    check.surelyPasses && (draft.tables[check.table]?.rows ?? 0) >= LARGE_TABLE_ROWS
      ? [{ check, ...renderSql(check.surelyPasses(rowsOf), context.engine.dialect), place: placeOf(check) }]
      : [],
  );
  const answers = await runQueries(context, draft, withShortcut);
  const passed = withShortcut.filter((_, index) => answers[index]?.rows[0]?.[0] === true).map(({ check }) => check);
  return checks.filter((check) => !passed.includes(check));
}

/** Counts the failures of every check, and fetches sample rows only for those that have any. */
export async function runChecks(
  context: StepContext,
  draft: DraftRelease,
  checks: readonly Check[],
): Promise<CheckResult[]> {
  const ask = async (
    some: readonly Check[],
    wrap: (rows: string) => string,
  ): Promise<Map<Check, ResultSet | undefined>> => {
    const queries = some.map((check) => {
      const sql = renderSql(check.failingRows, context.engine.dialect, runDateOf(context.run));
      return { ...sql, place: placeOf(check), text: wrap(`(${sql.text}) as failing_rows`) };
    });
    const results = await runQueries(context, draft, queries);
    return new Map(some.map((check, index) => [check, results[index]]));
  };
  const counts = await ask(await unsettled(context, draft, checks), (rows) => `select count(*) from ${rows}`);
  const failuresOf = (check: Check): number => onlyNumber(counts.get(check));
  const samples = await ask(checks.filter(failuresOf), (rows) => `select * from ${rows} limit ${SAMPLE_ROWS}`);
  return mapInParallel(checks, async (check) => {
    const { id, table, name } = check;
    const rows = samples.get(check);
    const isMarkedAt = rows && (await marksOfQuery(context.duckdb, draft.model, renderSql(check.failingRows)));
    const sample = rows && isMarkedAt ? withHiddenColumns(rows, (_, position) => isMarkedAt(position)) : rows;
    return { id, table, name, failures: failuresOf(check), sample };
  });
}

/** Whether a query reads one incremental table, and gives the same number from the same files on any day. */
export async function canUseStoredTotals(
  { duckdb }: StepContext,
  draft: Pick<DraftRelease, 'model' | 'tables'>,
  sql: string,
): Promise<boolean> {
  const relation = asRowWise(sql)?.relation ?? '';
  if (draft.tables[relation]?.slicesPath === undefined) return false;
  const query = { ...renderSql(() => sql), tables: [relation] };
  const [plan = ''] = await boundPlans(duckdb, draft.model, [query]);
  return volatilityOfPlan(plan) === undefined;
}

/** The model's metrics, and the numbers that its sanity queries must give again after publishing. */
export async function measure(
  context: StepContext,
  draft: DraftRelease,
  totals: StoredTotals,
): Promise<{ metrics: NamedNumber[]; sanity: NamedNumber[] }> {
  const { metrics = [], sanity = [] } = draft.model;
  const sanityQueries = await mapInParallel(sanity, async ({ name, sql }) => {
    const isStored = await canUseStoredTotals(context, draft, sql);
    return {
      name,
      sql: (isStored ? await totals.asConstant(sql).catch(() => undefined) : undefined) ?? sql,
    };
  });
  const views = viewRecordsOf(draft.model) ?? {};
  const queries: Query[] = [
    ...metrics.map(({ name, sql }) => ({
      ...renderSql(sql, context.engine.dialect, runDateOf(context.run)),
      place: `metric "${name}"`,
    })),
    ...sanityQueries.map(({ name, sql }) => ({
      text: sql,
      sources: [],
      versions: [],
      previous: [],
      tables: withViewInputs(views, tablesMentioned(sql, Object.keys({ ...draft.tables, ...views }))),
      place: `sanity query "${name}"`,
    })),
  ];
  // Those that read a view run apart, since they may need another engine.
  const ofViews = queries.filter(({ tables }) => tables.some((name) => Object.hasOwn(views, name)));
  const others = queries.filter((query) => !ofViews.includes(query));
  const results = [...(await runQueries(context, draft, others)), ...(await runQueries(context, draft, ofViews))];
  const values = queries.map((query) => onlyNumber(results[[...others, ...ofViews].indexOf(query)]));
  const numbers = [...metrics, ...sanity].map(({ name }, index) => ({ name, value: values[index] as number }));
  return { metrics: numbers.slice(0, metrics.length), sanity: numbers.slice(metrics.length) };
}

/** Why a check can fail though nothing that it reads has changed. Undefined if it cannot. */
export function volatilityOf({ state }: Pick<DraftRelease, 'state'>, check: Check): string | undefined {
  const reason = state.tables[check.table]?.volatility?.checks[check.id];
  return reason ?? (usesRunDate(check.failingRows) ? 'uses runDate' : undefined);
}
