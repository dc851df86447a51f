import { mapInParallel } from '../../common/parallel';
import { inspectTable } from '../parquet/written-table';
import { buildIdOf } from '../releases/layout';
import { relativeLocation } from '../stores/locations';
import { storeKindOf } from '../stores/store-kinds';
import { checksumOf } from './checksum';
import { type DataFile, type Lake, locateFile, type RecordedFileSet, toFileSet } from './data-file';

/**
 * Describes the files of a folder that was just written. `isOnThisMachine` says that the engine wrote them here. Files
 * that would have to be fetched get no checksum.
 */
export async function recordFiles(
  lake: Lake,
  path: string,
  { isOnThisMachine }: { readonly isOnThisMachine: boolean },
): Promise<RecordedFileSet> {
  const takesChecksums = isOnThisMachine || storeKindOf(lake.root).isLocal;
  const { files, rowsByFile } = await inspectTable(lake.store, lake.locate(path));
  const dataFiles = await mapInParallel(files, async (file, index) => ({
    path: relativeLocation(lake.root, file.location),
    size: file.size,
    etag: file.etag,
    crc32: takesChecksums ? await checksumOf(lake.store, file) : undefined,
    rows: rowsByFile[index],
    buildId: buildIdOf(path),
  }));
  return toFileSet(path, dataFiles);
}

/**
 * Gives files second paths, and returns them as they are there, in the same order. A file whose path would not change
 * is left alone. The files must carry their present etags, as `intactFiles` returns them.
 */
export async function linkFiles(
  lake: Lake,
  files: readonly DataFile[],
  newPathOf: (file: DataFile) => string,
  signal?: AbortSignal,
): Promise<DataFile[]> {
  const moves = files.map((file) => ({ file, newPath: newPathOf(file) }));
  const links = moves.filter(({ file, newPath }) => newPath !== file.path);
  const etags = await lake.store.link(
    links.map(({ file, newPath }) => [locateFile(lake, file), lake.locate(newPath)]),
    signal,
  );
  const etagByPath = new Map(links.map(({ newPath }, index) => [newPath, etags[index]]));
  return moves.map(({ file, newPath }) => ({
    ...file,
    path: newPath,
    etag: etagByPath.get(newPath) ?? file.etag,
    buildId: file.buildId ?? buildIdOf(file.path),
  }));
}
