// The checks that are queries: which of them must run, on which engine, and over which files.
import { groupBy, sumOf } from '../../common/groups';
import type { NoticeCode } from '../../common/notices';
import { mapInParallel } from '../../common/parallel';
import { type Engine, engineFor, SqlError } from '../../engines/engine';
import type { CheckResult } from '../../lake/releases/audit-results';
import type { Check } from '../../modeling/checks/check';
import { checksOf } from '../../modeling/checks/table-checks';
import type { TableDefinition } from '../../modeling/definitions';
import type { Step } from '../../modeling/job';
import { type Inputs, renderSql, surrogateKeyOf } from '../../modeling/plan';
import { readsMarks } from '../../tables/lineage/query-marks';
import type { StepContext } from '../context';
import type { DraftRelease } from '../draft-release';
import { previousFault } from '../previous-tables';
import type { CheckNarrower, NarrowedCheck } from './narrow-checks';
import { runChecks, volatilityOf } from './run-checks';

/** The detail of a passing check of an incremental table that could not be narrowed. */
export const READ_EVERYTHING = 'read its inputs whole';

function codeOf(table: TableDefinition, check: Check): NoticeCode {
  if (check.severity === 'warn') return 'check-warned';
  // A repeated member would get two keys, in a key map that later releases build on.
  const guardsKeys = check.kind === 'unique' && !check.isDeclared && surrogateKeyOf(table) !== undefined;
  return guardsKeys ? 'key-not-unique' : 'check-failed';
}

/** The last release's result of this very check, if nothing that it reads has changed. */
function earlierResult(draft: DraftRelease, check: Check): CheckResult | undefined {
  const { state, tables, last } = draft;
  const inputs = renderSql(check.failingRows);
  const isSame =
    volatilityOf(draft, check) === undefined &&
    // The last release was compared with the one before it.
    inputs.previous.length === 0 &&
    [check.table, ...inputs.tables].every((name) => tables[name]?.path === last?.tables[name]?.path) &&
    inputs.sources.every((name) => state.sources[name]?.fingerprint === last?.sources[name]?.fingerprint);
  const result = isSame ? last?.checks.find(({ id }) => id === check.id) : undefined;
  // Its sample may be older than a mark.
  if (result?.sample && readsMarks(draft.model, inputs)) return undefined;
  return result && { ...result, detail: undefined };
}

/** The result of a check whose previous tables cannot be read. By default it stops nothing, since a run is their repair. */
async function unreadableResult(draft: DraftRelease, check: Check): Promise<CheckResult | undefined> {
  const fault = await previousFault(draft.previous, renderSql(check.failingRows).previous);
  if (fault === undefined) return undefined;
  const { id, table, name } = check;
  const detail = `it was not run, since ${fault}. Look over the new rows yourself`;
  return { id, code: 'previous-unreadable', table, name, failures: 1, detail };
}

async function runNarrowed(
  context: StepContext,
  draft: DraftRelease,
  narrower: CheckNarrower,
  table: TableDefinition,
  whole: Check,
): Promise<CheckResult[]> {
  const narrowed = await narrower.narrow(table, whole).catch((error: unknown): NarrowedCheck => {
    // The whole check names its own place in the error.
    if (error instanceof SqlError) return { check: whole, readsEverything: true };
    throw error;
  });
  const { check, someFiles, readsEverything } = narrowed;
  const relations = async (inputs: Inputs): Promise<Step[]> => [
    ...(await draft.relations(inputs, someFiles ? [table.name] : [])),
    ...(someFiles ?? []),
  ];
  const results = await runChecks(context, { ...draft, relations }, [check]);
  return results.map((result) =>
    readsEverything && result.failures === 0 ? { ...result, detail: READ_EVERYTHING } : result,
  );
}

/** A declared check is the model's SQL, and runs on the model's engine. */
function engineOf(context: StepContext, draft: DraftRelease, check: Check): Engine {
  if (check.isDeclared) return context.engine;
  const { tables, sources } = renderSql(check.failingRows);
  const inputs = [...tables.map((name) => draft.tables[name]), ...sources.map((name) => draft.state.sources[name])];
  return engineFor(
    context,
    sumOf(inputs, (input) => input?.bytes ?? Infinity),
  );
}

async function runWhole(context: StepContext, draft: DraftRelease, checks: readonly Check[]): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const group of groupBy(checks, (check) => engineOf(context, draft, check).name)) {
    const engine = engineOf(context, draft, group[0] as Check);
    results.push(...(await runChecks({ ...context, engine }, draft, group)));
  }
  return results;
}

/** The result of every check of a table. A check runs only if it is new, or reads something that has changed. */
export async function queryCheckResults(
  context: StepContext,
  draft: DraftRelease,
  narrower: CheckNarrower,
  table: TableDefinition,
): Promise<CheckResult[]> {
  const checks = checksOf(draft.model, table);
  const reused = checks.flatMap((check) => earlierResult(draft, check) ?? []);
  const unreadable = (await mapInParallel(checks, (check) => unreadableResult(draft, check))).flatMap(
    (result) => result ?? [],
  );
  const toRun = checks.filter((check) => ![...reused, ...unreadable].some(({ id }) => id === check.id));
  const fresh = table.incremental
    ? (await mapInParallel(toRun, (check) => runNarrowed(context, draft, narrower, table, check))).flat()
    : await runWhole(context, draft, toRun);
  const byId = new Map([...reused, ...fresh].map((result) => [result.id, result]));
  return checks.map(
    (check) =>
      unreadable.find(({ id }) => id === check.id) ?? {
        ...(byId.get(check.id) as CheckResult),
        code: codeOf(table, check),
      },
  );
}
