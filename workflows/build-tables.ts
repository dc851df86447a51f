import { CancellationScope } from '@temporalio/workflow';
import type { Build, BuiltTable, RunPlan, Validation } from './activity-contract';
import { activities } from './activity-options';
import type { Steps } from './steps';

/** Builds each table as soon as those it depends on exist. The first failure cancels the rest. */
export async function buildTables(
  { run, tables }: RunPlan,
  { state, toBuild, toKeep }: Validation,
  steps: Steps,
): Promise<Build> {
  const built: Record<string, BuiltTable> = {};
  const pending = new Map<string, Promise<void>>();
  const failures: unknown[] = [];
  const scope = new CancellationScope();

  await scope.run(async () => {
    for (const { name, dependsOn } of tables) {
      const reason = toBuild[name];
      steps.set(name, reason === undefined ? { state: 'kept', rows: toKeep[name] } : { detail: reason });
      if (reason === undefined) continue;
      const build = async (): Promise<void> => {
        await Promise.all(dependsOn.flatMap((dependency) => pending.get(dependency) ?? []));
        if (failures.length > 0) return;
        const inputs = Object.fromEntries(Object.entries(built).filter(([table]) => dependsOn.includes(table)));
        const { path, rows, files, bytes, keyMapPath } = await steps.run(name, () =>
          activities(name).buildTable({ run, state, built: inputs }, name),
        );
        built[name] = { path, rows, files, bytes, keyMapPath };
      };
      const stopOthers = (error: unknown): void => {
        failures.push(error);
        scope.cancel();
      };
      pending.set(name, build().catch(stopOthers));
    }
    await Promise.all(pending.values());
  });

  if (failures.length > 0) throw failures[0];
  return { run, state, built };
}
