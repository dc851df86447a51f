import type { SourceFile, TablePlace } from '../stores/store';
import { type Action, locate, readLog } from './delta-log';
import { COPY, deltaColumns } from './delta-schema';
import { pinVector, vectorId, vectorLocation } from './delta-vectors';
import {
  damaged,
  pathBelow,
  pinNamed,
  type Snapshot,
  type TableColumn,
  type TableReader,
  unreadFeature,
} from './table-source';

type Protocol = NonNullable<Action['protocol']>;
type Metadata = NonNullable<Action['metaData']>;
type Add = NonNullable<Action['add']>;

const NEWEST_READER = 3;
/** A variant is refused only where it is declared. */
const READER_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantShredding',
  'variantShredding-preview',
  'variantType',
  'variantType-preview',
];

function assertReadable(root: string, { minReaderVersion, readerFeatures }: Protocol): void {
  if (minReaderVersion > NEWEST_READER) throw unreadFeature(root, `Delta's reader version ${minReaderVersion}`, COPY);
  const unknown = readerFeatures?.filter((feature) => !READER_FEATURES.includes(feature)) ?? [];
  if (unknown.length > 0) throw unreadFeature(root, `Delta's reader feature ${unknown.join(' and ')}`, COPY);
}

/** The table's setting counts only if its protocol allows column mapping. */
function columnsOf(root: string, protocol: Protocol, { schemaString, configuration }: Metadata): TableColumn[] {
  const mode = (configuration?.['delta.columnMapping.mode'] ?? 'none').toLowerCase();
  if (mode === 'none' || protocol.minReaderVersion === 2 || protocol.readerFeatures?.includes('columnMapping'))
    return deltaColumns(root, schemaString, mode);
  // Writers disagree on such a table, and the wrong names would make every value null.
  if (schemaString.includes('"delta.columnMapping.physicalName"'))
    throw damaged(root, 'Delta', 'its schema has a column mapping, which its protocol does not allow');
  return deltaColumns(root, schemaString, 'none');
}

/** The files that were added and not removed since, by location. */
function liveFiles(root: string, steps: readonly (readonly Action[])[]): Map<string, Add> {
  const live = new Map<string, Add>();
  for (const actions of steps) {
    // A commit's actions have no order, and it may remove a file to add it again.
    for (const { remove } of actions) {
      if (!remove) continue;
      const location = locate(root, remove.path);
      if (vectorId(live.get(location)?.deletionVector) === vectorId(remove.deletionVector)) live.delete(location);
    }
    for (const { add } of actions) if (add) live.set(locate(root, add.path), add);
  }
  return live;
}

function partitionOf({ partitionValues }: Add, columns: readonly TableColumn[]): Record<string, string | null> {
  const values = new Map(Object.entries(partitionValues ?? {}).map(([name, value]) => [name.toLowerCase(), value]));
  // Empty text is null, whatever the type.
  return Object.fromEntries(
    columns.map(({ name, physicalName = name }) => [name, values.get(physicalName.toLowerCase()) || null]),
  );
}

/** The newest version of the table in a folder. */
export async function readDelta(reader: TableReader, { location: root, listed: given }: TablePlace): Promise<Snapshot> {
  const { store } = reader;
  const listed = given ?? (await store.list(root));
  const { steps, version } = await readLog(reader, root, listed);

  const protocol = steps.flat().findLast((action) => action.protocol)?.protocol;
  const metadata = steps.flat().findLast((action) => action.metaData)?.metaData;
  if (protocol) assertReadable(root, protocol);
  if (!protocol || !metadata) throw damaged(root, 'Delta', 'its log has no protocol or no schema');
  const partitionNames = metadata.partitionColumns ?? [];
  const isTimePartition = ({ name, type }: TableColumn): boolean =>
    type?.kind === 'timestamp' && partitionNames.some((each) => each.toLowerCase() === name.toLowerCase());
  const columns = columnsOf(root, protocol, metadata).map((column) =>
    isTimePartition(column) ? { ...column, hasLocalPartitions: true } : column,
  );
  const partitionColumns = partitionNames.map(
    (name) => columns.find((column) => column.name.toLowerCase() === name.toLowerCase()) ?? { name },
  );

  const live = liveFiles(root, steps);
  const vectorFiles = [...live.values()].flatMap(
    ({ deletionVector }) => (deletionVector && vectorLocation(root, deletionVector)) ?? [],
  );
  const pin = await pinNamed(store, [...live.keys(), ...vectorFiles], listed);
  const files = [...live].map(([location, add]): SourceFile => {
    const vector = add.deletionVector && pinVector(root, add.deletionVector, pin);
    return {
      ...pin(location),
      path: pathBelow(root, location),
      inTable: {
        partition: partitionOf(add, partitionColumns),
        ...(vector && { deletes: { uri: location, files: [], vectors: [vector] } }),
      },
    };
  });
  return { name: `Delta, version ${version}`, columns, files, warnings: [] };
}
