import { crc32 } from 'node:zlib';
import { RefineryError } from '../../../common/errors';
import { fingerprint } from '../../../common/fingerprint';
import { sumOf } from '../../../common/groups';
import { mapInParallel } from '../../../common/parallel';
import { type DataType, parseType } from '../../../modeling/column-types';
import { type FileSet, sharedPathsOf } from '../../files/data-file';
import { listTableFiles, locateFileSet } from '../../files/table-files';
import { readRowGroups } from '../../parquet/row-groups';
import { layout, pathInBuild } from '../../releases/layout';
import type { IcebergSnapshot, TableRecord } from '../../releases/manifest';
import type { Releases } from '../../releases/releases';
import { isUrl, partitionValues, relativeLocation } from '../../stores/locations';
import { decodeAvro, encodeAvro } from '../avro';
import { MANIFEST_LIST_SCHEMA, manifestSchema, optional } from './avro-schemas';
import { type IcebergTable, partitionFieldsOf, schemaOf } from './schema';
import { type Bound, encodeBound, inOrder, statisticsOf } from './statistics';

const EXISTING = 0;
const ADDED = 1;
const DAY_MS = 86_400_000;
const AVRO_TYPES: Readonly<Record<string, unknown>> = { bigint: 'long', date: { type: 'int', logicalType: 'date' } };

type PartitionValue = string | number | bigint | null;

interface Entry {
  readonly status: number;
  readonly sequence_number: bigint;
  readonly data_file: {
    readonly file_path: string;
    readonly partition: Readonly<Record<string, PartitionValue>>;
    readonly record_count: bigint;
  };
}

export const asUri = (location: string): string => (isUrl(location) ? location : `file://${location}`);

/** 52 bits, which JSON's numbers hold. */
export const snapshotIdOf = ({ path }: Pick<FileSet, 'path'>): number => parseInt(fingerprint(path).slice(0, 13), 16);

const typeOf = ({ columns }: IcebergTable, name: string): DataType =>
  parseType(columns.find((column) => column.name === name)?.type ?? '');

function partitionValue(text: string | null, { kind }: DataType): PartitionValue {
  if (text === null || kind === 'string') return text;
  if (kind === 'bigint') return BigInt(text);
  const value = kind === 'date' ? Date.parse(`${text}T00:00Z`) / DAY_MS : Number(text);
  if (!Number.isInteger(value))
    throw new RefineryError(
      'input',
      `The partition value "${text}" is no ${kind} that Iceberg can hold. Give its rows another value.`,
    );
  return value;
}

function summaryOf(entries: readonly Entry[], name: string, type: DataType): object {
  const values = entries.map(({ data_file }) => data_file.partition[name] ?? null);
  const known = inOrder(
    values.flatMap<Bound>((value) => (typeof value === 'string' ? [Buffer.from(value)] : (value ?? []))),
  );
  const [lower_bound, upper_bound] = [known[0], known.at(-1)].map((value) =>
    value === undefined ? null : encodeBound(value, type),
  );
  return { contains_null: values.includes(null), lower_bound, upper_bound };
}

/** The last snapshot's entries, by location. They only save reading footers again, so losing them does no harm. */
async function earlierEntries(releases: Releases, earlier: TableRecord | undefined): Promise<Map<string, Entry>> {
  const stored = earlier?.iceberg && (await releases.store.read(releases.locate(layout.icebergManifest(earlier.path))));
  const entries = stored ? await decodeAvro<Entry>(stored.bytes).catch(() => []) : [];
  return new Map(entries.map((entry) => [entry.data_file.file_path, entry]));
}

/** Describes a version's files in a manifest and a manifest list, inside its folder. Without `earlier`, it reads every footer. */
export async function writeSnapshot(
  releases: Releases,
  table: IcebergTable,
  fileSet: FileSet,
  { earlier, sequence, hasFieldIds }: { earlier: TableRecord | undefined; sequence: number; hasFieldIds: boolean },
): Promise<IcebergSnapshot> {
  const { store } = releases;
  const snapshotId = BigInt(snapshotIdOf(fileSet));
  const sequenceNumber = BigInt(sequence);
  const known = await earlierEntries(releases, sharedPathsOf(fileSet).length > 0 ? earlier : undefined);
  const files = await listTableFiles(store, locateFileSet(releases, fileSet));
  const entries = await mapInParallel(files, async (file): Promise<Entry & Record<string, unknown>> => {
    const entry = known.get(asUri(file.location));
    if (entry) return { ...entry, status: EXISTING };
    const groups = await readRowGroups(store, file);
    const values = partitionValues(pathInBuild(relativeLocation(releases.root, file.location)));
    const data_file = {
      content: 0,
      file_path: asUri(file.location),
      file_format: 'PARQUET',
      partition: Object.fromEntries(
        table.partitionBy.map((column) => [column, partitionValue(values.get(column) ?? null, typeOf(table, column))]),
      ),
      record_count: BigInt(sumOf(groups, (group) => Number(group.num_rows))),
      file_size_in_bytes: BigInt(file.size),
      ...statisticsOf(table, groups),
    };
    const numbers = { sequence_number: sequenceNumber, file_sequence_number: sequenceNumber };
    return { status: ADDED, snapshot_id: snapshotId, ...numbers, data_file };
  });

  const spec = partitionFieldsOf(table);
  const partition = spec.map(({ name, 'field-id': id }) => {
    const { kind } = typeOf(table, name);
    return optional(id, name, AVRO_TYPES[kind] ?? kind);
  });
  const header = {
    'format-version': '2',
    content: 'data',
    schema: JSON.stringify(schemaOf(table)),
    'schema-id': String(table.iceberg.schemaId),
    'partition-spec': JSON.stringify(spec),
    'partition-spec-id': String(table.iceberg.specId),
  };
  const manifest = encodeAvro(manifestSchema(partition), header, entries);
  const manifestAt = releases.locate(layout.icebergManifest(fileSet.path));
  const countsOf = (label: string, status?: number): object => {
    const alike = entries.filter((entry) => entry.status === status);
    const rows = sumOf(alike, ({ data_file }) => Number(data_file.record_count));
    return { [`${label}_files_count`]: alike.length, [`${label}_rows_count`]: BigInt(rows) };
  };
  const listed = {
    manifest_path: asUri(manifestAt),
    manifest_length: BigInt(manifest.length),
    partition_spec_id: table.iceberg.specId,
    content: 0,
    sequence_number: sequenceNumber,
    min_sequence_number: inOrder([sequenceNumber, ...entries.map((entry) => entry.sequence_number)])[0],
    added_snapshot_id: snapshotId,
    ...countsOf('added', ADDED),
    ...countsOf('existing', EXISTING),
    ...countsOf('deleted'),
    partitions: table.partitionBy.map((name) => summaryOf(entries, name, typeOf(table, name))),
  };
  const listHeader = { 'format-version': '2', 'snapshot-id': String(snapshotId), 'sequence-number': String(sequence) };
  const list = encodeAvro(MANIFEST_LIST_SCHEMA, listHeader, entries.length > 0 ? [listed] : []);
  await store.write(manifestAt, manifest);
  await store.write(releases.locate(layout.icebergList(fileSet.path)), list);
  const checksum = crc32(list, crc32(manifest));
  return { ...table.iceberg, root: releases.root, sequence, createdAt: Date.now(), hasFieldIds, checksum };
}
