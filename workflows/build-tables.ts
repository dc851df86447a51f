import { CancellationScope, patched } from '@temporalio/workflow';
import type { Build, RunPlan, Validation } from './activity-contract';
import { activities } from './activity-options';
import { buildOf } from './sequence';
import type { Steps } from './steps';

/**
 * How many tables are building or waiting for their inputs; the rest follow in the plan's order. Those that start together
 * go to Temporal in one message of at most 4 MB, from one workflow task of at most 5 seconds.
 */
const TABLES_AT_ONCE = 64;

/** Builds each table as soon as those it depends on exist. The first failure cancels the rest. */
export async function buildTables(
  { run, tables }: RunPlan,
  { state, toBuild, toKeep }: Validation,
  steps: Steps,
): Promise<Build> {
  const built: Record<string, Build['built'][string]> = {};
  const pending = new Map<string, Promise<void>>();
  const failures: unknown[] = [];
  const scope = new CancellationScope();
  let open = 0;
  let onClosed = (): void => undefined;

  for (const { name } of tables)
    steps.set(name, toBuild[name] === undefined ? { state: 'kept', rows: toKeep[name] } : { detail: toBuild[name] });

  await scope.run(async () => {
    for (const { name, dependsOn } of tables.filter((table) => toBuild[table.name] !== undefined)) {
      if (open >= TABLES_AT_ONCE && patched('tables-at-once')) await new Promise<void>((go) => (onClosed = go));
      if (failures.length > 0) break;
      const build = async (): Promise<void> => {
        await Promise.all(dependsOn.flatMap((dependency) => pending.get(dependency) ?? []));
        if (failures.length > 0) return;
        const input = buildOf(run, state, built, dependsOn);
        const { path } = await steps.run(name, () => activities(name).buildTable(input, name));
        built[name] = { path };
        open--;
        onClosed();
      };
      const stopOthers = (error: unknown): void => {
        failures.push(error);
        scope.cancel();
        onClosed();
      };
      open++;
      pending.set(name, build().catch(stopOthers));
    }
    await Promise.all(pending.values());
  });

  if (failures.length > 0) throw failures[0];
  return buildOf(run, state, built);
}
