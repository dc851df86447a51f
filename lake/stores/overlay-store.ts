import { existsSync } from 'node:fs';
import type { StoredFile } from '../../modeling/job';
import { FolderStore } from './folder-store';
import { isUrl } from './locations';
import { byLocation, type Store, type StoredDocument } from './store';

type ReadOnlyStore = Pick<Store, 'list' | 'read' | 'readRange' | 'localCopy'>;

/** Reads through to a store that it cannot change. Whatever is written, at any location, goes to one folder of this machine. */
export class OverlayStore implements Store {
  private readonly own = new FolderStore();

  constructor(
    private readonly base: ReadOnlyStore,
    private readonly folder: string,
  ) {}

  async list(location: string): Promise<StoredFile[]> {
    const inside = this.inside(location);
    const [below, above] = await Promise.all([this.base.list(location), this.own.list(inside)]);
    const written = above.map((file) => ({ ...file, location: location + file.location.slice(inside.length) }));
    return [...new Map([...below, ...written].map((file) => [file.location, file])).values()].sort(byLocation);
  }

  async read(location: string): Promise<StoredDocument | undefined> {
    return (await this.own.read(this.inside(location))) ?? this.base.read(location);
  }

  readRange(file: StoredFile, offset: number, length: number): Promise<Buffer> {
    const [store, found] = this.find(file);
    return store.readRange(found, offset, length);
  }

  localCopy(file: StoredFile, signal?: AbortSignal): Promise<string> {
    const [store, found] = this.find(file);
    return store.localCopy(found, signal);
  }

  write(location: string, bytes: Buffer): Promise<void> {
    return this.own.write(this.inside(location), bytes);
  }

  put(source: string, location: string): Promise<void> {
    return this.own.put(source, this.inside(location));
  }

  async link(pairs: readonly (readonly [StoredFile, string])[], signal?: AbortSignal): Promise<string[]> {
    const etags: string[] = [];
    for (const [file, location] of pairs) {
      await this.put(await this.localCopy(file, signal), location);
      etags.push((await this.own.list(this.inside(location)))[0]?.etag ?? '');
    }
    return etags;
  }

  replace(location: string): Promise<boolean> {
    return Promise.reject(new Error(`A preview commits nothing, and so cannot replace ${location}.`));
  }

  remove(locations: readonly string[]): Promise<void> {
    return this.own.remove(locations.map((location) => this.inside(location)));
  }

  removeFolder(location: string): Promise<void> {
    return this.own.removeFolder(this.inside(location));
  }

  writeFolder(location: string, produce: (folder: string) => Promise<void>): Promise<void> {
    return this.own.writeFolder(this.inside(location), produce);
  }

  private inside(location: string): string {
    return `${this.folder}/${isUrl(location) ? location.replace(':/', '') : `folders${location}`}`;
  }

  private find(file: StoredFile): [ReadOnlyStore, StoredFile] {
    const location = this.inside(file.location);
    return existsSync(location) ? [this.own, { ...file, location }] : [this.base, file];
  }
}
