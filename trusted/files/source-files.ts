import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { isPattern } from '../../common/names';
import { listFolderSource, type SourceFile, type Store } from '../../lake/stores/store';
import type { FileOptions } from '../../modeling/sources';

/** Lists the files behind a `glue://database/table` location. */
export type CatalogSourceLister = (location: string) => Promise<SourceFile[]>;

/** What Windows, Office and Athena leave beside data. */
const LITTER =
  /(?:^|\/)(?:desktop\.ini|thumbs\.db|~\$[^/]*)$|:Zone\.Identifier$|\.(?:csv|txt)\.metadata$|-manifest\.csv$/i;

async function chooser({ files }: FileOptions): Promise<(path: string) => boolean> {
  if (files === undefined) return (path) => !LITTER.test(path);
  if (isPattern(files)) return (path) => path.search(files) >= 0;
  const { default: picomatch } = await import('picomatch');
  // A glob without a slash is about a file's name, at any depth.
  const globs = (isExcluding: boolean): string[] =>
    [files]
      .flat()
      .filter((glob) => glob.startsWith('!') === isExcluding)
      .map((glob) => glob.replace(/^!/, ''))
      .map((glob) => (glob.includes('/') ? glob : `**/${glob}`));
  const isChosen = picomatch(globs(false).length > 0 ? globs(false) : '**', { ignore: globs(true), dot: true });
  return (path) => isChosen(path) && !LITTER.test(path);
}

export async function listSource(
  store: Store,
  fromCatalog: CatalogSourceLister,
  location: string,
  options: FileOptions = {},
): Promise<SourceFile[]> {
  const listed = await (location.startsWith('glue://') ? fromCatalog(location) : listFolderSource(store, location));
  const counts = await chooser(options);
  const files = listed.filter(({ path }) => counts(path));
  if (files.length > LIMITS.filesPerSource) {
    throw new RefineryError(
      'input',
      `${location} holds ${files.length} files, over the limit of ${LIMITS.filesPerSource}. Compact them, or name a narrower location.`,
    );
  }
  return files;
}
