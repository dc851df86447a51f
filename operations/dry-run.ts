import { RefineryError } from '../common/errors';
import { sourceLocations } from '../config/run-settings';
import type { Manifest } from '../lake/releases/manifest';
import { Releases } from '../lake/releases/releases';
import { sourceWarnings } from '../lake/releases/source-summary';
import { assertSqlBinds } from '../tables/bind-model';
import { openLedgers, planAllKeys } from '../tables/keys/key-maps';
import { keyNotices } from '../tables/keys/key-notices';
import { assertFresh, judgeFreshness, type Staleness } from '../trusted/freshness';
import { assertSourcesHealthy } from '../trusted/rows/guards';
import { validateSources } from '../trusted/validate';
import { type LakeAccess, openLake, type Selection } from './lake-access';

const READING_SETTINGS = [
  'trusted',
  'sources',
  'dateOrder',
  'decimalMark',
  'encoding',
  'maxRejected',
  'maxBadValues',
  'maxShrink',
  'allowShrink',
  'accept',
  'date',
] as const;

/** Reads the sources as a run would, but writes only to scratch space, which `work` can read from. */
export function withDryRun<Result>(
  selection: Selection,
  work: (lake: LakeAccess, sources: Manifest['sources']) => Promise<Result>,
): Promise<Result> {
  const { refined } = selection.layer;
  const reading = Object.entries(selection.layer).filter(([name]) => READING_SETTINGS.some((each) => each === name));
  const layer = { ...Object.fromEntries(reading), refined: selection.project.worker.scratch };
  return openLake({ ...selection, layer }, async (opened) => {
    const { model, settings } = opened;
    const { store } = opened.releases;
    const lake = { ...opened, releases: new Releases(store, opened.scratch.newPath(), model.name) };
    const published = refined === undefined ? undefined : new Releases(store, refined, model.name);
    const earlier = published && (await published.baseline(await published.checkedPointer()))?.sources;
    const locations = sourceLocations(model, settings);
    await assertSqlBinds(lake.engine, model);
    return work(
      lake,
      await validateSources({ ...lake, options: settings, version: 'dry-run', locations, published, earlier }, model),
    );
  });
}

/** What a run would do to the keys of the lake that Refined names, if one is named. */
async function keyForecast(selection: Selection): Promise<string[]> {
  if (selection.layer.refined === undefined) return [];
  return openLake({ ...selection, layer: { refined: selection.layer.refined } }, async (lake) => {
    const { releases, model } = lake;
    const pointer = await releases.checkedPointer();
    const last = await releases.manifestIfWhole(pointer.release);
    return keyNotices(lake, await planAllKeys(releases, model, await openLedgers(lake, pointer), last));
  });
}

function objection(
  { model, settings }: LakeAccess,
  sources: Manifest['sources'],
  staleness: Staleness,
): RefineryError | undefined {
  try {
    assertFresh(model, staleness);
    assertSourcesHealthy(model, sources, settings);
    return undefined;
  } catch (error) {
    if (error instanceof RefineryError) return error;
    throw error;
  }
}

export interface Verdict {
  readonly sources: Manifest['sources'];
  readonly warnings: readonly string[];
  /** Why a run would publish nothing. */
  readonly error: RefineryError | undefined;
}

/** Checks a model's SQL, its Trusted data and what would become of its keys. */
export function validateModel(selection: Selection): Promise<Verdict> {
  return withDryRun(selection, async (lake, sources) => {
    const staleness = judgeFreshness(lake.model, sources, new Date(lake.settings.date ?? Date.now()));
    const warnings = [...staleness.warnings, ...sourceWarnings(sources), ...(await keyForecast(selection))];
    return { sources, warnings, error: objection(lake, sources, staleness) };
  });
}
