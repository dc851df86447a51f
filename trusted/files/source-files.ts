import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { counted } from '../../common/format';
import { foldName, isPattern } from '../../common/names';
import { briefly, OutOfMemoryError, SqlError } from '../../engines/engine';
import type { Snapshot, TableReader } from '../../lake/formats/table-source';
import type { Manifest } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import type { CatalogFile } from '../../lake/catalogs/catalog-file';
import { findEnclosingTable, foldersAbove, mayBeTableData } from '../../lake/stores/enclosing-table';
import { canonical, foldersOf, joinLocation, partitionValues } from '../../lake/stores/locations';
import { byLocation, listFolderSource, type SourceFile, type Store, type TablePlace } from '../../lake/stores/store';
import type { StoredFile } from '../../modeling/job';
import type { FileOptions, SourceDefinition } from '../../modeling/sources';
import type { ReadContext } from '../rows/read-context';
import { heldFiles, needsPlainFiles } from './plain-part';
import { readSharedTable, type ReleasePinner } from './shared-table';

/** Lists the files behind a `glue://database/table` location. */
export type CatalogSourceLister = (location: string) => Promise<CatalogFile[] | TablePlace>;

export interface ListContext extends Pick<ReadContext, 'releases' | 'duckdb' | 'signal'> {
  readonly listCatalogSource: CatalogSourceLister;
  /** Default: the current release, which nothing then shields from its model's clean-up. */
  readonly pinRelease?: ReleasePinner | undefined;
  /** By the folder of another model: its preview, which is read in place of a release. */
  readonly previews?: ReadonlyMap<string, Manifest> | undefined;
  /** Names the snapshot of an Iceberg or Delta table to read, in the words of `snapshotReadBy`. Default: the newest. */
  readonly asRead?: string | undefined;
  /** The lake with the retained files, where that is not the one written to. */
  readonly published?: Releases | undefined;
}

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

/** Those of some plain files that the source's options choose. */
export async function chosenFiles(files: readonly SourceFile[], options: FileOptions): Promise<SourceFile[]> {
  const counts = await chooser(options);
  return files.filter(({ path }) => counts(path));
}

/** A table's place as it was when a snapshot was the newest. Every stored format has the version in the snapshot's name. */
async function placeAsRead(store: Store, place: TablePlace, name: string): Promise<TablePlace> {
  const [, metadata] = /Iceberg, [^,]+, from (.+?\.metadata\.json(?:\.gz)?)/.exec(name) ?? [];
  if (metadata !== undefined) return { format: 'Iceberg', location: metadata };
  const version = Number(/Delta, version (\d+)/.exec(name)?.[1]);
  const isLater = ({ location }: StoredFile): boolean =>
    Number(/\/_delta_log\/(\d{20})\.[^/]+$/.exec(location)?.[1]) > version;
  return { ...place, listed: (place.listed ?? (await store.list(place.location))).filter((file) => !isLater(file)) };
}

async function readSnapshot({ releases, duckdb, signal, asRead }: ListContext, found: TablePlace): Promise<Snapshot> {
  const place = asRead === undefined ? found : await placeAsRead(releases.store, found, asRead);
  const query: TableReader['query'] = async (files, sql) => {
    try {
      const [result] = await duckdb.run(
        [
          { kind: 'scan', name: '_files', files },
          { kind: 'query', sql },
        ],
        signal,
      );
      return result?.rows ?? [];
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      if (error instanceof OutOfMemoryError) throw new RefineryError('input', briefly(error));
      const others = files.length > 1 ? `, or one of ${counted(files.length - 1, 'more file')},` : '';
      throw new RefineryError(
        'input',
        `${files[0]?.location}${others} cannot be read (${briefly(error)}). Restore it.`,
      );
    }
  };
  const read =
    place.format === 'Delta'
      ? (await import('../../lake/formats/delta-source')).readDelta
      : (await import('../../lake/formats/iceberg-source')).readIceberg;
  return read({ store: releases.store, query }, place);
}

/** If plain files turn out to lie inside a table: its snapshot, with only the files in the source's own folders. */
async function readPartOfTable(
  context: ListContext,
  location: string,
  files: readonly SourceFile[],
): Promise<Snapshot | undefined> {
  const { store } = context.releases;
  const first = files.find((file) => mayBeTableData(file.location));
  if (!first) return undefined;
  const isInCatalog = location.startsWith('glue://');
  const start = isInCatalog ? first.location : canonical(location);
  const folder = await findEnclosingTable(store, start);
  const place = folder === undefined ? [] : await listFolderSource(store, folder);
  if (Array.isArray(place)) return undefined;

  const snapshot = await readSnapshot(context, place);
  const own = new Set(isInCatalog ? foldersOf(files) : [start]);
  const live = snapshot.files.filter((file) =>
    [file.location, ...foldersAbove(file.location)].some((each) => own.has(each)),
  );
  const name = `${snapshot.name}, of the table at ${place.location}, with ${live.length} of its ${counted(snapshot.files.length, 'file')}`;
  if (live.length > 0) return { ...snapshot, name, files: live };
  // Iceberg lays claim only to `data`, so other files may lie beside it.
  if (place.format === 'Iceberg' && !`${start}/`.startsWith(joinLocation(place.location, 'data/'))) return undefined;
  throw new RefineryError(
    'input',
    `${location} lies inside the ${place.format} table ${place.location}, and none of its files is part of that table now. Name the table's own folder.`,
  );
}

/** Gives a file a `name=value` folder for each declared column that only partition projection knows. */
function withProjectedFolders({ projected, ...file }: CatalogFile, { columns }: SourceDefinition): SourceFile {
  if (!projected) return file;
  const named = [...partitionValues(file.path).keys()].map(foldName);
  const declared = Object.entries(columns).flatMap(([name, { aliases = [] }]) => [name, ...aliases].map(foldName));
  const folders = Object.entries(projected)
    .filter(([name]) => declared.includes(foldName(name)) && !named.includes(foldName(name)))
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}/`);
  return { ...file, path: folders.join('') + file.path };
}

/** A source's files and, if it is a table of Iceberg, Delta or another model, the snapshot that they make up. */
export async function listSource(
  context: ListContext,
  location: string,
  options: SourceDefinition,
): Promise<{ files: SourceFile[]; snapshot: Snapshot | undefined }> {
  if (options.publishedBy !== undefined) {
    const shared = await readSharedTable(
      context.releases.store,
      location,
      options,
      context.pinRelease,
      context.previews,
    );
    return { files: shared.files.toSorted(byLocation), snapshot: shared };
  }
  const found = await (location.startsWith('glue://')
    ? context.listCatalogSource(location)
    : listFolderSource(context.releases.store, location));
  const chosen = Array.isArray(found) ? await chosenFiles(found, options) : [];
  const table = Array.isArray(found)
    ? await readPartOfTable(context, location, chosen)
    : await readSnapshot(context, found);
  const isPlainPart = table !== undefined && Array.isArray(found) && needsPlainFiles(options, table);
  const snapshot = isPlainPart ? undefined : table;
  const plain = isPlainPart
    ? await heldFiles(context.published ?? context.releases, options, location, { listed: found, chosen }, table)
    : chosen;
  const files = snapshot?.files.toSorted(byLocation) ?? plain.map((file) => withProjectedFolders(file, options));
  if (files.length > LIMITS.filesPerSource) {
    throw new RefineryError(
      'input',
      `${location} holds ${files.length} files, over the limit of ${LIMITS.filesPerSource}. Compact them, or name a narrower location.`,
    );
  }
  return { files, snapshot };
}
