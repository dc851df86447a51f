import { createHash, randomBytes } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { copyFile, lstat, mkdir, open, readdir, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, RefineryError } from '../../common/errors';
import { withFileLock } from '../../common/file-lock';
import type { StoredFile } from '../../modeling/job';
import { RELEASE_ID } from '../releases/layout';
import { byLocation, changedFile, type Store, type StoredDocument } from './store';

const DENIED = ['EACCES', 'EPERM', 'EROFS'];
const ABSENT = ['ENOENT', 'ENOTDIR'];

const versionOf = (stats: BigIntStats): string => `${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;

/** Turns "not there" into undefined, and "not allowed" into an error that is not retried. */
async function ifPresent<T>(location: string, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (ABSENT.includes(String(codeOf(error)))) return undefined;
    if (!DENIED.includes(String(codeOf(error)))) throw error;
    throw new RefineryError('input', `Cannot read ${location}: permission denied. Give this user read access.`);
  }
}

async function flush(location: string): Promise<void> {
  const handle = await open(location, 'r');
  await handle.sync().finally(() => handle.close());
}

async function makeFolder(folder: string): Promise<void> {
  try {
    const firstCreated = await mkdir(folder, { recursive: true });
    // A new folder survives a power cut only once its parent is flushed.
    for (let created = folder; firstCreated && created.startsWith(firstCreated); created = path.dirname(created)) {
      await flush(path.dirname(created));
    }
  } catch (error) {
    if (![...DENIED, 'ENOTDIR', 'EEXIST'].includes(String(codeOf(error)))) throw error;
    throw new RefineryError(
      'configuration',
      `Cannot create the folder ${folder} (${String(codeOf(error))}). Choose a location that this user can write to.`,
    );
  }
}

async function writeAtomically(location: string, produce: (draft: string) => Promise<void>): Promise<void> {
  const folder = path.dirname(location);
  await makeFolder(folder);
  const draft = path.join(folder, `.${path.basename(location)}.${randomBytes(4).toString('hex')}.tmp`);
  try {
    await produce(draft);
    await flush(draft);
    await rename(draft, location);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  await flush(folder);
}

/** A lake in folders of this machine. */
export class FolderStore implements Store {
  async list(location: string): Promise<StoredFile[]> {
    return (await this.walk(location, [])).sort(byLocation);
  }

  async read(location: string): Promise<StoredDocument | undefined> {
    const bytes = await ifPresent(location, readFile(location));
    return bytes && { bytes, version: createHash('sha256').update(bytes).digest('hex') };
  }

  async readRange(file: StoredFile, offset: number, length: number): Promise<Buffer> {
    const handle = await ifPresent(file.location, open(file.location, 'r'));
    if (!handle) throw changedFile(file);
    const { buffer, bytesRead } = await handle
      .read(Buffer.alloc(length), 0, length, offset)
      .finally(() => handle.close());
    return buffer.subarray(0, bytesRead);
  }

  write(location: string, bytes: Buffer): Promise<void> {
    return writeAtomically(location, (draft) => writeFile(draft, bytes, { flag: 'wx' }));
  }

  put(source: string, location: string): Promise<void> {
    return writeAtomically(location, (draft) => copyFile(source, draft));
  }

  async replace(location: string, bytes: Buffer, version: string | undefined): Promise<boolean> {
    const folder = path.dirname(location);
    await makeFolder(folder);
    return withFileLock(path.join(folder, `.${path.basename(location)}.lock`), async () => {
      if ((await this.read(location))?.version !== version) return false;
      await this.write(location, bytes);
      return true;
    });
  }

  async remove(locations: readonly string[]): Promise<void> {
    await Promise.all(locations.map((location) => rm(location, { force: true })));
    // Deepest first, so that the folder of a version or a run goes with its subfolders. A folder with content refuses.
    const folders = new Set(locations.map((location) => path.dirname(location)));
    for (let folder of [...folders].sort().reverse()) {
      while ((await rmdir(folder).catch(() => 'kept')) !== 'kept' && RELEASE_ID.test(path.dirname(folder))) {
        folder = path.dirname(folder);
      }
    }
  }

  async localCopy(file: StoredFile): Promise<string> {
    const stats = await ifPresent(file.location, stat(file.location, { bigint: true }));
    if (!stats || versionOf(stats) !== file.version) throw changedFile(file);
    return file.location;
  }

  async writeFolder(location: string, produce: (folder: string) => Promise<void>): Promise<void> {
    await makeFolder(path.dirname(location));
    try {
      await produce(location);
    } catch (error) {
      // On a full disk, the retry needs this space.
      await rm(location, { recursive: true, force: true });
      throw error;
    }
    await this.flushFolder(location);
  }

  /** Makes durable a folder that another program wrote. */
  async flushFolder(location: string): Promise<void> {
    const entries = (await ifPresent(location, readdir(location, { recursive: true }))) ?? [];
    if (entries.length === 0) return;
    const written = entries.map((entry) => path.join(location, entry));
    for (const entry of [...written, location, path.dirname(location)]) await flush(entry);
  }

  private async walk(location: string, ancestors: readonly bigint[]): Promise<StoredFile[]> {
    const stats = await ifPresent(location, stat(location, { bigint: true }));
    if (stats?.isFile()) return [{ location, size: Number(stats.size), version: versionOf(stats) }];
    // A link to nothing is listed, so that reading it fails by name.
    if (!stats && (await ifPresent(location, lstat(location)))?.isSymbolicLink())
      return [{ location, size: 0, version: '' }];
    // A link to a folder above would never end.
    if (!stats?.isDirectory() || ancestors.includes(stats.ino)) return [];
    const names = (await ifPresent(location, readdir(location))) ?? [];
    const found = await Promise.all(names.map((name) => this.walk(`${location}/${name}`, [...ancestors, stats.ino])));
    return found.flat();
  }
}
