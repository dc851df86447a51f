import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { listFolderSource, type SourceFile, type Store } from '../../lake/stores/store';

/** Lists the files behind a `glue://database/table` location. */
export type CatalogSourceLister = (location: string) => Promise<SourceFile[]>;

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
