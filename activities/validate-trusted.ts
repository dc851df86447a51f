import { fingerprint } from '../common/fingerprint';
import { counted } from '../common/format';
import { definitionFingerprint } from '../config/definition-fingerprint';
import { sourceLocations } from '../config/run-settings';
import { catalogTablesOf } from '../lake/catalogs/catalog';
import { damagedTables } from '../lake/releases/damage';
import { layout, newVersion } from '../lake/releases/layout';
import type { Manifest } from '../lake/releases/manifest';
import { claimFolders, readVerification, writeRunDocument } from '../lake/releases/run-documents';
import type { ModelDefinition } from '../modeling/definitions';
import { publishedTables } from '../modeling/plan';
import { assertSqlBinds } from '../tables/bind-model';
import { openLedgers, planAllKeys } from '../tables/keys/key-maps';
import { keyNotices } from '../tables/keys/key-notices';
import { assertSourcesHealthy } from '../trusted/rows/guards';
import { validateSources } from '../trusted/validate';
import type { Progress, Validation } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { holdLease } from './lease';
import { whatChanged } from './what-changed';

/** Whether a release passed its sanity queries in this catalog, and the catalog still shows it. */
async function isLive({ releases, catalog }: StepContext, manifest: Manifest): Promise<boolean> {
  const verification = await readVerification(releases, manifest.release);
  return (
    verification?.catalog === catalog.description &&
    (await catalog.differences(catalogTablesOf(releases, manifest))).length === 0
  );
}

/** Fails early on what would otherwise fail after the build. */
async function checkAhead(
  { duckdb, catalog, crawler }: StepContext,
  model: ModelDefinition,
  last: Manifest | undefined,
): Promise<void> {
  const redefined = model.tables.filter(
    (table) => last?.tables[table.name]?.definition !== definitionFingerprint(table),
  );
  await assertSqlBinds(duckdb, model, redefined);
  const names = publishedTables(model).map((table) => table.name);
  await catalog.assertAvailable(names);
  await crawler.assertUsable(names);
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
  await checkAhead(context, model, last);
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
      earlier: settings.force ? undefined : last?.sources,
    },
    model,
  );
  const { tables, toBuild } = whatChanged(model, sources, last, {
    force: settings.force,
    damaged: Object.keys(await damagedTables(releases, last)),
  });
  const everything = fingerprint(
    run.definition,
    Object.values(sources).map((source) => source.fingerprint),
  );
  const state = await writeRunDocument(releases, run.release, 'state', {
    base,
    ledgers,
    notices,
    fingerprint: everything,
    sources,
    tables,
  });

  const unchanged =
    Object.keys(toBuild).length === 0 && shown?.fingerprint === everything && (await isLive(context, shown));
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
    detail: unchanged ? 'nothing changed' : `${counted(records.length, 'source')}, ${counted(files, 'file')}`,
  };
}
