import { appendFile, stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import {
  type _Object,
  CopyObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { RefineryError } from '../../../common/errors';
import { inBatches } from '../../../common/groups';
import { mapInParallel } from '../../../common/parallel';
import type { Scratch } from '../../../common/scratch';
import type { StoredFile } from '../../../modeling/job';
import { allPages, call } from '../../aws-calls';
import { FolderStore } from '../folder-store';
import { joinLocation, relativeLocation } from '../locations';
import { byLocation, changedFile, type Store, type StoredDocument } from '../store';
import { createS3Client, splitS3 } from './s3-client';
import { download, openRange, upload } from './s3-transfers';

const KEYS_PER_DELETE = 1000;
const LARGEST_COPY_BYTES = 5 * 1024 ** 3;
const CONDITION_FAILED = /^(?:PreconditionFailed|ConditionalRequestConflict|NoSuchKey)$/;
/** Footers that are held for a download that may never come. */
const REMEMBERED_TAIL_BYTES = 256 * 1024 * 1024;

/** A lake on S3. It keeps what it moves in scratch space, so that a run fetches no byte twice. */
export class S3Store implements Store {
  private readonly client = createS3Client();
  private readonly disk = new FolderStore();
  /** Local copies by location and etag. Our own files are written once, so their location is enough. */
  private readonly copies = new Map<string, Promise<string>>();
  private readonly tails = new Map<string, Buffer>();
  private tailBytes = 0;

  constructor(private readonly scratch: Scratch) {}

  async list(location: string): Promise<StoredFile[]> {
    const { Bucket, Key } = splitS3(location);
    const listPage = async (
      Prefix: string,
      ContinuationToken?: string,
      MaxKeys?: number,
    ): Promise<[_Object[] | undefined, string | undefined]> => {
      const page = await call(
        's3:ListBucket',
        location,
        this.client.send(new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken, MaxKeys })),
      );
      return [page.Contents, page.NextContinuationToken];
    };
    // The slash keeps `movies` from matching `movies_old`.
    let objects = await allPages((token) => listPage(Key && `${Key}/`, token));
    if (objects.length === 0 && Key)
      objects = (await listPage(Key, undefined, 1))[0]?.filter((object) => object.Key === Key) ?? [];
    return objects
      .filter((object) => !object.Key?.endsWith('/'))
      .map((object) => ({
        location: `s3://${Bucket}/${object.Key}`,
        size: object.Size ?? 0,
        etag: object.ETag ?? '',
      }))
      .sort(byLocation);
  }

  async read(location: string): Promise<StoredDocument | undefined> {
    const response = await call(
      's3:GetObject',
      location,
      this.client.send(new GetObjectCommand(splitS3(location))),
      /^NoSuchKey$/,
    );
    return (
      response?.Body && { bytes: Buffer.from(await response.Body.transformToByteArray()), etag: response.ETag ?? '' }
    );
  }

  async readRange(file: StoredFile, offset: number, length: number): Promise<Buffer> {
    const copy = this.copyOf(file);
    if (copy) return this.disk.readRange({ ...file, location: await copy }, offset, length);
    const tail = this.tails.get(keyOf(file));
    const tailStart = file.size - (tail?.length ?? 0);
    if (tail && offset >= tailStart) return tail.subarray(offset - tailStart, offset - tailStart + length);

    const bytes = await buffer(await openRange(this.client, file, offset, length));
    if (offset + length === file.size && this.tailBytes < REMEMBERED_TAIL_BYTES) {
      this.tails.set(keyOf(file), bytes);
      this.tailBytes += bytes.length;
    }
    return bytes;
  }

  async write(location: string, bytes: Buffer): Promise<void> {
    const ContentType = location.endsWith('.html') ? 'text/html; charset=utf-8' : undefined;
    await call(
      's3:PutObject',
      location,
      this.client.send(new PutObjectCommand({ ...splitS3(location), Body: bytes, ContentType })),
    );
  }

  put(source: string, location: string, signal?: AbortSignal): Promise<void> {
    return upload(this.client, source, location, signal);
  }

  link(pairs: readonly (readonly [StoredFile, string])[], signal?: AbortSignal): Promise<string[]> {
    return mapInParallel(pairs, async ([file, location]) => {
      signal?.throwIfAborted();
      if (file.size > LARGEST_COPY_BYTES) {
        await this.put(await this.localCopy(file, signal), location, signal);
        return (await this.list(location))[0]?.etag ?? '';
      }
      const { Bucket, Key } = splitS3(file.location);
      const CopySource = `${Bucket}/${Key.split('/').map(encodeURIComponent).join('/')}`;
      const request = new CopyObjectCommand({ ...splitS3(location), CopySource, CopySourceIfMatch: file.etag });
      const copied = await call(
        's3:GetObject and s3:PutObject',
        location,
        this.client.send(request),
        /^(?:PreconditionFailed|NoSuchKey)$/,
      );
      if (!copied) throw changedFile(file);
      const known = this.copyOf(file);
      if (known) this.copies.set(`${location} ${file.size}`, known);
      return copied.CopyObjectResult?.ETag ?? '';
    });
  }

  async replace(location: string, bytes: Buffer, etag: string | undefined): Promise<boolean> {
    const condition = etag === undefined ? { IfNoneMatch: '*' } : { IfMatch: etag };
    const request = new PutObjectCommand({ ...splitS3(location), Body: bytes, ...condition });
    return (
      (await call('s3:PutObject and s3:GetObject', location, this.client.send(request), CONDITION_FAILED)) !== undefined
    );
  }

  /** All locations must be in one bucket. */
  async remove(locations: readonly string[]): Promise<void> {
    for (const batch of inBatches(locations.map(splitS3), KEYS_PER_DELETE)) {
      const Bucket = batch[0]?.Bucket;
      const request = new DeleteObjectsCommand({
        Bucket,
        Delete: { Objects: batch.map(({ Key }) => ({ Key })), Quiet: true },
      });
      const [refused] = (await call('s3:DeleteObject', `s3://${Bucket}`, this.client.send(request))).Errors ?? [];
      if (refused)
        throw new RefineryError(
          'service',
          `s3:DeleteObject on s3://${Bucket}/${refused.Key} was refused (${refused.Code}): ${refused.Message}`,
        );
    }
  }

  async removeFolder(location: string): Promise<void> {
    const files = await this.list(location);
    await this.remove(files.map((file) => file.location));
  }

  localCopy(file: StoredFile, signal?: AbortSignal): Promise<string> {
    const known = this.copyOf(file);
    if (known) return known;
    const copy = this.fetch(file, signal);
    this.copies.set(keyOf(file), copy);
    copy.catch(() => this.copies.delete(keyOf(file)));
    return copy;
  }

  async writeFolder(location: string, produce: (folder: string) => Promise<void>, signal?: AbortSignal): Promise<void> {
    const folder = this.scratch.newPath();
    await produce(folder);
    await mapInParallel(await this.disk.list(folder), async (file) => {
      const target = joinLocation(location, relativeLocation(folder, file.location));
      await upload(this.client, file.location, target, signal);
      this.copies.set(`${target} ${file.size}`, Promise.resolve(file.location));
    });
  }

  close(): void {
    this.client.destroy();
  }

  private copyOf(file: StoredFile): Promise<string> | undefined {
    return this.copies.get(keyOf(file)) ?? this.copies.get(`${file.location} ${file.size}`);
  }

  private async fetch(file: StoredFile, signal: AbortSignal | undefined): Promise<string> {
    const target = this.scratch.newPath();
    const tail = this.tails.get(keyOf(file)) ?? Buffer.alloc(0);
    await download(this.client, file, file.size - tail.length, target, signal);
    await appendFile(target, tail);
    if ((await stat(target)).size !== file.size) throw new Error(`The download of ${file.location} was cut short.`);
    if (this.tails.delete(keyOf(file))) this.tailBytes -= tail.length;
    return target;
  }
}

function keyOf({ location, etag }: StoredFile): string {
  return `${location} ${etag}`;
}
