import type { StoredFile } from '../../modeling/job';
import { listDataFiles, type Store } from '../stores/store';
import { type FileSet, type Lake, sharedPathsOf } from './data-file';

/** Where the files of one version of a table are. */
export interface TableLocation {
  readonly location: string;
  /** The locations of its files that lie in the folders of older builds. Only an Iceberg table has any. */
  readonly sharedFiles?: readonly string[] | undefined;
}

export function locateFileSet(lake: Lake, set: Pick<FileSet, 'path' | 'dataFiles'>): TableLocation {
  const shared = sharedPathsOf(set).map((path) => lake.locate(path));
  return { location: lake.locate(set.path), sharedFiles: shared.length > 0 ? shared : undefined };
}

/** The data files in a version's folder, and those that it shares with older versions. */
export async function listTableFiles(
  store: Store,
  { location, sharedFiles = [] }: TableLocation,
): Promise<StoredFile[]> {
  if (sharedFiles.length === 0) return listDataFiles(store, location);
  const shared = new Set(sharedFiles);
  const ofAllVersions = await listDataFiles(store, location.slice(0, location.lastIndexOf('/')));
  return ofAllVersions.filter((file) => shared.has(file.location) || file.location.startsWith(`${location}/`));
}
