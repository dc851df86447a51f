// Where the deletion vectors that a Delta log describes are kept.
import type { StoredFile } from '../../modeling/job';
import { joinLocation } from '../stores/locations';
import type { DeletionVector } from '../stores/store';
import { locate, type VectorDescriptor } from './delta-log';
import { damaged } from './table-source';

const Z85_DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_DIGITS = 20;
/** A file of vectors starts with one byte for its version. */
const FIRST_OFFSET = 1;

/** Each five digits stand for four bytes. */
function decodeZ85(root: string, text: string, length: number): Buffer {
  const words = (text.match(/.{1,5}/gs) ?? []).map((group) => {
    const digits = [...group].map((digit) => Z85_DIGITS.indexOf(digit));
    return digits.length < 5 || digits.includes(-1) ? Infinity : digits.reduce((sum, digit) => sum * 85 + digit);
  });
  if (words.length * 4 < length || words.some((word) => word >= 2 ** 32))
    throw damaged(root, 'Delta', `the deletion vector ${text.slice(0, 40)} is badly encoded`);
  const bytes = Buffer.alloc(words.length * 4);
  words.forEach((word, index) => bytes.writeUInt32BE(word, index * 4));
  return bytes.subarray(0, length);
}

/** With a file's path, this tells which `add` a `remove` undoes. */
export function vectorId(vector: VectorDescriptor | null | undefined): string {
  return vector ? `${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : '';
}

/** Undefined for a vector that lies in the log itself. */
export function vectorLocation(root: string, { storageType, pathOrInlineDv }: VectorDescriptor): string | undefined {
  if (storageType === 'i') return undefined;
  if (storageType === 'p') return locate(root, pathOrInlineDv);
  const hex = decodeZ85(root, pathOrInlineDv.slice(-UUID_DIGITS), 16).toString('hex');
  const name = `deletion_vector_${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}.bin`;
  const folder = pathOrInlineDv.slice(0, -UUID_DIGITS);
  return folder ? joinLocation(root, folder, name) : joinLocation(root, name);
}

export function pinVector(
  root: string,
  vector: VectorDescriptor,
  pin: (location: string) => StoredFile,
): DeletionVector {
  const location = vectorLocation(root, vector);
  return location === undefined
    ? { inline: decodeZ85(root, vector.pathOrInlineDv, vector.sizeInBytes).toString('base64') }
    : { file: pin(location), offset: vector.offset ?? FIRST_OFFSET };
}
