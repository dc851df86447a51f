import { createReadStream, createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { GetObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { mapInParallel } from '../../../common/parallel';
import type { StoredFile } from '../../../modeling/job';
import { abortOn, call } from '../../aws-calls';
import { changedFile } from '../store';
import { downloadSlots, PART_BYTES, PARTS_AT_ONCE, uploadSlots } from './s3-budget';
import { splitS3 } from './s3-client';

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
    IfMatch: file.etag,
  });
  const response = await call(
    's3:GetObject',
    file.location,
    client.send(request, abortOn(signal)),
    /^(?:PreconditionFailed|NoSuchKey|InvalidRange)$/,
  );
  const body = response?.Body as Readable | undefined;
  // The ETag is compared too, for stores that ignore the condition.
  if (body && response?.ETag === file.etag) return body;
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
  await mapInParallel(offsets, (start) => downloadSlots(fetchPart, start), PARTS_AT_ONCE);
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
