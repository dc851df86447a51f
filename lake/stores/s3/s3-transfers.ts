import { createReadStream, createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { GetObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import pLimit from 'p-limit';
import { mapInParallel } from '../../../common/parallel';
import type { StoredFile } from '../../../modeling/job';
import { abortOn, call } from '../../aws-calls';
import { changedFile } from '../store';
import { splitS3 } from './s3-client';

const PART_BYTES = 16 * 1024 * 1024;
const PARTS_AT_ONCE = 4;
/** Uploads buffer their parts, so a process holds at most this many times `PARTS_AT_ONCE` parts in memory. */
const uploadSlots = pLimit(4);

/** Part of an object, as it was when it was listed. */
export async function openRange(
  client: S3Client,
  file: StoredFile,
  offset: number,
  length: number,
  signal?: AbortSignal,
): Promise<Readable> {
  const request = new GetObjectCommand({
    ...splitS3(file.location),
    Range: `bytes=${offset}-${offset + length - 1}`,
    IfMatch: file.version,
  });
  const response = await call(
    's3:GetObject',
    file.location,
    client.send(request, abortOn(signal)),
    /^(?:PreconditionFailed|NoSuchKey|InvalidRange)$/,
  );
  const body = response?.Body as Readable | undefined;
  // The ETag is compared too, for stores that ignore the condition.
  if (body && response?.ETag === file.version) return body;
  body?.destroy();
  throw changedFile(file);
}

/** Streams an object's first `length` bytes to a file, several parts at a time. */
export async function download(
  client: S3Client,
  file: StoredFile,
  length: number,
  target: string,
  signal?: AbortSignal,
): Promise<void> {
  await writeFile(target, '');
  const offsets = Array.from({ length: Math.ceil(length / PART_BYTES) }, (_, index) => index * PART_BYTES);
  const fetchPart = async (start: number): Promise<void> => {
    const body = await openRange(client, file, start, Math.min(PART_BYTES, length - start), signal);
    await pipeline(body, createWriteStream(target, { flags: 'r+', start }), signal ? { signal } : {});
  };
  await mapInParallel(offsets, fetchPart, PARTS_AT_ONCE);
}

/** Streams a file to S3, in parts if it is large. A failed upload is aborted, so its parts are not billed. */
export function upload(client: S3Client, source: string, location: string, signal?: AbortSignal): Promise<void> {
  return uploadSlots(async () => {
    signal?.throwIfAborted();
    const Body = createReadStream(source);
    const transfer = new Upload({
      client,
      params: { ...splitS3(location), Body },
      partSize: PART_BYTES,
      queueSize: PARTS_AT_ONCE,
    });
    const abort = (): void => void transfer.abort();
    signal?.addEventListener('abort', abort);
    try {
      await call('s3:PutObject', location, transfer.done());
    } finally {
      signal?.removeEventListener('abort', abort);
      Body.destroy();
    }
  });
}
