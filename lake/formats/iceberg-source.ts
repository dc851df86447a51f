import { groupBy } from '../../common/groups';
import { joinLocation } from '../stores/locations';
import type { Store, TableEntry, TablePlace } from '../stores/store';
import { DeleteIndex, type Pin, withTargets } from './iceberg-deletes';
import { assertReadable, type LiveFile, liveFiles } from './iceberg-manifests';
import { chooseMetadata, type IcebergMetadata, readMetadata } from './iceberg-metadata';
import { locationOfUri, pathBelow, pinNamed, type Snapshot, type TableReader, unreadFeature } from './table-source';

function partitionByName({ constants }: LiveFile, { columns }: IcebergMetadata): TableEntry['partition'] {
  return Object.fromEntries(
    [...constants].flatMap(([id, value]) => {
      const column = columns.find((each) => each.id === id);
      return column ? [[column.name, value]] : [];
    }),
  );
}

/** Iceberg's paths are absolute. A table that was copied, with its metadata, is read where it is now. */
async function rootOf(store: Store, file: string, { location, snapshot }: IcebergMetadata): Promise<string> {
  const here = file.replace(/\/metadata\/[^/]+$/, '');
  if (!snapshot) return here;
  const list = snapshot.manifestList;
  const isHere =
    here !== file &&
    list.startsWith(`${location}/`) &&
    (await store.list(joinLocation(here, pathBelow(location, list)))).length > 0;
  return isHere ? here : locationOfUri(location, file);
}

/** The current snapshot of the table in a folder, or that of one metadata file. */
export async function readIceberg(reader: TableReader, { location, listed }: TablePlace): Promise<Snapshot> {
  const { store } = reader;
  const { file, warnings } = listed ? await chooseMetadata(store, location, listed) : { file: location, warnings: [] };
  const metadata = await readMetadata(store, file);
  const root = await rootOf(store, file, metadata);
  const locate = (uri: string): string =>
    locationOfUri(uri.startsWith(`${metadata.location}/`) ? root + uri.slice(metadata.location.length) : uri, file);

  const live = await liveFiles(store, file, metadata, locate);
  const dataFiles = live.filter(({ content }) => content === 'data');
  const [repeated] = groupBy(dataFiles, ({ uri }) => uri).find((alike) => alike.length > 1) ?? [];
  if (repeated)
    throw unreadFeature(file, `one file twice (${repeated.uri})`, 'Remove it from the table, and add it once.');
  const inRoot = listed ?? (await store.list(root));
  const pinAll = async (files: readonly LiveFile[]): Promise<Pin> => {
    for (const each of files) assertReadable(file, each);
    const locations = files.map(({ uri }) => locate(uri));
    const pinned = await pinNamed(store, locations, inRoot);
    return ({ uri }) => pinned(locate(uri));
  };

  const lacksTarget = ({ content, target }: LiveFile): boolean => content === 'positions' && target === undefined;
  const toOpen = live.filter(lacksTarget);
  const index = new DeleteIndex(file, metadata, [
    ...live.filter((each) => each.content !== 'data' && !lacksTarget(each)),
    ...(await withTargets(reader, toOpen, await pinAll(toOpen))),
  ]);
  // Compaction leaves deletes behind that reach no file. Nothing is asked of those.
  const reaching = new Map(dataFiles.map((data) => [data, index.reaching(data)]));
  const pin = await pinAll([...dataFiles, ...new Set([...reaching.values()].flat())]);
  const files = [...reaching].map(([data, deletes]) => {
    const stored = pin(data);
    return {
      ...stored,
      path: pathBelow(root, stored.location),
      inTable: { partition: partitionByName(data, metadata), deletes: index.describe(data, deletes, pin) },
    };
  });
  const name = metadata.snapshot ? `snapshot ${metadata.snapshot.id}` : 'no snapshot yet';
  return { name: `Iceberg, ${name}, from ${file}`, columns: metadata.columns, files, warnings };
}
