// Which releases and runs came before a forgetting, and may therefore hold the person.
import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import { formatRunStart, runOf, runStartOf } from '../../lake/releases/layout';
import type { Manifest, Pointer } from '../../lake/releases/manifest';
import { filesOfRelease } from '../../lake/releases/recorded-files';
import { lineage } from '../../lake/releases/releases';
import type { StepContext } from '../context';
import { type ForgottenPeople, identifyingColumns } from './forgotten-people';

export interface ReleaseSplit {
  /** A release that applied the list and built everything anew. */
  readonly first: Manifest;
  readonly current: Manifest;
  /** `first`, and the releases that were built on it. */
  readonly kept: readonly Manifest[];
  /** The other releases of the pointer, where their manifests can be read. */
  readonly earlier: readonly Manifest[];
  /** The last release that readers saw before the list was applied, if it is still kept. */
  readonly lastUnfiltered: Manifest | undefined;
  /** Whether a path belongs to a run that may have read the person. */
  isOlder(path: string): boolean;
}

const foldersOf = (manifest: Manifest): string[] => filesOfRelease(manifest).allFolders();

/** If several releases could be the first, `which` chooses. Throws unless the current release is built on one. */
export async function splitReleases(
  context: StepContext,
  pointer: Pointer,
  { subject, hashes }: ForgottenPeople,
  which: 'oldest' | 'newest',
): Promise<ReleaseSplit> {
  const { releases } = context;
  const sources = (await context.model()).sources.filter((source) => identifyingColumns(source, subject).length > 0);
  const hasApplied = (manifest: Manifest): boolean =>
    sources.every(({ name }) => Number(manifest.sources[name]?.forgotten?.list[subject]) >= hashes.length);
  const found = await mapInParallel(pointer.history, (release) => releases.manifestIfWhole(release));
  const manifests = found.flatMap((manifest) => manifest ?? []);
  const shown = lineage(pointer, pointer.release).flatMap(
    (id) => manifests.find(({ release }) => release === id) ?? [],
  );
  const candidates = shown.filter(
    (manifest) => hasApplied(manifest) && foldersOf(manifest).every((folder) => runOf(folder) === manifest.release),
  );
  const first = candidates.at(which === 'newest' ? 0 : -1);
  const since = first ? manifests.slice(manifests.indexOf(first)) : [];
  const isBuiltSince = (folder: string): boolean =>
    runOf(folder) === first?.release || runStartOf(folder) >= runStartOf(first?.release ?? '');
  const kept = since.filter((manifest) => hasApplied(manifest) && foldersOf(manifest).every(isBuiltSince));
  const current = kept.find(({ release }) => release === pointer.release);
  if (!first || !current) {
    throw new RefineryError(
      'conflict',
      `The current release of ${releases.model} was not built anew after the last ${subject} was forgotten. Run "refinery forget" again.`,
    );
  }
  const keptRuns = new Set(kept.flatMap((manifest) => [manifest.release, ...foldersOf(manifest).map(runOf)]));
  // A run that started while the first release was being built may have read the list before it changed.
  const limit = [runStartOf(first.release), formatRunStart(Date.parse(first.createdAt))].sort().at(-1) as string;
  return {
    first,
    current,
    kept,
    earlier: manifests.filter((manifest) => !kept.includes(manifest)),
    // A model that only reads another's tables applies no list itself.
    lastUnfiltered: shown.find((manifest) => (sources.length > 0 ? !hasApplied(manifest) : !kept.includes(manifest))),
    isOlder: (path) => !keptRuns.has(runOf(path)) && runStartOf(path) <= limit,
  };
}
