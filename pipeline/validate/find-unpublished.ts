import { layout } from '../../lake/releases/layout';
import type { SourceRecord } from '../../lake/releases/source-record';
import { newestWork, readUnpublishedRuns, type UnpublishedRun } from '../../lake/releases/unpublished-work';
import type { StepContext } from '../context';
import { holdLease } from './lease';
import type { Baseline } from './review-inputs';

/** What failed runs left, for this run to take over if it still fits. */
export interface Unpublished {
  readonly sources: Readonly<Record<string, SourceRecord>>;
  /** By table, the path of its `BuiltRecord`. */
  readonly tables: Readonly<Record<string, string>>;
}

const NOTHING: Unpublished = { sources: {}, tables: {} };

async function readWork({ releases, base }: Baseline, ownRun: string): Promise<UnpublishedRun[]> {
  const ofRuns = (await releases.pathsBelow(layout.runs)).filter((path) => !path.startsWith(layout.run(ownRun)));
  if (ofRuns.length === 0) return [];
  const paths = [...ofRuns, ...(await releases.pathsBelow(layout.releases))];
  return newestWork(await readUnpublishedRuns(releases, base, paths), base);
}

/** Finds that work, and shields it from other runs' clean-up. */
export async function leaseUnpublished(context: StepContext, baseline: Baseline): Promise<Unpublished> {
  const { run, isPreview } = context;
  if (run.settings.force || isPreview || (await readWork(baseline, run.release)).length === 0) return NOTHING;
  await holdLease(context, [baseline.base.release, baseline.last?.release ?? null], { takesOver: true });
  // What was found before the lease was there may already be swept.
  const runs = await readWork(baseline, run.release);
  const built = runs.flatMap((each) => each.built);
  return {
    sources: runs.at(-1)?.state.content.sources ?? {},
    tables: Object.fromEntries(
      built.flatMap(({ path, content: { origin } }) => (origin ? [[origin.table, path]] : [])),
    ),
  };
}
