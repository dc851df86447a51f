// Reads the manifests of an Iceberg source, which list its files of rows and of deletes.
import { messageOf } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import { lastSegment } from '../stores/locations';
import type { Store } from '../stores/store';
import { decodeAvro } from './avro';
import type { IcebergMetadata, PartitionField } from './iceberg-metadata';
import { type Range, rangeOf, signedInteger, statisticOf, type Statistics } from './iceberg-ranges';
import { damaged, readWhole, type TableColumn, unreadFeature } from './table-source';

// The numbers are those of Iceberg's specification.
const DELETED = 2;
const CONTENTS = ['data', 'positions', 'equalities'] as const;
const FILE_PATH_ID = 2147483546;

const MANIFESTS_AT_ONCE = 4;

type PartitionValue = string | number | bigint | boolean | Buffer | null;

interface Manifest {
  readonly manifest_path: string;
  readonly manifest_length: bigint;
  readonly partition_spec_id: number;
  /** 1 if it lists deletes. */
  readonly content?: number;
  readonly sequence_number?: bigint;
}

interface Entry {
  readonly status: number;
  readonly sequence_number?: bigint | null;
  readonly data_file: Statistics & {
    readonly content?: number;
    readonly file_path: string;
    readonly file_format: string;
    readonly partition: Readonly<Record<string, PartitionValue>>;
    readonly key_metadata?: Buffer | null;
    /** Some writers store these as longs. */
    readonly equality_ids?: readonly (number | bigint)[] | null;
    readonly referenced_data_file?: string | null;
    readonly content_offset?: bigint | null;
  };
}

/** A file of rows or of deletes that the current snapshot lists. */
export interface LiveFile {
  /** As the table spells it. */
  readonly uri: string;
  readonly content: (typeof CONTENTS)[number] | 'vector';
  readonly format: string;
  readonly isEncrypted: boolean;
  readonly sequence: bigint;
  /** Equal for the files of one partition of one spec. Absent if its spec has no partitions. */
  readonly partitionKey: string | undefined;
  /** The values that its partition gives all of its rows, as text, by the column's id. */
  readonly constants: ReadonlyMap<number | undefined, string | null>;
  /** The one file that it deletes from, if the manifest shows that. */
  readonly target: string | undefined;
  /** Where a deletion vector starts in it. */
  readonly offset: number | undefined;
  /** The ids of the columns that its equality deletes compare. */
  readonly equalityIds: readonly number[];
  /** By id, for the columns that equality deletes compare. */
  readonly ranges: ReadonlyMap<number, Range>;
}

async function readAvro<Row>(store: Store, location: string, length?: bigint): Promise<Row[]> {
  const bytes = await readWhole(store, location);
  if (length !== undefined && bytes.length < length) throw damaged(location, 'Iceberg', 'it is cut short');
  return decodeAvro<Row>(bytes).catch((error: unknown) => {
    const codec = /^unknown codec: (.*)/.exec(messageOf(error))?.[1];
    if (codec === undefined) throw damaged(location, 'Iceberg', messageOf(error));
    const advice = "Set the table's write.avro.compression-codec to gzip, and rewrite its manifests.";
    throw unreadFeature(location, `the Avro codec ${codec}`, advice);
  });
}

function decimalText(bytes: Buffer, scale: number): string {
  const units = signedInteger(bytes);
  const digits = String(units < 0 ? -units : units).padStart(scale + 1, '0');
  return `${units < 0 ? '-' : ''}${scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits}`;
}

/** A partition's value as text that SQL casts to the column's type. */
function valueText(value: PartitionValue, { type }: TableColumn): string | null {
  if (value === null) return null;
  if (typeof value === 'object')
    return type?.kind === 'decimal' ? decimalText(value, type.scale) : value.toString('hex');
  if (type?.kind !== 'date' && type?.kind !== 'timestamp') return String(value);
  if (typeof value !== 'bigint') return new Date(Number(value) * 86_400_000).toISOString().replace(/T.*/, '');
  const micros = ((value % 1000n) + 1000n) % 1000n;
  const toMillis = new Date(Number((value - micros) / 1000n)).toISOString();
  return toMillis.replace('T', ' ').replace('Z', String(micros).padStart(3, '0'));
}

export function assertReadable(table: string, { uri, content, format, isEncrypted }: LiveFile): void {
  const name = lastSegment(uri);
  if (format !== 'PARQUET' && content !== 'vector')
    throw unreadFeature(table, `${format} files (${name})`, 'Write them again as Parquet.');
  if (isEncrypted) throw unreadFeature(table, `encrypted files (${name})`, 'Copy it to a table that is not encrypted.');
}

function partitionOf(
  specId: number,
  spec: readonly PartitionField[],
  values: readonly PartitionValue[],
): Pick<LiveFile, 'partitionKey' | 'constants'> {
  const constants = new Map<number | undefined, string | null>();
  const texts = spec.map(({ source, transform }, index) => {
    const value = values[index] ?? null;
    if (source && transform === 'identity') constants.set(source.id, valueText(value, source));
    // As text, a value stays the same when its column is widened.
    if (Buffer.isBuffer(value)) return valueText(value, source ?? { name: '' });
    return value === null ? null : String(value);
  });
  const isPartitioned = spec.some(({ transform }) => transform !== 'void');
  return { partitionKey: isPartitioned ? JSON.stringify([specId, texts]) : undefined, constants };
}

function liveFile(
  table: string,
  { specs, paths }: IcebergMetadata,
  manifest: Manifest,
  { data_file: file, sequence_number }: Entry,
  comparedIds: readonly number[],
): LiveFile {
  const specId = manifest.partition_spec_id;
  const spec = specs.get(specId);
  if (!spec) throw damaged(table, 'Iceberg', `it lacks the partition spec ${specId}`);
  const content = CONTENTS[file.content ?? 0];
  if (!content) throw damaged(table, 'Iceberg', `${file.file_path} has the unknown content ${file.content}`);
  const format = file.file_format.toUpperCase();
  const [lowest, highest] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    statisticOf(bounds, FILE_PATH_ID)?.toString(),
  );
  const equalityIds = (file.equality_ids ?? []).map(Number);
  const rangeIds = content === 'data' ? comparedIds : equalityIds;
  return {
    uri: file.file_path,
    content: content === 'positions' && format === 'PUFFIN' ? 'vector' : content,
    format,
    isEncrypted: Boolean(file.key_metadata?.length),
    sequence: sequence_number ?? manifest.sequence_number ?? 0n,
    ...partitionOf(specId, spec, Object.values(file.partition)),
    target: file.referenced_data_file ?? (lowest === highest ? lowest : undefined),
    offset: typeof file.content_offset === 'bigint' ? Number(file.content_offset) : undefined,
    equalityIds,
    ranges: new Map(rangeIds.map((id) => [id, rangeOf(file, id, paths.get(id)?.at(-1)?.type)])),
  };
}

export async function liveFiles(
  store: Store,
  table: string,
  metadata: IcebergMetadata,
  locate: (uri: string) => string,
): Promise<LiveFile[]> {
  const read = async (manifests: readonly Manifest[], comparedIds: readonly number[]): Promise<LiveFile[]> => {
    const readOne = async (manifest: Manifest): Promise<LiveFile[]> => {
      const entries = await readAvro<Entry>(store, locate(manifest.manifest_path), manifest.manifest_length);
      const live = entries.filter(({ status }) => status !== DELETED);
      return live.map((entry) => liveFile(table, metadata, manifest, entry, comparedIds));
    };
    return (await mapInParallel(manifests, readOne, MANIFESTS_AT_ONCE)).flat();
  };
  const { snapshot } = metadata;
  const manifests = snapshot ? await readAvro<Manifest>(store, locate(snapshot.manifestList)) : [];
  const ofDeletes = manifests.filter(({ content }) => content);
  const ofData = manifests.filter(({ content }) => !content);
  // Deletes come first, so that of a data file's statistics only those of their columns need be held.
  const deletes = await read(ofDeletes, []);
  const comparedIds = new Set(deletes.flatMap(({ equalityIds }) => equalityIds));
  return [...(await read(ofData, [...comparedIds])), ...deletes];
}
