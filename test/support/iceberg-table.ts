import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import { RoaringBitmap32 } from 'roaring-wasm';
import { encodeAvro } from '../../lake/formats/avro';
import { duck, tempFolder } from './files';

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) =>
    Array.isArray(type) ? { name: field, type, default: null } : { name: field, type },
  ),
});
const byId = (name, value) => ['null', { type: 'array', items: record(name, { key: 'int', value }) }];
const entrySchema = (partitionType) =>
  record('entry', {
    status: 'int',
    sequence_number: 'long',
    data_file: record('file', {
      content: 'int',
      file_path: 'string',
      file_format: 'string',
      partition: record('partition', { p: ['null', partitionType] }),
      lower_bounds: byId('lower', 'bytes'),
      upper_bounds: byId('upper', 'bytes'),
      null_value_counts: byId('nulls', 'long'),
      equality_ids: ['null', { type: 'array', items: 'int' }],
      referenced_data_file: ['null', 'string'],
      content_offset: ['null', 'long'],
    }),
  });
const MANIFEST = record('manifest', {
  manifest_path: 'string',
  manifest_length: 'long',
  partition_spec_id: 'int',
  content: 'int',
});

function bytesOf(method, length, value) {
  const bytes = Buffer.alloc(length);
  bytes[method](value);
  return bytes;
}

/** A deletion vector's magic number and bitmaps. */
export function vectorBytes(positions) {
  const keyOf = (position) => Math.floor(position / 2 ** 32);
  const keys = [...new Set(positions.map(keyOf))];
  const bitmaps = keys.flatMap((key) => {
    const bitmap = new RoaringBitmap32(positions.filter((each) => keyOf(each) === key).map((each) => each % 2 ** 32));
    bitmap.runOptimize();
    return [bytesOf('writeUInt32LE', 4, key), bitmap.serialize('portable')];
  });
  const count = bytesOf('writeBigUInt64LE', 8, BigInt(keys.length));
  return Buffer.concat([bytesOf('writeUInt32LE', 4, 1681511377), count, ...bitmaps]);
}

export const framed = (bytes) =>
  Buffer.concat([bytesOf('writeUInt32BE', 4, bytes.length), bytes, bytesOf('writeUInt32BE', 4, crc32(bytes))]);

/** An Iceberg table with what no writer at hand will commit. Spec 0 has no partitions, and spec 1 is by the field 2. */
export function handmadeTable(fields, partitionType = 'string') {
  const folder = tempFolder();
  mkdirSync(path.join(folder, 'metadata'));
  let version = 0;
  const table = {
    folder,
    schemas: [fields],
    entries: [],
    /** Lists a file in the next commit. */
    list(name, { partition, ...more } = {}) {
      const file = { content: 0, file_path: path.join(folder, name), file_format: 'PARQUET', ...more };
      const data_file = { ...file, partition: { p: partition ?? null } };
      table.entries.push({ spec: partition === undefined ? 0 : 1, sequence_number: BigInt(version + 1), data_file });
    },
    async add(name, sql, ids, more) {
      await duck(`copy (${sql}) to '${path.join(folder, name)}' (format parquet, field_ids ${ids})`);
      table.list(name, more);
    },
    commit() {
      const write = (name, bytes) => {
        const file = path.join(folder, 'metadata', name);
        writeFileSync(file, bytes);
        return file;
      };
      version++;
      const manifests = table.entries.map(({ spec, ...entry }, index) => {
        const bytes = encodeAvro(entrySchema(partitionType), {}, [{ status: 1, ...entry }]);
        return {
          manifest_path: write(`${version}-${index}.avro`, bytes),
          manifest_length: BigInt(bytes.length),
          partition_spec_id: spec,
          content: Math.sign(entry.data_file.content),
        };
      });
      const list = write(`snap-${version}.avro`, encodeAvro(MANIFEST, {}, manifests));
      const metadata = {
        'format-version': 3,
        'table-uuid': 'one',
        location: folder,
        'current-schema-id': table.schemas.length - 1,
        schemas: table.schemas.map((each, index) => ({ 'schema-id': index, fields: each })),
        'partition-specs': [[], [{ 'source-id': 2, transform: 'identity' }]].map((each, index) => ({
          'spec-id': index,
          fields: each,
        })),
        'current-snapshot-id': version,
        snapshots: [{ 'snapshot-id': version, 'manifest-list': list }],
      };
      return write(`v${version}.metadata.json`, JSON.stringify(metadata).replace(/"(\d+)n"/g, '$1'));
    },
  };
  return table;
}
