import { fingerprint } from '../../../common/fingerprint';
import type { FieldId } from '../../../modeling/job';
import { layout } from '../../releases/layout';
import type { IcebergSnapshot, Manifest, Pointer, TableRecord } from '../../releases/manifest';
import { lineage, type Releases } from '../../releases/releases';
import { fieldIdsOf, PARTITION_IDS, partitionFieldsOf, schemaOf } from './schema';
import { asUri, snapshotIdOf } from './snapshot';

/** A table as one release has it. */
type Version = TableRecord & {
  readonly iceberg: IcebergSnapshot;
  readonly release: string;
  readonly publishedAt: number;
};

function distinct<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[] {
  return items.filter((item, index) => items.findIndex((other) => keyOf(other) === keyOf(item)) === index);
}

/** How readers find the columns of a file that has no ids. A name has one id, so the first version that has it decides. */
function namedFields(versions: readonly Version[]): FieldId[] {
  return distinct(versions.flatMap(fieldIdsOf), ({ name }) => name);
}

function nameMapping(fields: readonly FieldId[]): object[] {
  return distinct(fields, ({ id }) => id).map(({ id, parts }) => ({
    'field-id': id,
    names: fields.filter((field) => field.id === id).map(({ name }) => name),
    ...(parts.length > 0 && { fields: nameMapping(parts) }),
  }));
}

/** Leaves out the versions that readers would misread, or fail on, beside the current one. */
function readable(current: Version, others: readonly Version[]): Version[] {
  const ids = Object.values(current.iceberg.columnIds);
  const named = new Map(namedFields([current, ...others]).map(({ name, id }) => [name, id]));
  const fits = ({ iceberg, partitionBy }: Version): boolean =>
    iceberg.root === current.iceberg.root &&
    partitionBy.every((name) => ids.includes(iceberg.columnIds[name] ?? 0)) &&
    (iceberg.hasFieldIds || Object.entries(iceberg.columnIds).every(([name, id]) => named.get(name) === id));
  return [current, ...others.filter(fits)];
}

function snapshotOf(releases: Releases, version: Version): object {
  const { iceberg, path, rows, files, bytes } = version;
  const totals = {
    records: rows,
    'data-files': files,
    'files-size': bytes,
    'delete-files': 0,
    'position-deletes': 0,
    'equality-deletes': 0,
  };
  // It names no parent, since it lists all of its files and not what changed.
  return {
    'snapshot-id': snapshotIdOf(version),
    'sequence-number': iceberg.sequence,
    'timestamp-ms': iceberg.createdAt,
    'schema-id': iceberg.schemaId,
    'manifest-list': asUri(releases.locate(layout.icebergList(path))),
    summary: {
      operation: 'overwrite',
      ...Object.fromEntries(Object.entries(totals).map(([name, total]) => [`total-${name}`, String(total)])),
    },
  };
}

/** A table's kept versions, newest first. */
function versionsOf(
  name: string,
  pointer: Pointer,
  kept: readonly Manifest[],
): { found: Version[]; current: Version; others: Version[] } {
  const found = kept
    .toReversed()
    .flatMap(({ tables: { [name]: table }, release, createdAt }): Version[] =>
      table?.iceberg ? [{ ...table, iceberg: table.iceberg, release, publishedAt: Date.parse(createdAt) }] : [],
    );
  const current = found.find(({ release }) => release === pointer.release) as Version;
  return { found, current, others: found.filter((version) => version !== current) };
}

/** Each release that a table's metadata has, with the id of its snapshot. */
export function snapshotIdsOf(name: string, pointer: Pointer, kept: readonly Manifest[]): [string, number][] {
  const { current, others } = versionsOf(name, pointer, kept);
  return readable(current, others).map((version) => [version.release, snapshotIdOf(version)]);
}

/** A table's metadata, with a tagged snapshot for each kept release. It follows from the pointer and the manifests alone. */
export function metadataOf(releases: Releases, name: string, pointer: Pointer, kept: readonly Manifest[]): object {
  const { found, current, others } = versionsOf(name, pointer, kept);
  const versions = readable(current, others);
  const currentNames = new Map(fieldIdsOf(current).map(({ id, name: column }) => [id, column]));
  const specs = distinct(versions, ({ iceberg }) => iceberg.specId).map((version) => ({
    'spec-id': version.iceberg.specId,
    fields: partitionFieldsOf(version).map((field) => ({ ...field, name: currentNames.get(field['source-id']) })),
  }));
  const shown = lineage(pointer, pointer.release);
  const log = versions
    .filter(({ release, publishedAt }) => shown.includes(release) && publishedAt <= current.publishedAt)
    .toReversed()
    .sort((first, second) => first.publishedAt - second.publishedAt);
  const lastId = Math.max(...found.map(({ iceberg }) => iceberg.lastId));
  const refTo = (version: Version, type: string): object => ({ 'snapshot-id': snapshotIdOf(version), type });
  return {
    'format-version': 2,
    'table-uuid': fingerprint(releases.locate(name)).replace(
      /^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/,
      '$1-$2-4$3-8$4-$5',
    ),
    location: asUri(releases.locate(layout.icebergLocation(name))),
    'last-sequence-number': Math.max(pointer.sequence, ...found.map(({ iceberg }) => iceberg.sequence)),
    'last-updated-ms': Math.max(...found.map(({ publishedAt }) => publishedAt)),
    'last-column-id': lastId,
    'current-schema-id': current.iceberg.schemaId,
    schemas: distinct(versions, ({ iceberg }) => iceberg.schemaId).map(schemaOf),
    'default-spec-id': current.iceberg.specId,
    'partition-specs': specs,
    'last-partition-id': PARTITION_IDS + lastId,
    'default-sort-order-id': 0,
    'sort-orders': [{ 'order-id': 0, fields: [] }],
    properties: {
      // Otherwise another engine's DROP TABLE or expiry deletes data files, also those outside the location.
      'gc.enabled': 'false',
      'schema.name-mapping.default': JSON.stringify(nameMapping(namedFields([current, ...others]))),
      comment: current.description,
    },
    'current-snapshot-id': snapshotIdOf(current),
    refs: {
      main: refTo(current, 'branch'),
      ...Object.fromEntries(versions.map((version) => [version.release, refTo(version, 'tag')])),
    },
    snapshots: distinct(versions, ({ path }) => path)
      .sort((first, second) => first.iceberg.sequence - second.iceberg.sequence)
      .map((version) => snapshotOf(releases, version)),
    'snapshot-log': log.map((version) => ({
      'snapshot-id': snapshotIdOf(version),
      'timestamp-ms': version.publishedAt,
    })),
    'metadata-log': [],
  };
}
