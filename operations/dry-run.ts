import { randomUUID } from 'node:crypto';
import { RefineryError } from '../common/errors';
import { type Notice, notice } from '../common/notices';
import { ENGINES } from '../config/engines';
import { assertBuildable, settingsConflicts, sourceLocations } from '../config/run-settings';
import { DEFAULTS, type SettingsLayer } from '../config/settings';
import { Releases } from '../lake/releases/releases';
import type { SourceRecord } from '../lake/releases/source-record';
import { joinLocation } from '../lake/stores/locations';
import type { Target } from '../modeling/dialects/agreed-sql';
import { type Baseline, judgeInputs, openBaseline, readSources, reviewModel } from '../pipeline/validate/review-inputs';
import { writtenForNotices } from '../tables/analysis/written-for';
import { assertSqlBinds } from '../tables/bind-model';
import { type LakeAccess, openLake, type Selection } from './lake-access';

/** Takes the place of a build's id in the paths of a temporary lake. */
export const DRY_RUN_BUILD = 'dry-run';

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
  'skip',
  'date',
  'strict',
  'notices',
] as const;

export interface DryRun {
  /** A temporary lake, which is removed at the end. */
  readonly lake: LakeAccess;
  /** What is published, if the settings name a Refined location. */
  readonly baseline: Baseline | undefined;
  readonly sources: Readonly<Record<string, SourceRecord>>;
}

/** Reads the sources as a run would, but writes only to a temporary lake. `engine` wins over the settings. */
export function withDryRun<Result>(
  selection: Selection,
  work: (dryRun: DryRun) => Promise<Result>,
  engine: 'duckdb' | 'spark' = 'duckdb',
): Promise<Result> {
  const { refined, sparkMaster } = selection.layer;
  const reading = Object.entries(selection.layer).filter(([name]) => READING_SETTINGS.some((each) => each === name));
  const id = randomUUID();
  // An engine on other machines cannot reach this one's scratch space.
  const shared =
    ENGINES[engine].buildsInWorker || refined === undefined ? undefined : joinLocation(refined, `_verify-${id}`);
  const layer = {
    ...Object.fromEntries(reading),
    engine,
    sparkMaster,
    refined: shared ?? selection.project.worker.scratch,
  };
  const inTemporaryLake = async (opened: LakeAccess): Promise<Result> => {
    const { model, settings } = opened;
    const { store } = opened.releases;
    const lake = { ...opened, releases: new Releases(store, shared ?? opened.scratch.newPath(), model.name) };
    const published = refined === undefined ? undefined : new Releases(store, refined, model.name);
    const baseline = published && (await openBaseline(published, await published.checkedPointer()));
    const locations = sourceLocations(model, selection.layer);
    await assertSqlBinds(lake.duckdb, model);
    try {
      const sources = await readSources(lake, { model, settings, locations, buildId: DRY_RUN_BUILD, baseline });
      return await work({ lake, baseline, sources });
    } finally {
      await lake.engine.close(true);
      if (shared !== undefined) await store.removeFolder(shared);
    }
  };
  return openLake({ ...selection, layer }, inTemporaryLake, id);
}

/** `validate --database` on a local lake asks whether the SQL would suit Athena, so a conflict is no error here. */
function settingsNotices({ refined, ...layer }: SettingsLayer): Notice[] {
  if (refined === undefined) return [];
  return settingsConflicts({ ...DEFAULTS, ...layer, refined }).map((problem) =>
    notice('settings-incomplete', `A run would need other settings: ${problem}`),
  );
}

export interface ModelVerdict {
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly notices: readonly Notice[];
  /** Why a run would publish nothing. */
  readonly error: RefineryError | undefined;
}

/** Checks a model's settings and SQL, its Trusted data and what would become of its keys, as a run does first. */
export async function validateModel(selection: Selection, writtenFor?: Target): Promise<ModelVerdict> {
  const { model, layer } = selection;
  assertBuildable(model, layer);
  return withDryRun(selection, async ({ lake, baseline, sources }) => {
    const { settings } = lake;
    const review = await reviewModel(lake, model, layer, baseline);
    const differences = writtenFor ? await writtenForNotices(lake.duckdb, model, writtenFor) : [];
    const verdict = judgeInputs({
      model,
      settings,
      sources,
      notices: [...review.notices, ...differences, ...settingsNotices(layer)],
      runTime: new Date(settings.date ?? Date.now()),
      isUnchanged: false,
    });
    try {
      verdict.assertFitToBuild();
      return { sources, notices: verdict.notices, error: undefined };
    } catch (error) {
      if (error instanceof RefineryError) return { sources, notices: verdict.notices, error };
      throw error;
    }
  });
}
