import type { Scratch } from '../../common/scratch';
import type { StoredFile } from '../../modeling/job';
import type { Store, StoredDocument } from './store';
import { type OpenStore, type StoreKind, storeKindOf } from './store-kinds';

/** Sends each location to its kind of store. A store is opened when its first location is used. */
export class AnyStore implements Store {
  private readonly opened = new Map<StoreKind, Promise<OpenStore>>();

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

  async replace(location: string, bytes: Buffer, etag: string | undefined): Promise<boolean> {
    return (await this.storeOf(location)).replace(location, bytes, etag);
  }

  async remove(locations: readonly string[]): Promise<void> {
    return (await this.storeOf(locations[0] ?? '')).remove(locations);
  }

  async removeFolder(location: string): Promise<void> {
    return (await this.storeOf(location)).removeFolder(location);
  }

  async localCopy(file: StoredFile, signal?: AbortSignal): Promise<string> {
    return (await this.storeOf(file.location)).localCopy(file, signal);
  }

  async writeFolder(location: string, produce: (folder: string) => Promise<void>, signal?: AbortSignal): Promise<void> {
    return (await this.storeOf(location)).writeFolder(location, produce, signal);
  }

  async close(): Promise<void> {
    for (const store of this.opened.values()) (await store).close?.();
  }

  private storeOf(location: string): Promise<Store> {
    const kind = storeKindOf(location);
    const store = this.opened.get(kind) ?? kind.open(this.scratch);
    this.opened.set(kind, store);
    return store;
  }
}
