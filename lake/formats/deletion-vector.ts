// Decodes a deletion vector. Delta and Iceberg both store a 64-bit Roaring bitmap, in the same frame.
import { crc32 } from 'node:zlib';
import { RoaringBitmap32 } from 'roaring-wasm';
import { messageOf, RefineryError } from '../../common/errors';
import type { StoredFile } from '../../modeling/job';
import type { DeletionVector, Store } from '../stores/store';

const MAGIC = Buffer.from('d1d33964', 'hex');
/** The bytes of a size, a checksum or a bitmap's key. */
const WORD = 4;
const COUNT_BYTES = 8;

/** The deleted positions that share their upper 32 bits: each is `base` plus one of `offsets`. */
export interface PositionBlock {
  readonly base: number;
  readonly offsets: Uint32Array;
}

function unreadable(place: string, reason: string): RefineryError {
  return new RefineryError('input', `the deletion vector ${place} cannot be read: ${reason}. Restore it.`);
}

async function readFrame(store: Store, file: StoredFile, offset: number, place: string): Promise<Buffer> {
  const read = (start: number, length: number): Promise<Buffer> => {
    if (start < 0 || start + length > file.size) throw unreadable(place, 'it is cut short');
    return store.readRange(file, start, length);
  };
  const size = (await read(offset, WORD)).readUInt32BE();
  const rest = await read(offset + WORD, size + WORD);
  const bytes = rest.subarray(0, size);
  if (crc32(bytes) !== rest.readUInt32BE(size)) throw unreadable(place, 'its checksum is wrong');
  return bytes;
}

function decode(bytes: Buffer): PositionBlock[] {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('it is not a portable Roaring bitmap');
  const count = bytes.readBigUInt64LE(MAGIC.length);
  const blocks: PositionBlock[] = [];
  let next = MAGIC.length + COUNT_BYTES;
  while (blocks.length < count) {
    if (next + WORD >= bytes.length) throw new Error('it is cut short');
    const bitmap = RoaringBitmap32.deserialize(bytes.subarray(next + WORD), 'portable');
    try {
      blocks.push({ base: bytes.readUInt32LE(next) * 2 ** 32, offsets: bitmap.toUint32Array() });
      next += WORD + bitmap.getSerializationSizeInBytes('portable');
    } finally {
      bitmap.dispose();
    }
  }
  return blocks;
}

/** The positions, counted from 0, that a vector deletes from the file `target`. */
export async function readVector(store: Store, vector: DeletionVector, target: string): Promise<PositionBlock[]> {
  const isInline = 'inline' in vector;
  const place = `of ${target}, in ${isInline ? "its table's log" : vector.file.location},`;
  const bytes = isInline
    ? Buffer.from(vector.inline, 'base64')
    : await readFrame(store, vector.file, vector.offset, place);
  try {
    return decode(bytes);
  } catch (error) {
    throw unreadable(place, messageOf(error));
  }
}
