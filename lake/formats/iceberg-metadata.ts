// Finds and reads the `*.metadata.json` of an Iceberg source.
import { gunzipSync } from 'node:zlib';
import { z } from 'zod/v3';
import { messageOf, RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import type { DataType } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';
import { joinLocation, lastSegment } from '../stores/locations';
import type { Store } from '../stores/store';
import { damaged, parseJson, plainType, readWhole, type TableColumn, unreadFeature } from './table-source';

const NEWEST_FORMAT = 3;
const ENDING = /\.metadata\.json(?:\.gz)?$/;

interface IcebergField {
  id: number;
  name: string;
  type: IcebergType;
  'initial-default'?: unknown;
}
type IcebergType =
  string | { fields?: IcebergField[] | undefined; element?: IcebergType | undefined; value?: IcebergType | undefined };
interface MappedField {
  'field-id'?: number | null | undefined;
  names: string[];
  fields?: MappedField[] | null | undefined;
}

const TYPE: z.ZodType<IcebergType> = z.lazy(() =>
  z.union([z.string(), z.object({ fields: FIELDS.optional(), element: TYPE.optional(), value: TYPE.optional() })]),
);
const FIELDS = z.object({ id: z.number(), name: z.string(), type: TYPE, 'initial-default': z.unknown() }).array();
const SCHEMA = z.object({ 'schema-id': z.number().optional(), fields: FIELDS });
const SPEC = z.object({ 'source-id': z.number().optional(), transform: z.string() }).array();
const NAME_MAPPING: z.ZodType<MappedField[]> = z.lazy(() =>
  z.object({ 'field-id': z.number().nullish(), names: z.string().array(), fields: NAME_MAPPING.nullish() }).array(),
);
const METADATA = z.object({
  'format-version': z.number(),
  location: z.string(),
  'current-schema-id': z.number().optional(),
  schemas: SCHEMA.array().default([]),
  schema: SCHEMA.optional(),
  'partition-specs': z.object({ 'spec-id': z.number(), fields: SPEC }).array().optional(),
  'partition-spec': SPEC.default([]),
  properties: z.record(z.unknown()).default({}),
  'current-snapshot-id': z.string().nullish(),
  snapshots: z.object({ 'snapshot-id': z.string(), 'manifest-list': z.string().optional() }).array().default([]),
});

export interface PartitionField {
  readonly source: TableColumn | undefined;
  readonly transform: string;
}

export interface IcebergMetadata {
  /** Where the table was when this was written. */
  readonly location: string;
  readonly columns: readonly TableColumn[];
  /** By the id of any column that the table ever had: the structs that it lies in, and then itself. */
  readonly paths: ReadonlyMap<number | undefined, readonly TableColumn[]>;
  /** The partition specs, by id. */
  readonly specs: ReadonlyMap<number, readonly PartitionField[]>;
  /** Absent until something is written to the table. */
  readonly snapshot: { readonly id: string; readonly manifestList: string } | undefined;
}

/** A plain type, or that of the plain values in a list or a map. */
function plainTypeIn(type: IcebergType): DataType | undefined {
  if (typeof type === 'string') return plainType(type === 'timestamp' ? 'timestamp_ntz' : type);
  const held = type.element ?? type.value;
  return held === undefined ? undefined : plainTypeIn(held);
}

/** A default of a plain type, as a partition's value would be spelled. */
function defaultText(value: unknown, type: IcebergType): string | undefined {
  if (typeof type !== 'string') return undefined;
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') return undefined;
  return type.startsWith('timestamp') ? value.replace('T', ' ').replace(/(?:\+00:00|Z)$/, '') : value;
}

function columnsOf(type: IcebergType, names: ReadonlyMap<unknown, string[]>): TableColumn[] | undefined {
  if (typeof type === 'string') return undefined;
  const held = type.element ?? type.value;
  if (held) return columnsOf(held, names);
  return type.fields?.map(({ id, name, type: own, 'initial-default': initial = null }) => {
    const fields = columnsOf(own, names);
    const plain = typeof own === 'string' ? plainTypeIn(own) : undefined;
    const initialDefault = defaultText(initial, own);
    const isUnread = initial !== null && (!plain || initialDefault === undefined);
    return {
      name,
      id,
      mappedNames: names.get(id),
      type: plain,
      holder: typeof own === 'string' || own.fields ? undefined : own.value ? 'map' : 'list',
      heldType: typeof own === 'string' ? undefined : plainTypeIn(own),
      fields,
      hasDefault: isUnread || fields?.some(({ hasDefault }) => hasDefault),
      initialDefault,
    };
  });
}

function pathsOf(columns: readonly TableColumn[], outer: readonly TableColumn[] = []): TableColumn[][] {
  return columns.flatMap((column) => {
    const path = [...outer, column];
    return [path, ...(column.holder ? [] : pathsOf(column.fields ?? [], path))];
  });
}

function mappedNames(fields: readonly MappedField[]): [unknown, string[]][] {
  return fields.flatMap((field) => [[field['field-id'], field.names], ...mappedNames(field.fields ?? [])]);
}

function textOf(bytes: Buffer, location: string): string {
  try {
    return (bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).toString();
  } catch (error) {
    throw damaged(location, 'Iceberg', messageOf(error));
  }
}

export async function readMetadata(store: Store, file: string): Promise<IcebergMetadata> {
  // Snapshot ids and defaults use all 64 bits, so they are read as text.
  const text = textOf(await readWhole(store, file), file).replace(
    /("(?:(?:current-)?snapshot-id|initial-default)"\s*:\s*)(-?\d+)(?![\d.eE])/g,
    '$1"$2"',
  );
  const version = parseJson(METADATA.pick({ 'format-version': true }), text, file, 'Iceberg')['format-version'];
  if (version > NEWEST_FORMAT)
    throw unreadFeature(file, `Iceberg's format version ${version}`, 'Copy it to a table of version 2.');
  const metadata = parseJson(METADATA, text, file, 'Iceberg');

  const schema =
    metadata.schemas.find((each) => each['schema-id'] === metadata['current-schema-id']) ?? metadata.schema;
  if (!schema) throw damaged(file, 'Iceberg', 'it lacks its current schema');
  const mapping = metadata.properties['schema.name-mapping.default'];
  const names = typeof mapping === 'string' ? mappedNames(parseJson(NAME_MAPPING, mapping, file, 'Iceberg')) : [];
  const columns = columnsOf(schema, new Map(names)) ?? [];
  // The current schema comes last, so that it prevails.
  const allColumns = [...metadata.schemas, schema].flatMap((each) => columnsOf(each, new Map(names)) ?? []);
  const paths = new Map(pathsOf(allColumns).map((path) => [path.at(-1)?.id, path]));
  const specs = new Map(
    (metadata['partition-specs'] ?? [{ 'spec-id': 0, fields: metadata['partition-spec'] }]).map((spec) => [
      spec['spec-id'],
      spec.fields.map((field) => ({ source: paths.get(field['source-id'])?.at(-1), transform: field.transform })),
    ]),
  );
  const table = { location: metadata.location.replace(/\/+$/, ''), columns, paths, specs };

  const id = metadata['current-snapshot-id'] ?? '-1';
  if (id === '-1') return { ...table, snapshot: undefined };
  const snapshot = metadata.snapshots.find((each) => each['snapshot-id'] === id);
  if (!snapshot) throw damaged(file, 'Iceberg', `it lacks its current snapshot, ${id}`);
  const manifestList = snapshot['manifest-list'];
  if (manifestList === undefined)
    throw unreadFeature(file, 'a snapshot with no manifest list', 'Write to it once with a newer Iceberg.');
  return { ...table, snapshot: { id, manifestList } };
}

/** Which table a metadata file belongs to, if that can be told. No other part of an old file matters, so it may be faulty. */
async function uuidOf(store: Store, file: string): Promise<string | undefined> {
  try {
    return /"table-uuid"\s*:\s*"([^"]+)"/.exec(textOf(await readWhole(store, file), file))?.[1];
  } catch (error) {
    if (error instanceof RefineryError && error.kind === 'input') return undefined;
    throw error;
  }
}

/** `v7.metadata.json` was committed by its very creation. `00007-<uuid>.metadata.json` only if a catalog says so. */
const versionOf = (file: string): number => Number(/^v?(\d+)[-.]/.exec(lastSegment(file))?.[1]);
const isSelfCommitted = (file: string): boolean => /^v\d+\./.test(lastSegment(file));

/** The current metadata file of the table in a folder, with a warning if only its catalog could say for certain. */
export async function chooseMetadata(
  store: Store,
  root: string,
  listed: readonly StoredFile[],
): Promise<{ file: string; warnings: string[] }> {
  const folder = joinLocation(root, 'metadata');
  const inFolder = listed.map(({ location }) => location).filter((file) => file === `${folder}/${lastSegment(file)}`);
  const files = inFolder.filter((file) => ENDING.test(file));
  const advice = 'Name the table as glue://database/table, or name one *.metadata.json';
  const unclear = (reason: string): RefineryError =>
    new RefineryError('input', `it is not clear which metadata of ${root} is current: ${reason}. ${advice}.`);

  const hintFile = inFolder.find((file) => lastSegment(file) === 'version-hint.text');
  const hint = hintFile && (await readWhole(store, hintFile)).toString().trim();
  const hinted = files.filter((file) =>
    [String(versionOf(file)), lastSegment(file), lastSegment(file).replace(ENDING, '')].includes(hint ?? ''),
  );
  if (hint && hinted.length === 0) throw unclear(`version-hint.text says ${hint.slice(0, 100)}, which is not there`);
  const unnumbered = files.find((file) => Number.isNaN(versionOf(file)));
  if (!hint && unnumbered && files.length > 1) throw unclear(`${lastSegment(unnumbered)} has no version in its name`);

  const versions = groupBy(
    files.toSorted((first, second) => versionOf(first) - versionOf(second)),
    (file) => String(versionOf(file)),
  );
  const highest = versions.at(-1) ?? [];
  // A hint is written after its commit, so it may lag.
  const isByHint = hinted.length > 0 && ![...hinted, ...highest].every(isSelfCommitted);
  const [file = '', rival] = isByHint ? hinted : highest;
  if (rival) throw unclear(`${lastSegment(file)} and ${lastSegment(rival)} have one version`);
  if (isByHint) {
    const isBehind = versionOf(highest[0] ?? '') > versionOf(file);
    const warning = `version-hint.text names ${file}, which was read though there is a higher version. ${advice}`;
    return { file, warnings: isBehind ? [warning] : [] };
  }

  // A table that was dropped and made again counts from the start, beside the old one's files.
  const suspects = new Set([file, ...versions.filter((alike, index) => index === 0 || alike.length > 1).flat()]);
  const uuids = await mapInParallel([...suspects], (each) => uuidOf(store, each));
  if (new Set(uuids.filter(Boolean)).size > 1) throw unclear('the folder holds that of several tables');
  const warning = `${file} was taken for current, as the highest version. Only the table's catalog knows if it was committed. ${advice}`;
  return { file, warnings: isSelfCommitted(file) ? [] : [warning] };
}
