import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createGunzip } from 'node:zlib';
import { codeOf } from '../../common/errors';
import { LIMITS } from '../../common/limits';

/** Something that makes a whole file unusable. The caller adds the file's name. */
export class FileFault extends Error {}

const CHUNK_BYTES = 1024 * 1024;
const GZIP = '\x1f\x8b';
const OTHER_FORMATS: readonly (readonly [start: RegExp, name: string])[] = [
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

async function* bytesOf(path: string): AsyncGenerator<Buffer> {
  const handle = await open(path, 'r');
  const { buffer } = await handle.read(Buffer.alloc(GZIP.length), 0, GZIP.length, 0).finally(() => handle.close());
  const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
  const unzip = buffer.toString('latin1') === GZIP ? createGunzip({ chunkSize: CHUNK_BYTES }) : undefined;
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
  if (start.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (/^(?:\xff\xfe(?!\0\0)|(?:[^\0]\0){2})/.test(start)) return 'utf-16le';
  if (/^(?:\xfe\xff|(?:\0[^\0]){2})/.test(start)) return 'utf-16be';
  if (start.includes('\0')) throw new FileFault('it is not text. Refinery reads Parquet, CSV and JSON');
  return undefined;
}

/** Bytes that are not UTF-8 are taken for Windows-1252 only if nothing speaks against it. */
async function assertWestern(path: string): Promise<void> {
  let [utf8Letters, runs] = [0, 0];
  for await (const chunk of bytesOf(path)) {
    const text = chunk.toString('latin1');
    utf8Letters += text.match(UTF8_LETTER)?.length ?? 0;
    runs += text.match(HIGH_BYTES)?.length ?? 0;
    if (NOT_WESTERN.test(text) || utf8Letters * 4 > runs) {
      throw new FileFault(
        'it is not valid UTF-8, and does not look like Windows-1252. Save it as UTF-8, or name its encoding with --encoding',
      );
    }
  }
}

/** `fallback` is for files that are not Unicode. */
export async function detectEncoding(path: string, fallback: string | undefined): Promise<string> {
  const strict = new TextDecoder('utf-8', { fatal: true });
  let isFirst = true;
  let lineBytes = 0;
  try {
    for await (const chunk of bytesOf(path)) {
      const marked = isFirst ? markedEncoding(chunk) : undefined;
      if (marked !== undefined) return marked;
      isFirst = false;
      strict.decode(chunk, { stream: true });
      lineBytes = chunk.includes('\n') || chunk.includes('\r') ? 0 : lineBytes + chunk.length;
      // No encoding makes such a line acceptable, so the rest need not be read before it is refused.
      if (lineBytes > 2 * LIMITS.documentCharacters) return 'utf-8';
    }
    strict.decode();
    return 'utf-8';
  } catch (error) {
    if (codeOf(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
  }
  if (fallback === undefined) await assertWestern(path);
  return fallback ?? 'windows-1252';
}

async function* textOf(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of bytesOf(path)) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA'
      ? new FileFault(`it is not valid ${encoding}. Save it as UTF-8, or name its encoding with --encoding`)
      : error;
  }
}

/** A file's lines, a batch at a time, without their ends. `longestLine` is given the start of the file. */
export async function* linesOf(
  path: string,
  encoding: string,
  longestLine: (start: string) => number,
): AsyncGenerator<string[]> {
  let [rest, count] = ['', 0];
  let limit: number | undefined;
  let lineEnd: string | undefined;
  const withoutReturn = (line: string): string => (line.endsWith('\r') ? line.slice(0, -1) : line);
  for await (const text of textOf(path, encoding)) {
    limit ??= longestLine(text);
    lineEnd ??= text.includes('\n') ? '\n' : /\r[^]/.test(text) ? '\r' : undefined;
    const lines = text.split(lineEnd ?? '\n');
    lines[0] = rest + lines[0];
    if (lines[0].length > limit)
      throw new FileFault(
        `line ${count + 1} is longer than the limit of ${limit} characters. Split the file into shorter records`,
      );
    rest = lines.pop() ?? '';
    count += lines.length;
    if (lines.length > 0) yield lines.map(withoutReturn);
  }
  if (rest !== '') yield [withoutReturn(rest)];
}
