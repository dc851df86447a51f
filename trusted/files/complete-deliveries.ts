import { RefineryError } from '../../common/errors';
import { joinLocation, lastSegment, relativeLocation } from '../../lake/stores/locations';
import type { SourceFile, Store } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import type { ReadOptions } from '../values/conventions';
import { deliveriesOf } from './deliveries';

const folderOfPath = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);

/** Leaves out each delivery that has a file with no marker beside it, or above it in that delivery's own folder. */
export async function completeDeliveries(
  store: Store,
  source: SourceDefinition,
  location: string,
  listed: readonly SourceFile[],
  options: ReadOptions,
): Promise<{ files: readonly SourceFile[]; leftOut: string[] }> {
  const { marker } = source;
  if (marker === undefined) return { files: listed, leftOut: [] };
  if (location.startsWith('glue://'))
    throw new RefineryError(
      'input',
      `a marker cannot be looked for through ${location}. Name the table's s3:// prefix.`,
    );

  const paths = (await store.list(location)).map((file) => relativeLocation(location, file.location));
  const marked = new Set(paths.filter((path) => lastSegment(path) === marker).map(folderOfPath));
  const files = listed.filter(({ path }) => lastSegment(path) !== marker);
  const times = deliveriesOf(
    files.map(({ path }) => path),
    source,
    options,
  ).map(({ at }) => at);
  const above = (path: string): string[] => [...`/${path}`.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
  const timesBelow = new Map<string, Set<string | undefined>>();
  for (const [index, { path }] of files.entries())
    for (const folder of above(path)) timesBelow.set(folder, (timesBelow.get(folder) ?? new Set()).add(times[index]));
  const isMarked = (path: string): boolean =>
    above(path).some(
      (folder) => marked.has(folder) && (folder === folderOfPath(path) || timesBelow.get(folder)?.size === 1),
    );

  const waiting = new Map(
    files.flatMap(({ path }, index) => (isMarked(path) ? [] : [[times[index], folderOfPath(path)] as const])),
  );
  return {
    files: files.filter((_, index) => !waiting.has(times[index])),
    leftOut: [...waiting.values()].map(
      (folder) => `${joinLocation(location, folder)} has no ${marker} yet, so its delivery was left out`,
    ),
  };
}
