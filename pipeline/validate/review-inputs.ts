// What a run, a preview, `validate` and `verify` all do first: look at the model, its keys and its sources.
import { type Notice, notice } from '../../common/notices';
import { ENGINES } from '../../config/engines';
import { sourceLocations } from '../../config/run-settings';
import { type KeyLedger, type Manifest, type Pointer, shapeOf, viewRecordsOf } from '../../lake/releases/manifest';
import { breakingNotices } from '../../lake/releases/release-changes';
import type { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { Engine } from '../../engines/engine';
import { looseCheckNotices } from '../../modeling/checks/loose-checks';
import type { ModelDefinition } from '../../modeling/definitions';
import { LEFT_OUT, type PartOfModel } from '../../modeling/part-of-model';
import { unknownOptions } from '../../modeling/validity/unknown-options';
import type { Ports } from '../../runtime/ports/ports';
import { portabilityNotices } from '../../tables/analysis/portability';
import { everySliceNotices } from '../../tables/incremental/every-slice';
import { openLedgers, planAllKeys } from '../../tables/keys/key-maps';
import { keyNotices } from '../../tables/keys/key-notices';
import { inflatedSumNotices } from '../../tables/repeats/inflated-sums';
import type { ReleasePinner } from '../../trusted/files/shared-table';
import { sourceNotices, validateSources } from '../../trusted/validate';
import type { RunSettings } from '../../workflows/contract';
import type { StepContext } from '../context';
import { atChosenLevels, stopAfterValidation } from '../notices';

/** The published state that a run starts from. */
export interface Baseline {
  readonly releases: Releases;
  readonly base: Pointer;
  /** The current release or, if its manifest is lost, the newest kept one that can be read. */
  readonly last: Manifest | undefined;
  /** The release that readers see, unless its manifest is lost. */
  readonly current: Manifest | undefined;
}

export async function openBaseline(releases: Releases, base: Pointer): Promise<Baseline> {
  const last = await releases.baseline(base);
  return { releases, base, last, current: last?.release === base.release ? last : undefined };
}

function lostManifestNotices({ base, last, current }: Baseline): Notice[] {
  if (base.release === null || current) return [];
  const effect = last ? `the tables are compared with release ${last.release}` : 'no table is checked for shrinking';
  return [notice('manifest-lost', `The manifest of release ${base.release} is lost, so ${effect}.`)];
}

function breakingChanges(model: PartOfModel, { last }: Baseline): Notice[] {
  const leftOut = (model[LEFT_OUT] ?? []).flatMap(({ name, formerNames }) => [name, ...formerNames]);
  const shapes = Object.fromEntries(model.tables.map((table) => [table.name, shapeOf(table)]));
  const next = { tables: shapes, views: viewRecordsOf(model) };
  return breakingNotices(last ?? { tables: {} }, next).filter(({ subject }) => !leftOut.includes(subject.table ?? ''));
}

export interface ModelReview {
  readonly ledgers: Readonly<Record<string, KeyLedger>>;
  readonly notices: readonly Notice[];
}

/** What is known before any source is read: options that do nothing, SQL that is not portable, and keys that change. */
export async function reviewModel(
  { duckdb, signal }: { readonly duckdb: Engine; readonly signal: AbortSignal },
  model: ModelDefinition,
  settings: Partial<Pick<RunSettings, 'engine' | 'database'>>,
  baseline: Baseline | undefined,
): Promise<ModelReview> {
  const notices = [
    ...unknownOptions(model).notices,
    ...looseCheckNotices(model),
    ...(await portabilityNotices(duckdb, model, settings)),
    ...(await inflatedSumNotices(duckdb, model)),
    ...(await everySliceNotices(duckdb, model, ENGINES[settings.engine ?? 'duckdb'].dialect)),
  ];
  if (!baseline) return { ledgers: {}, notices };
  const { releases, base, current } = baseline;
  const keyContext = { releases, engine: duckdb, signal };
  const ledgers = await openLedgers(keyContext, base);
  const keyChanges = await keyNotices(keyContext, await planAllKeys(releases, model, ledgers, current));
  return {
    ledgers,
    notices: [...notices, ...breakingChanges(model, baseline), ...keyChanges, ...lostManifestNotices(baseline)],
  };
}

export interface SourcesRequest extends Pick<StepContext, 'pinnedTo' | 'previews'> {
  readonly model: ModelDefinition;
  readonly settings: RunSettings;
  /** Where each source is. Default: where the settings say. */
  readonly locations?: Readonly<Record<string, string>>;
  readonly buildId: string;
  readonly baseline: Baseline | undefined;
  readonly pinRelease?: ReleasePinner;
  /** A failed run's records of the sources. */
  readonly unpublished?: Readonly<Record<string, SourceRecord>>;
}

/** Pins and reads every source. What it derives goes to the lake of `ports`, which may be another than the baseline's. */
export function readSources(
  ports: Ports & { readonly signal: AbortSignal },
  { model, settings, locations = sourceLocations(model, settings), baseline, ...rest }: SourcesRequest,
): Promise<Record<string, SourceRecord>> {
  const published = baseline?.releases === ports.releases ? undefined : baseline?.releases;
  const earlier = baseline?.last?.sources;
  return validateSources({ ...ports, ...rest, options: settings, locations, earlier, published }, model);
}

export interface Verdict {
  /** All that validation has to say, at the user's levels. */
  readonly notices: readonly Notice[];
  /** Throws if the run must not go on. */
  assertFitToBuild(): void;
}

export interface VerdictRequest {
  readonly model: ModelDefinition;
  readonly settings: RunSettings;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  /** Those found before the sources were judged. */
  readonly notices: readonly Notice[];
  readonly runTime: Date;
  /** The current release already holds these very files, under this very model. */
  readonly isUnchanged: boolean;
}

export function judgeInputs({ model, settings, sources, notices, runTime, isUnchanged }: VerdictRequest): Verdict {
  const ofSources = sourceNotices(model, sources, runTime, isUnchanged);
  const all = atChosenLevels([...notices, ...ofSources], model, settings);
  const hasRejects = Object.values(sources).some(({ rejects }) => rejects !== undefined);
  // No run would have this warning, so --strict must not stop a preview over it.
  const ofRun = all.filter(({ code, level }) => code !== 'source-not-pinned' || level === 'error');
  return {
    notices: all,
    assertFitToBuild: () => stopAfterValidation(model.name, ofRun, { strict: settings.strict, hasRejects }),
  };
}
