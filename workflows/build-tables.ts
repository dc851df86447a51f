import { ApplicationFailure, CancellationScope, patched, TemporalFailure } from '@temporalio/workflow';
import type { Build, RunPlan, Validation } from './activity-contract';
import { tableActivities } from './activity-options';
import { describeFailure } from './failures';
import { buildOf, joinFailures } from './sequence';
import type { Steps } from './steps';

/**
 * How many tables are building or waiting for their inputs; the rest follow in the plan's order. Those that start together
 * go to Temporal in one message of at most 4 MB, from one workflow task of at most 5 seconds.
 */
const TABLES_AT_ONCE = 64;

/** Whether the other tables go on after this error. After a lost race, nothing that they build could be published. */
function concernsOneTable(error: unknown): boolean {
  if (!(error instanceof TemporalFailure)) return false;
  return !['cancelled', 'conflict'].includes(describeFailure(error).kind) && patched('finish-other-tables');
}

/** The tables' own failures are told even if the run was then cancelled, or passed its deadline. */
function errorOf(ofTables: readonly unknown[], stops: readonly unknown[]): unknown {
  const [stop] = stops;
  if (stops.length > 0 && (ofTables.length === 0 || describeFailure(stop).kind !== 'cancelled')) return stop;
  if (ofTables.length === 1) return ofTables[0];
  const { kind, message } = joinFailures(ofTables.map(describeFailure));
  return ApplicationFailure.nonRetryable(message, kind);
}

/** Builds each table as soon as those it depends on exist. A failure stops only the tables that depend on it. */
export async function buildTables(
  { run, tables, buildQueue }: RunPlan,
  { state, toBuild, toKeep }: Validation,
  steps: Steps,
): Promise<Build> {
  const built: Record<string, Build['built'][string]> = {};
  const pending = new Map<string, Promise<void>>();
  const failures = new Map<string, unknown>();
  /** For each table that failed or was skipped, the table whose failure is the cause. */
  const causes = new Map<string, string>();
  /** The errors that stop all tables. */
  const stops: unknown[] = [];
  const scope = new CancellationScope();
  let open = 0;
  let onClosed = (): void => undefined;
  const close = (): void => {
    open--;
    onClosed();
  };

  for (const { name } of tables)
    steps.set(name, toBuild[name] === undefined ? { state: 'kept', rows: toKeep[name] } : { detail: toBuild[name] });

  await scope.run(async () => {
    for (const { name, dependsOn } of tables.filter((table) => toBuild[table.name] !== undefined)) {
      if (open >= TABLES_AT_ONCE && patched('tables-at-once')) await new Promise<void>((go) => (onClosed = go));
      if (stops.length > 0) break;
      const build = async (): Promise<void> => {
        await Promise.all(dependsOn.flatMap((dependency) => pending.get(dependency) ?? []));
        if (stops.length > 0) return;
        const [cause] = dependsOn.flatMap((dependency) => causes.get(dependency) ?? []);
        if (cause !== undefined) {
          causes.set(name, cause);
          steps.set(name, { state: 'skipped', detail: `${cause} failed` });
          return close();
        }
        const input = buildOf(run, state, built, dependsOn);
        const { path } = await steps.run(name, () => tableActivities(name, buildQueue).buildTable(input, name));
        built[name] = { path };
        close();
      };
      const onError = (error: unknown): void => {
        if (stops.length === 0 && concernsOneTable(error)) {
          failures.set(name, error);
          causes.set(name, name);
          return close();
        }
        stops.push(error);
        scope.cancel();
        onClosed();
      };
      open++;
      pending.set(name, build().catch(onError));
    }
    await Promise.all(pending.values());
  });

  const ofTables = tables.filter(({ name }) => failures.has(name)).map(({ name }) => failures.get(name));
  if (ofTables.length > 0 || stops.length > 0) throw errorOf(ofTables, stops);
  return buildOf(run, state, built);
}
