import { isUtf8 } from 'node:buffer';
import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { createGunzip } from 'node:zlib';
import { codeOf } from '../../common/errors';

/** Something that makes a whole file unusable. The caller adds the file's name. */
export class FileFault extends Error {}

const CHUNK_BYTES = 1024 * 1024;
/** A file up to this size is read in one piece. */
const SMALL_BYTES = 64 * 1024;
const HEAD_BYTES = 256 * 1024;
const GZIP = '\x1f\x8b';
const UTF8_MARK = '\xef\xbb\xbf';
const OTHER_FORMATS: readonly (readonly [start: RegExp, name: string])[] = [
  [new RegExp(`^${GZIP}`), 'gzipped more than twice'],
  [/^PAR1/, 'Parquet that is truncated, or compressed as a whole'],
  [/^PK[^\w\s]{2}/, 'a zip archive or an Excel workbook'],
  [/^\xd0\xcf/, 'an Excel workbook'],
  [/^ORC[^\w,;|\t ]/, 'ORC'],
  [/^Obj[^\w,;|\t ]/, 'Avro'],
  [/^BZh\d1AY/, 'compressed with bzip2'],
  [/^\(\xb5\/\xfd/, 'compressed with zstd'],
  [/^\xfd7zXZ/, 'compressed with xz'],
];

// Byte patterns, matched against a Latin-1 reading.
const UTF8_LETTER = /[\xc3-\xd9][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}/g;
const HIGH_BYTES = /[\x80-\xff]+/g;
/** Undefined in Windows-1252, or a symbol inside a word, or more accents in a row than Western words have. */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[a-z][\x80\x82-\x84\x86-\x89\x8b\x8e\x8f\x98\x9b\xa2-\xa9][a-z]|[\xc0-\xff]{4}/;

/** Up to `most` of a file's first bytes, and its size. Waiting for so little would cost many times the reading. */
function startOf(path: string, most: number): { bytes: Buffer; size: number } {
  const handle = openSync(path, 'r');
  try {
    const { size } = fstatSync(handle);
    const bytes = Buffer.allocUnsafe(Math.min(size, most));
    return { bytes: bytes.subarray(0, readSync(handle, bytes, 0, bytes.length, 0)), size };
  } finally {
    closeSync(handle);
  }
}

const startsAsGzip = (bytes: Buffer): boolean => bytes.toString('latin1', 0, GZIP.length) === GZIP;

const isGzipped = (path: string): boolean => startsAsGzip(startOf(path, GZIP.length).bytes);

async function* bytesOf(path: string): AsyncGenerator<Buffer> {
  const { bytes, size } = startOf(path, SMALL_BYTES);
  if (bytes.length === size && !startsAsGzip(bytes)) {
    if (size > 0) yield bytes;
    return;
  }
  const chunkSize = size <= SMALL_BYTES ? SMALL_BYTES : CHUNK_BYTES;
  const unzip = startsAsGzip(bytes) ? createGunzip({ chunkSize }) : undefined;
  const file = createReadStream(path, { highWaterMark: chunkSize });

  try {
    yield* unzip ? file.on('error', (error) => unzip.destroy(error)).pipe(unzip) : file;
  } catch (error) {
    throw String(codeOf(error)).startsWith('Z_')
      ? new FileFault('its gzip data is truncated or damaged. Write it again')
      : error;
  } finally {
    file.destroy();
  }
}

/** What a file's first bytes say for certain: a byte-order mark, or the zero bytes of UTF-16. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('latin1', 0, 512);
  const format = OTHER_FORMATS.find(([pattern]) => pattern.test(start))?.[1];
  if (format !== undefined)
    throw new FileFault(`it is ${format}. Refinery reads Parquet, and CSV or JSON that is plain or gzipped`);
  if (start.startsWith(UTF8_MARK)) return 'utf-8';
  if (/^(?:\xff\xfe(?!\0\0)|(?:[^\0]\0){2})/.test(start)) return 'utf-16le';
  if (/^(?:\xfe\xff|(?:\0[^\0]){2})/.test(start)) return 'utf-16be';
  if (start.includes('\0')) throw new FileFault('it is not text. Refinery reads Parquet, CSV and JSON');
  return undefined;
}

/** Bytes that are not UTF-8 are taken for Windows-1252 only if nothing speaks against it. */
export async function assertWestern(path: string): Promise<void> {
  let [utf8Letters, runs] = [0, 0];
  for await (const chunk of bytesOf(path)) {
    const text = chunk.toString('latin1');
    utf8Letters += text.match(UTF8_LETTER)?.length ?? 0;
    runs += text.match(HIGH_BYTES)?.length ?? 0;
    if (NOT_WESTERN.test(text) || utf8Letters * 4 > runs) {
      throw new FileFault(
        "it is not valid UTF-8, and does not look like Windows-1252. Save it as UTF-8, or set the source's encoding, or --encoding",
      );
    }
  }
}

/** A file's bytes, each piece ending with a line. */
export async function* wholeLinesOf(path: string, longestLine: number): AsyncGenerator<Buffer> {
  let rest: Buffer[] = [];
  let restBytes = 0;
  for await (const chunk of bytesOf(path)) {
    const end = chunk.lastIndexOf(0x0a) + 1 || chunk.lastIndexOf(0x0d) + 1;
    if (end > 0) {
      yield Buffer.concat([...rest, chunk.subarray(0, end)]);
      [rest, restBytes] = [[], 0];
    }
    rest.push(chunk.subarray(end));
    restBytes += chunk.length - end;
    if (restBytes > longestLine)
      throw new FileFault(
        `a line is longer than the limit of ${longestLine} bytes. Split the file into shorter records`,
      );
  }
  if (restBytes > 0) yield Buffer.concat(rest);
}

/** A file's text as UTF-8 on this machine, perhaps gzipped. */
export interface Utf8Text {
  readonly path: string;
  readonly isGzipped: boolean;
  /** Its start, without a byte-order mark. It may end in the middle of a line. */
  readonly head: string;
  readonly isWhole: boolean;
}

async function firstChunk(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of bytesOf(path))
    if (chunks.push(chunk) && chunks.reduce((sum, { length }) => sum + length, 0) >= HEAD_BYTES) break;
  return Buffer.concat(chunks);
}

export async function asUtf8(path: string): Promise<Utf8Text> {
  const bytes = await firstChunk(path);
  const head = new TextDecoder().decode(bytes.subarray(0, HEAD_BYTES));
  return { path, isGzipped: isGzipped(path), head, isWhole: bytes.length < HEAD_BYTES };
}

/** Firehose gzips records that came gzipped. Gives a file with one layer less, or else the same one. */
export async function gzippedOnce(path: string, newPath: () => string): Promise<string> {
  if (!isGzipped(path) || (await firstChunk(path)).toString('latin1', 0, GZIP.length) !== GZIP) return path;
  const target = newPath();
  for await (const chunk of bytesOf(path)) await appendFile(target, chunk);
  return target;
}

/** The encoding that a file's first bytes prove, if they prove one. */
export async function declaredEncoding(path: string): Promise<string | undefined> {
  return markedEncoding(await firstChunk(path));
}

export async function transcode(path: string, encoding: string, target: string): Promise<void> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of bytesOf(path)) await appendFile(target, decoder.decode(chunk, { stream: true }));
    await appendFile(target, decoder.decode());
  } catch (error) {
    throw codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA' ? notEncodedAs(encoding) : error;
  }
}

export function notEncodedAs(encoding: string): FileFault {
  return new FileFault(`it is not valid ${encoding}. Save it as UTF-8, or set the source's encoding, or --encoding`);
}

/** Shows a survey every byte, as the Latin-1 letter of its value. Returns false at the first that is not UTF-8. */
export async function surveyBytes(
  path: string,
  longestLine: number,
  survey: (lines: string) => void,
): Promise<boolean> {
  let isFirst = true;
  for await (const lines of wholeLinesOf(path, longestLine)) {
    if (!isUtf8(lines)) return false;
    // After a byte-order mark, the first quote would look like a stray one.
    const hasMark = isFirst && lines.toString('latin1', 0, UTF8_MARK.length) === UTF8_MARK;
    survey(lines.toString('latin1', hasMark ? UTF8_MARK.length : 0));
    isFirst = false;
  }
  return true;
}

/** A file's lines, a batch at a time, without `lineEnd`. A carriage return before it stays: it may be inside a field. */
export async function* linesOf(path: string, lineEnd: string, longestLine: number): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const bytes of wholeLinesOf(path, longestLine)) {
    const lines = (rest + decoder.decode(bytes, { stream: true })).split(lineEnd);
    rest = lines.pop() ?? '';
    yield lines;
  }
  if (rest !== '') yield [rest];
}
