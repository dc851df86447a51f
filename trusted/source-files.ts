import { LIMITS } from '../lake/limits';
import { lastSegment, relativeLocation } from '../lake/locations';
import { listDataFiles, type Store } from '../lake/store';
import { RefineryError } from '../modeling/errors';
import type { StoredFile } from '../modeling/job';

export interface SourceFile extends StoredFile {
  /** The path below the source's location. Its folders give the extraction date and folder-only columns. */
  readonly path: string;
}

/** Lists the files behind a `glue://database/table` location. */
export type CatalogSourceLister = (location: string) => Promise<SourceFile[]>;

export async function listFolderSource(store: Store, location: string): Promise<SourceFile[]> {
  const files = await listDataFiles(store, location);
  return files.map((file) => ({ ...file, path: relativeLocation(location, file.location) || lastSegment(location) }));
}

export async function listSource(
  store: Store,
  fromCatalog: CatalogSourceLister,
  location: string,
): Promise<SourceFile[]> {
  const files = await (location.startsWith('glue://') ? fromCatalog(location) : listFolderSource(store, location));
  if (files.length > LIMITS.filesPerSource) {
    throw new RefineryError(
      'input',
      `${location} holds ${files.length} files, over the limit of ${LIMITS.filesPerSource}. Compact them, or name a narrower location.`,
    );
  }
  return files;
}
