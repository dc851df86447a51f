import { randomBytes } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { type Schema, streams, Type, types } from 'avsc';

/** Snapshot ids and partition values use all 64 bits, so every `long` is a bigint. */
const LONG = types.LongType.__with({
  fromBuffer: (bytes: Buffer): bigint => bytes.readBigInt64LE(),
  toBuffer: (value: bigint): Buffer => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown): boolean => typeof value === 'bigint',
  compare: (first: bigint, second: bigint): number => Math.sign(Number(first - second)),
});

const typeOf = (schema: object): Type =>
  Type.forSchema(schema as Schema, {
    typeHook: (part: Schema): Type | undefined =>
      part === 'long' || (part as { type?: unknown }).type === 'long' ? LONG : undefined,
  });

const SYNC = { type: 'fixed', name: 'sync', size: 16 };
const CONTAINER = Type.forSchema({
  type: 'record',
  name: 'container',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'magic', size: 4 } },
    { name: 'metadata', type: { type: 'map', values: 'string' } },
    { name: 'sync', type: SYNC },
    { name: 'count', type: 'long' },
    { name: 'block', type: 'bytes' },
    { name: 'end', type: 'sync' },
  ],
} as Schema);

/** Iceberg leaves letters such as `ã` in the names of fields, which Avro forbids. They are spelled by their codes. */
function withValidNames(schema: Schema): object {
  const escaped = (name: string): string =>
    name.replace(/^\d|\W/g, (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase()}`);
  return JSON.parse(JSON.stringify(schema), (key, value: unknown) =>
    key === 'fields' && Array.isArray(value)
      ? value.map((field: { name: string }) => ({ ...field, name: escaped(field.name) }))
      : value,
  ) as object;
}

/** The records of an Avro file. */
export async function decodeAvro<Row>(bytes: Buffer): Promise<Row[]> {
  const decoder = new streams.BlockDecoder({ parseHook: (schema: Schema): Type => typeOf(withValidNames(schema)) });
  let sync: Buffer | undefined;
  decoder.on('metadata', (_type: Type, _codec: string, header: { sync: Buffer }) => (sync = header.sync));
  // Reading starts first, since a faulty header is reported at once.
  const reading = decoder.toArray();
  decoder.end(bytes);
  const rows = (await reading) as Row[];
  // The library takes a file that ends inside its header or a block for a whole one.
  if (!sync?.equals(bytes.subarray(-SYNC.size))) throw new Error('it is cut short');
  return rows;
}

/** An Avro file of one block. The library's own writer would drop the `field-id`s of a schema with our `long`. */
export function encodeAvro(
  schema: object,
  metadata: Readonly<Record<string, string>>,
  rows: readonly object[],
): Buffer {
  const [type, sync] = [typeOf(schema), randomBytes(SYNC.size)];
  return CONTAINER.toBuffer({
    magic: Buffer.from('Obj\x01'),
    metadata: { ...metadata, 'avro.schema': JSON.stringify(schema), 'avro.codec': 'deflate' },
    sync,
    count: rows.length,
    block: deflateRawSync(Buffer.concat(rows.map((row) => type.toBuffer(row)))),
    end: sync,
  });
}
