import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { runTimeOf } from '../../config/run-settings';
import { catalogViewsOf, currentTables } from '../../lake/catalogs/catalog';
import { unreadableTables } from '../../lake/formats/table-format';
import { layout, newBuildId } from '../../lake/releases/layout';
import type { Manifest, Pointer, Volatility } from '../../lake/releases/manifest';
import { claimFolders, readVerification, writeRunDocument } from '../../lake/releases/run-documents';
import type { ModelDefinition } from '../../modeling/definitions';
import { publishedTables } from '../../modeling/plan';
import { findVolatility } from '../../tables/analysis/volatility';
import { assertSqlBinds } from '../../tables/bind-model';
import { withStoredVersions } from '../../trusted/rows/store-versions';
import type { Progress, Validation } from '../../workflows/activity-contract';
import { recheckRelease } from '../audit/recheck-release';
import type { StepContext } from '../context';
import { stopAfterAudit, warningsForHistory } from '../notices';
import { leaseUnpublished } from './find-unpublished';
import { holdLease, leasingPinner } from './lease';
import { declarationOf, planTables, tablesToRebuild } from './plan-tables';
import { type Baseline, judgeInputs, openBaseline, readSources, reviewModel } from './review-inputs';

/** Whether a release passed its sanity queries in this catalog, and the catalog still shows it. */
async function isLive({ releases, catalog }: StepContext, base: Pointer, manifest: Manifest): Promise<boolean> {
  const verification = await readVerification(releases, manifest.release);
  if (verification?.catalog !== catalog.description) return false;
  const differences = await catalog.differences(
    await currentTables(releases, base, manifest),
    catalogViewsOf(manifest),
  );
  return differences.length === 0;
}

/** Takes the lease first, so that no other run's clean-up removes what this one is about to read. */
async function leaseBaseline(context: StepContext): Promise<Baseline> {
  const base = await context.releases.checkedPointer();
  if (context.pinnedTo !== undefined && context.pinnedTo !== base.release)
    throw new RefineryError('conflict', `Release ${base.release} became current as the preview began. Preview again.`);
  await holdLease(context, [base.release]);
  const baseline = await openBaseline(context.releases, base);
  if (baseline.last && !baseline.current) await holdLease(context, [base.release, baseline.last.release]);
  return baseline;
}

/** Binds the tables that the last release has not bound in this form, and finds which of their SQL is volatile. */
async function analyseChangedTables(
  { duckdb }: StepContext,
  model: ModelDefinition,
  last: Manifest | undefined,
): Promise<Map<string, Volatility>> {
  const changed = model.tables.filter((table) => last?.tables[table.name]?.declaration !== declarationOf(model, table));
  await assertSqlBinds(duckdb, model, changed);
  return findVolatility(duckdb, model, changed);
}

/** Fails early on what would otherwise fail after the build. */
async function assertPublishable({ catalog, crawler }: StepContext, model: ModelDefinition): Promise<void> {
  await catalog.assertPublishable(model);
  await catalog.assertUntouched();
  await crawler.assertUsable(publishedTables(model).map((table) => table.name));
}

async function claimSourceFolders({ releases, run }: StepContext, model: ModelDefinition): Promise<string> {
  const buildId = newBuildId(run.release);
  const folders = model.sources.flatMap(({ name }) =>
    [layout.source, layout.converted, layout.rejects].map((folder) => ({ path: folder(name, buildId) })),
  );
  await claimFolders(releases, buildId, folders);
  return buildId;
}

/** Pins and reads the sources, and decides which tables to build. */
export async function validateTrusted(context: StepContext): Promise<Validation & Progress> {
  const { run, releases, pinnedTo, previews } = context;
  const { settings } = run;
  const model = await context.model();
  const rebuilt = tablesToRebuild(model, settings.rebuild);
  const baseline = await leaseBaseline(context);
  const { base, last, current } = baseline;
  const volatility = await analyseChangedTables(context, model, last);
  await assertPublishable(context, model);
  const review = await reviewModel(context, model, settings, baseline);

  const buildId = await claimSourceFolders(context, model);
  const pinRelease = leasingPinner(context);
  const unpublished = await leaseUnpublished(context, baseline);
  const request = {
    model,
    settings,
    buildId,
    baseline,
    pinRelease,
    pinnedTo,
    previews,
    unpublished: unpublished.sources,
  };
  const read = await readSources(context, request);
  const sources = await withStoredVersions(
    { ...context, buildId, options: settings },
    model,
    read,
    settings.force ? {} : last?.sources,
  );
  const records = Object.values(sources);

  const damaged = Object.keys(await unreadableTables(releases, last));
  const tables = planTables(model, sources, last, {
    run,
    volatility,
    damaged,
    rebuilt,
    unpublished: unpublished.tables,
  });
  const toBuild = Object.fromEntries(
    Object.entries(tables).flatMap(([name, { reason }]) => (reason === undefined ? [] : [[name, reason]])),
  );
  const inputsFingerprint = fingerprint(
    run.definition,
    records.map((source) => source.fingerprint),
  );
  const isUnchanged =
    Object.keys(toBuild).length === 0 &&
    current?.fingerprint === inputsFingerprint &&
    (await isLive(context, base, current));

  const runTime = runTimeOf(run);
  const verdict = judgeInputs({ model, settings, sources, notices: review.notices, runTime, isUnchanged });
  // Written before the verdict can stop the run, since the report of a failed run is made from it.
  const state = await writeRunDocument(releases, run.release, 'state', {
    base,
    ledgers: review.ledgers,
    fingerprint: inputsFingerprint,
    sources,
    tables,
    notices: verdict.notices,
  });
  verdict.assertFitToBuild();

  const recheck = isUnchanged ? await recheckRelease(context, state) : undefined;
  const checkFailures: readonly Notice[] = recheck?.notices ?? [];
  stopAfterAudit(model.name, checkFailures, settings.strict);

  const kept = Object.entries(last?.tables ?? {}).filter(([name]) => toBuild[name] === undefined);
  const files = sumOf(records, (source) => source.files);
  return {
    state,
    base: { release: base.release, sequence: base.sequence },
    unchanged: recheck !== undefined,
    toBuild,
    toKeep: Object.fromEntries(kept.map(([name, table]) => [name, table.rows])),
    rows: sumOf(records, (source) => source.rows.read),
    notices: warningsForHistory([...checkFailures, ...verdict.notices]),
    detail: recheck
      ? ['nothing changed', ...recheck.details].join('; ')
      : `${counted(records.length, 'source')}, ${counted(files, 'file')}`,
  };
}
