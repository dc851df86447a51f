import type { Scratch } from '../../common/scratch';
import type { StoredFile } from '../../modeling/job';
import { FolderStore } from './folder-store';
import { isS3 } from './locations';
import type { S3Store } from './s3/s3-store';
import type { Store, StoredDocument } from './store';

/** Sends each location to its kind of store. The AWS SDK loads with the first `s3://` location. */
export class AnyStore implements Store {
  private readonly folders = new FolderStore();
  private s3: Promise<S3Store> | undefined;

  constructor(private readonly scratch: Scratch) {}

  async list(location: string): Promise<StoredFile[]> {
    return (await this.storeOf(location)).list(location);
  }

  async read(location: string): Promise<StoredDocument | undefined> {
    return (await this.storeOf(location)).read(location);
  }

  async readRange(file: StoredFile, offset: number, length: number): Promise<Buffer> {
    return (await this.storeOf(file.location)).readRange(file, offset, length);
  }

  async write(location: string, bytes: Buffer): Promise<void> {
    return (await this.storeOf(location)).write(location, bytes);
  }

  async put(source: string, location: string, signal?: AbortSignal): Promise<void> {
    return (await this.storeOf(location)).put(source, location, signal);
  }

  async link(pairs: readonly (readonly [StoredFile, string])[], signal?: AbortSignal): Promise<string[]> {
    return (await this.storeOf(pairs[0]?.[1] ?? '')).link(pairs, signal);
  }

  async replace(location: string, bytes: Buffer, version: string | undefined): Promise<boolean> {
    return (await this.storeOf(location)).replace(location, bytes, version);
  }

  async remove(locations: readonly string[]): Promise<void> {
    return (await this.storeOf(locations[0] ?? '')).remove(locations);
  }

  async localCopy(file: StoredFile, signal?: AbortSignal): Promise<string> {
    return (await this.storeOf(file.location)).localCopy(file, signal);
  }

  async writeFolder(location: string, produce: (folder: string) => Promise<void>, signal?: AbortSignal): Promise<void> {
    return (await this.storeOf(location)).writeFolder(location, produce, signal);
  }

  async close(): Promise<void> {
    (await this.s3)?.close();
  }

  private storeOf(location: string): Store | Promise<Store> {
    if (!isS3(location)) return this.folders;
    this.s3 ??= import('./s3/s3-store').then(({ S3Store }) => new S3Store(this.scratch));
    return this.s3;
  }
}
