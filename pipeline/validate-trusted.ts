import { fingerprint } from '../common/fingerprint';
import { counted } from '../common/format';
import { definitionFingerprint } from '../config/definition-fingerprint';
import { runTimeOf, sourceLocations } from '../config/run-settings';
import { currentTables } from '../lake/catalogs/catalog';
import { damagedSnapshots, damagedTables } from '../lake/releases/damage';
import { layout, newVersion } from '../lake/releases/layout';
import type { Manifest, Pointer, Volatility } from '../lake/releases/manifest';
import { claimFolders, readVerification, writeRunDocument } from '../lake/releases/run-documents';
import type { ModelDefinition } from '../modeling/definitions';
import { publishedTables } from '../modeling/plan';
import { portabilityWarnings } from '../tables/analysis/portability';
import { findVolatility } from '../tables/analysis/volatility';
import { assertSqlBinds } from '../tables/bind-model';
import { openLedgers, planAllKeys } from '../tables/keys/key-maps';
import { keyNotices } from '../tables/keys/key-notices';
import { assertFresh, judgeFreshness } from '../trusted/freshness';
import { assertSourcesHealthy } from '../trusted/rows/guards';
import { validateSources } from '../trusted/validate';
import type { Progress, Validation } from '../workflows/activity-contract';
import { restlessChecks, runChecks } from './audit-queries';
import type { StepContext } from './context';
import { openDraft } from './draft-release';
import { holdLease, leasingPinner } from './lease';
import { whatChanged } from './what-changed';

/** Whether a release passed its sanity queries in this catalog, and the catalog still shows it. */
async function isLive({ releases, catalog }: StepContext, base: Pointer, manifest: Manifest): Promise<boolean> {
  const verification = await readVerification(releases, manifest.release);
  return (
    verification?.catalog === catalog.description &&
    (await catalog.differences(await currentTables(releases, base, manifest))).length === 0
  );
}

/** Fails early on what would otherwise fail after the build. Returns what it learnt of new definitions. */
async function checkAhead(
  { duckdb, catalog, crawler }: StepContext,
  model: ModelDefinition,
  last: Manifest | undefined,
): Promise<Map<string, Volatility>> {
  const redefined = model.tables.filter(
    (table) =>
      last?.tables[table.name]?.definition !== definitionFingerprint(table) || !last.tables[table.name]?.volatility,
  );
  await assertSqlBinds(duckdb, model, redefined);
  const names = publishedTables(model).map((table) => table.name);
  await catalog.assertPublishable(model);
  await catalog.assertUntouched();
  await crawler.assertUsable(names);
  return findVolatility(duckdb, model, redefined);
}

/** Runs the checks that depend on the time. Undefined if one fails, which the audit then reports. */
async function recheck(context: StepContext, state: string): Promise<string[] | undefined> {
  const draft = await openDraft(context, { run: context.run, state, built: {} });
  const restless = draft.model.tables.flatMap((table) => restlessChecks(draft, table));
  const results = await runChecks(
    context,
    draft,
    restless.map(([check]) => check),
  );
  if (results.some(({ failures }) => failures > 0)) return undefined;
  return restless.map(([{ name }, deed]) => `check "${name}" ${deed}, so it ran again`);
}

/** Pins and reads the sources, and decides which tables to build. */
export async function validateTrusted(context: StepContext): Promise<Validation & Progress> {
  const { run, releases } = context;
  const { settings } = run;
  const model = await context.model();
  const base = await releases.checkedPointer();
  await holdLease(context, [base.release]);
  const last = await releases.baseline(base);
  const shown = last?.release === base.release ? last : undefined;
  if (last && !shown) await holdLease(context, [base.release, last.release]);
  const volatility = await checkAhead(context, model, last);
  const keyContext = { ...context, engine: context.duckdb };
  const ledgers = await openLedgers(keyContext, base);
  const notices = await keyNotices(keyContext, await planAllKeys(releases, model, ledgers, shown));
  if (base.release !== null && !shown)
    notices.push(
      `The manifest of release ${base.release} is lost, so ${last ? `the tables are compared with release ${last.release}` : 'no table is checked for shrinking'}.`,
    );

  const version = newVersion(run.release);
  const folders = model.sources.flatMap(({ name }) =>
    [layout.source, layout.copies, layout.rejects].map((folder) => folder(name, version)),
  );
  await claimFolders(
    releases,
    version,
    folders.map((path) => ({ path })),
  );

  const sources = await validateSources(
    {
      ...context,
      options: settings,
      version,
      locations: sourceLocations(model, settings),
      earlier: last?.sources,
      pinRelease: leasingPinner(context),
    },
    model,
  );
  const { tables, toBuild } = whatChanged(model, sources, last, {
    run,
    volatility,
    force: settings.force,
    damaged: Object.keys({ ...(await damagedTables(releases, last)), ...(await damagedSnapshots(releases, last)) }),
  });
  const everything = fingerprint(
    run.definition,
    Object.values(sources).map((source) => source.fingerprint),
  );
  const staleness = judgeFreshness(model, sources, runTimeOf(run));
  const state = await writeRunDocument(releases, run.release, 'state', {
    base,
    ledgers,
    notices,
    alerts: staleness.warnings,
    sqlWarnings: await portabilityWarnings(context.duckdb, model, settings),
    fingerprint: everything,
    sources,
    tables,
  });

  // A stalled feed is exactly the night on which nothing changed.
  assertFresh(model, staleness);
  const isSame =
    Object.keys(toBuild).length === 0 && shown?.fingerprint === everything && (await isLive(context, base, shown));
  const rechecked = isSame ? await recheck(context, state) : undefined;
  const unchanged = rechecked !== undefined;
  if (!unchanged) assertSourcesHealthy(model, sources, settings);
  const kept = Object.entries(last?.tables ?? {}).filter(([name]) => toBuild[name] === undefined);
  const records = Object.values(sources);
  const files = records.reduce((sum, source) => sum + source.files, 0);
  return {
    state,
    base: { release: base.release, sequence: base.sequence },
    unchanged,
    toBuild,
    toKeep: Object.fromEntries(kept.map(([name, table]) => [name, table.rows])),
    rows: records.reduce((sum, source) => sum + source.rows.read, 0),
    detail: rechecked
      ? ['nothing changed', ...rechecked].join('; ')
      : `${counted(records.length, 'source')}, ${counted(files, 'file')}`,
  };
}
