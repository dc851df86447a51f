import { sumOf } from '../../common/groups';
import type { StoredFile } from '../../modeling/job';
import { inspectFiles, totalBytes, type WrittenTable } from '../parquet/written-table';
import { buildIdOf } from '../releases/layout';
import type { DataFile, FileSet, Lake } from './data-file';
import { listTableFiles, locateFileSet } from './table-files';

/** Whether the run of this release wrote a file. One whose build is not known counts as its own. */
export function isOfRelease({ buildId }: DataFile, release: string): boolean {
  return buildId?.startsWith(release) ?? true;
}

/**
 * What the footers of a set say. Those of files that an older build wrote, and nobody touched, are not read again. With
 * a `release`, the set's own build counts as older too, unless it is of that release.
 */
export async function inspectNewFiles(
  lake: Lake,
  set: Pick<FileSet, 'path' | 'dataFiles'>,
  release?: string,
): Promise<WrittenTable> {
  const files = await listTableFiles(lake.store, locateFileSet(lake, set));
  const ownBuild = buildIdOf(set.path);
  const olderFiles = (set.dataFiles ?? []).filter((file) =>
    release === undefined ? (file.buildId ?? ownBuild) !== ownBuild : !isOfRelease(file, release),
  );
  const olderByLocation = new Map(olderFiles.map((file) => [lake.locate(file.path), file]));
  const knownRows = (file: StoredFile): number | undefined => {
    const recorded = olderByLocation.get(file.location);
    return recorded?.etag === file.etag ? recorded.rows : undefined;
  };
  const newFiles = files.filter((file) => knownRows(file) === undefined);
  const inspected = await inspectFiles(lake.store, newFiles);
  const rows = inspected.rows + sumOf(files, (file) => knownRows(file) ?? 0);
  return { ...inspected, files, bytes: totalBytes(files), rows };
}
