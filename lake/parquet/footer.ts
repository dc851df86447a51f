import { ParquetEnvelopeReader, type SchemaElement } from 'parquetjs-lite';
import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { type DataType, type Field, MAX_PRECISION, partsOf } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';
import type { Store } from '../stores/store';

export interface Footer {
  readonly rows: number;
  readonly fields: readonly Field[];
  /** The ids of those fields, at any depth, that have one. */
  readonly ids: ReadonlyMap<Field, number>;
  /** What the writer says of itself, such as pandas of its index. */
  readonly remarks: Readonly<Record<string, string>>;
  /** Some column has a type that Spark cannot open. */
  readonly needsDuckDb: boolean;
}

const MAGIC = 'PAR1';
const TRAILER_BYTES = 8;
/** One read of this much of a file's end holds nearly every footer. */
const TAIL_BYTES = 64 * 1024;

// The numbers are those of parquet.thrift.
const REPEATED = 2;
const MAPS = [1, 2];
const LIST = 3;
const DECIMAL = 5;
const BY_PHYSICAL_TYPE = ['boolean', 'int', 'bigint', 'timestamp', 'float', 'double', 'binary'] as const;
const FIXED_BYTES = 7;
const UNSIGNED_64 = 14;
const BY_CONVERTED_TYPE: Readonly<Record<number, 'string' | 'date' | 'timestamp' | 'bigint' | 'printable' | 'other'>> =
  {
    0: 'string',
    4: 'string',
    6: 'date',
    7: 'printable',
    8: 'printable',
    9: 'timestamp',
    10: 'timestamp',
    13: 'bigint',
    19: 'printable',
    20: 'other',
    21: 'printable',
  };
/** The library knows neither of these annotations, so they are told by their length: UUID and float16. */
const BY_FIXED_LENGTH: Readonly<Record<number, 'printable' | 'float'>> = { 16: 'printable', 2: 'float' };

const isAnnotatedBytes = (element: SchemaElement): boolean =>
  element.type === FIXED_BYTES && element.logicalType !== null && element.converted_type !== DECIMAL;

function leafType(element: SchemaElement): DataType {
  const { converted_type: converted, logicalType: logical } = element;
  if (converted === DECIMAL) return { kind: 'decimal', precision: element.precision ?? 0, scale: element.scale ?? 0 };
  if (converted === UNSIGNED_64) return { kind: 'decimal', precision: 20, scale: 0 };
  const timestamp = logical?.['TIMESTAMP'] as { isAdjustedToUTC: boolean; unit: object } | null | undefined;
  if (timestamp)
    return {
      kind: 'timestamp',
      isLocal: !timestamp.isAdjustedToUTC,
      hasNanos: !Object.values(timestamp.unit).some(Boolean),
    };
  if (logical?.['STRING']) return { kind: 'string' };
  if (logical?.['TIME']) return { kind: 'printable' };
  const kind = BY_CONVERTED_TYPE[converted ?? -1] ?? BY_PHYSICAL_TYPE[element.type ?? -1];
  if (kind) return { kind };
  if (isAnnotatedBytes(element)) return { kind: BY_FIXED_LENGTH[element.type_length ?? 0] ?? 'other' };
  return { kind: element.type === FIXED_BYTES ? 'binary' : 'other' };
}

/** A group whose annotation the library does not know, such as a variant. */
const isUnknownGroup = ({ num_children: children, logicalType: logical }: SchemaElement): boolean =>
  Boolean(children && logical && !Object.values(logical).some(Boolean));

function isBeyondSpark(element: SchemaElement): boolean {
  if (isUnknownGroup(element)) return true;
  const type = leafType(element);
  if (type.kind === 'decimal') return type.precision > MAX_PRECISION;
  return type.kind === 'printable' || (type.kind === 'timestamp' && type.hasNanos) || isAnnotatedBytes(element);
}

/** A list wraps its element in a repeated group of one field, except in the older two-level form. */
function listType(repeated: Field): DataType {
  if (repeated.type.kind !== 'array') return { kind: 'other' };
  const { element } = repeated.type;
  const isWrapper = element.kind === 'struct' && element.fields.length === 1 && !/^array$|_tuple$/.test(repeated.name);
  return { kind: 'array', element: (isWrapper && element.fields[0]?.type) || element };
}

/** A map wraps a repeated group of a key and a value. */
function mapType({ type }: Field): DataType {
  const [key, value] = type.kind === 'array' ? partsOf(type.element) : [];
  return key && value ? { kind: 'map', key: key.type, value: value.type } : { kind: 'other' };
}

/** Takes one field off a depth-first list of schema elements. */
function takeField(elements: Iterator<SchemaElement, undefined>, depth: number, ids: Map<Field, number>): Field {
  const element = elements.next().value;
  if (!element) throw new Error('its schema is cut short');
  if (depth > LIMITS.nesting) throw new Error(`its columns nest deeper than the limit of ${LIMITS.nesting} levels`);
  const fields: Field[] = [];
  while (fields.length < (element.num_children ?? 0)) fields.push(takeField(elements, depth + 1, ids));
  let type = leafType(element);
  if (fields[0]) {
    // Old writers mark the repeated group as a map too.
    const isMap = MAPS.includes(element.converted_type ?? -1);
    const isPlainGroup = element.converted_type === null || (isMap && fields.length === 2);
    type = isPlainGroup ? { kind: 'struct', fields } : isMap ? mapType(fields[0]) : { kind: 'other' };
    if (element.converted_type === LIST) type = listType(fields[0]);
  }
  const isRepeated = depth > 0 && element.repetition_type === REPEATED;
  const field: Field = { name: String(element.name), type: isRepeated ? { kind: 'array', element: type } : type };
  if (depth > 0 && element.field_id !== null) ids.set(field, element.field_id);
  return field;
}

function unreadable(file: StoredFile, reason: string): RefineryError {
  return new RefineryError(
    'input',
    `${file.location} is not readable Parquet: ${reason}. Write it again or remove it.`,
  );
}

/** A file from its footer on, read by range. Undefined if it does not end as Parquet does. */
export async function footerBytes(store: Store, file: StoredFile): Promise<Buffer | undefined> {
  if (file.size < MAGIC.length + TRAILER_BYTES) return undefined;
  const tailStart = Math.max(0, file.size - TAIL_BYTES);
  const tail = await store.readRange(file, tailStart, file.size - tailStart);
  if (tail.toString('latin1', tail.length - MAGIC.length) !== MAGIC) return undefined;

  const length = tail.readUInt32LE(tail.length - TRAILER_BYTES);
  const footerStart = file.size - TRAILER_BYTES - length;
  if (footerStart < MAGIC.length) throw unreadable(file, 'its footer is longer than the file');
  if (length > LIMITS.footerBytes) {
    throw unreadable(file, `its footer of ${length} bytes is over the limit of ${LIMITS.footerBytes}`);
  }
  const start = Math.min(footerStart, tailStart);
  const bytes = start < tailStart ? Buffer.concat([await store.readRange(file, start, tailStart - start), tail]) : tail;
  return bytes.subarray(footerStart - start);
}

export async function tryReadFooter(store: Store, file: StoredFile): Promise<Footer | undefined> {
  const bytes = await footerBytes(store, file);
  if (!bytes) return undefined;
  const start = file.size - bytes.length;
  const read = (offset: number, length: number): Promise<Buffer> =>
    Promise.resolve(bytes.subarray(offset - start, offset - start + length));
  const metadata = await new ParquetEnvelopeReader(read, () => undefined, file.size).readFooter().catch(() => {
    throw unreadable(file, 'its footer is damaged');
  });
  try {
    const ids = new Map<Field, number>();
    const root = takeField(metadata.schema.values(), 0, ids).type;
    return {
      // Some writers leave the file's own count at 0. Readers go by the row groups.
      rows: metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0),
      fields: root.kind === 'struct' ? root.fields : [],
      ids,
      remarks: Object.fromEntries((metadata.key_value_metadata ?? []).map(({ key, value }) => [key, value ?? ''])),
      needsDuckDb: metadata.schema.some(isBeyondSpark),
    };
  } catch (error) {
    throw unreadable(file, (error as Error).message);
  }
}

export function notParquet(file: StoredFile): RefineryError {
  return unreadable(
    file,
    file.size === 0 ? 'it is empty' : 'it has no footer, so it is truncated or in another format',
  );
}

export async function readFooter(store: Store, file: StoredFile): Promise<Footer> {
  const footer = await tryReadFooter(store, file);
  if (!footer) throw notParquet(file);
  return footer;
}
