// The order of a run's steps. It knows nothing of Temporal, so that work in one process can follow it too.
import type { Activities, Base, Build, Progress, Run, RunPlan, Validation } from './activity-contract';
import type { RunFailure } from './contract';

/** The message goes into the history several times, so it must stay small. */
const LISTED_FAILURES = 50;

/** How the steps are carried out: as durable activities, or as plain calls. */
export interface StepRunner {
  readonly activities: Activities;
  /** Does one step under the name that people see. */
  run<Result extends Progress>(name: string, work: () => Promise<Result>): Promise<Result>;
  buildTables(plan: RunPlan, validation: Validation): Promise<Build>;
  /** Puts the release of `base` back in place of `failedRelease`, even if the run was cancelled. */
  restore(run: Run, base: Base, failedRelease: string): Promise<unknown>;
}

/** A step's input. It stays small, since a history holds it once for each table. */
export function buildOf(run: Run, state: string, built: Build['built'], only?: readonly string[]): Build {
  const needed = Object.entries(built).filter(([name]) => only?.includes(name) ?? true);
  return {
    run: { ...run, settings: { ...run.settings, sources: {} } },
    state,
    built: Object.fromEntries(needed.map(([name, { path }]) => [name, { path }])),
  };
}

/** One run, from Trusted data to a verified release. */
export async function refine(plan: RunPlan, steps: StepRunner): Promise<'published' | 'unchanged'> {
  const { run } = plan;
  const { validateTrusted, auditTables, publishRelease, runCrawler, runSanityQueries } = steps.activities;

  const validation = await steps.run('validate Trusted', () => validateTrusted(run));
  if (validation.unchanged) return 'unchanged';

  const build = await steps.buildTables(plan, validation);
  const { audit } = await steps.run('audit tables', () => auditTables(build));

  try {
    await steps.run('publish release', () => publishRelease(build, audit));
    await steps.run('run crawler', () => runCrawler(run));
    await steps.run('sanity queries', () => runSanityQueries(run, run.release));
    return 'published';
  } catch (error) {
    await steps.restore(run, validation.base, run.release);
    throw error;
  }
}

/** Makes the kept release `target` current, and verifies it. */
export async function rollBack(run: Run, base: Base, target: string, steps: StepRunner): Promise<void> {
  const { switchRelease, runCrawler, runSanityQueries } = steps.activities;
  try {
    await steps.run('switch release', () => switchRelease(run, target, base.sequence));
    await steps.run('run crawler', () => runCrawler(run));
    await steps.run('sanity queries', () => runSanityQueries(run, target));
  } catch (error) {
    await steps.restore(run, base, target);
    throw error;
  }
}

/** One failure that tells of all those of a run's tables. It has the kind of the first. */
export function joinFailures(failures: readonly RunFailure[]): RunFailure {
  const kind = failures[0]?.kind ?? 'unexpected';
  const messages = [...new Set(failures.map(({ message }) => message))];
  if (messages.length === 1) return { kind, message: messages.join() };
  const lines = messages.slice(0, LISTED_FAILURES).map((message) => `  - ${message.replaceAll('\n', '\n    ')}`);
  if (messages.length > LISTED_FAILURES) lines.push(`  ... and ${messages.length - LISTED_FAILURES} more`);
  return { kind, message: [`${failures.length} tables failed, so nothing was published:`, ...lines].join('\n') };
}

/** How a caller's errors and a run's failures turn into each other. */
export interface FailureRules {
  /** Undefined for an error that stops all tables. */
  describe(error: unknown): RunFailure | undefined;
  toError(failure: RunFailure): Error;
}

/** Builds the tables one after another, where there is no workflow to build them side by side. */
export async function buildInTurn(
  { run, tables }: RunPlan,
  { state, toBuild }: Validation,
  buildTable: (build: Build, table: string) => Promise<{ readonly path: string }>,
  rules: FailureRules,
): Promise<Build> {
  const built: Record<string, Build['built'][string]> = {};
  const failures: RunFailure[] = [];
  const isReady = (name: string): boolean => toBuild[name] === undefined || Object.hasOwn(built, name);
  for (const { name, dependsOn } of tables) {
    if (toBuild[name] === undefined || !dependsOn.every(isReady)) continue;
    try {
      built[name] = await buildTable(buildOf(run, state, built, dependsOn), name);
    } catch (error) {
      const failure = rules.describe(error);
      if (!failure || failure.kind === 'conflict') throw error;
      failures.push(failure);
    }
  }
  if (failures.length > 0) throw rules.toError(joinFailures(failures));
  return buildOf(run, state, built);
}
