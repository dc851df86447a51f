import { createHash, randomBytes } from 'node:crypto';
import { type BigIntStats, closeSync, fsync, linkSync, mkdirSync, openSync } from 'node:fs';
import { copyFile, mkdir, open, readdir, readFile, rename, rm, rmdir, unlink, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { diskFault, mkdirCodeOf } from '../../common/disk-faults';
import { codeOf, RefineryError } from '../../common/errors';
import { withFileLock } from '../../common/file-lock';
import { mapInParallel } from '../../common/parallel';
import type { StoredFile } from '../../modeling/job';
import { RELEASE_ID } from '../releases/layout';
import { DENIED, etagOf, ifPresent, statOf, walk } from './folder-listing';
import { byLocation, changedFile, type Store, type StoredDocument } from './store';

/** How long work on a folder may hold up a heartbeat. */
const TURN_MS = 50;

/** Calls that do not wait are many times faster, so a loop of them only pauses now and then. */
async function inTurns<Item>(items: Iterable<Item>, work: (item: Item) => Promise<void> | void): Promise<void> {
  let turnStart = performance.now();
  for (const item of items) {
    const waiting = work(item);
    if (waiting) await waiting;
    if (performance.now() - turnStart < TURN_MS) continue;
    await nextTurn();
    turnStart = performance.now();
  }
}

const syncDescriptor = promisify(fsync);

async function flush(location: string): Promise<void> {
  const descriptor = openSync(location, 'r');
  await syncDescriptor(descriptor).finally(() => closeSync(descriptor));
}

async function makeFolder(folder: string): Promise<void> {
  try {
    const firstCreated = await mkdir(folder, { recursive: true });
    // A new folder survives a power cut only once its parent is flushed.
    for (let created = folder; firstCreated && created.startsWith(firstCreated); created = path.dirname(created)) {
      await flush(path.dirname(created));
    }
  } catch (error) {
    const code = String(mkdirCodeOf(error, folder));
    const fault = diskFault(code, folder);
    if (fault || ![...DENIED, 'ENOTDIR', 'EEXIST'].includes(code)) throw fault ?? error;
    throw new RefineryError(
      'configuration',
      `Cannot create the folder ${folder} (${code}). Choose a location that this user can write to.`,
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
    // A read-only disk refuses this too, which must not hide the first fault.
    await rm(draft, { force: true }).catch(() => undefined);
    throw diskFault(codeOf(error), location) ?? error;
  }
  await flush(folder);
}

/** A lake in folders of this machine. */
export class FolderStore implements Store {
  async list(location: string): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    await inTurns(walk(location), (file) => void files.push(file));
    return files.sort(byLocation);
  }

  async read(location: string): Promise<StoredDocument | undefined> {
    const bytes = await ifPresent(location, readFile(location));
    return bytes && { bytes, etag: createHash('sha256').update(bytes).digest('hex') };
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

  async link(pairs: readonly (readonly [StoredFile, string])[]): Promise<string[]> {
    const folders = new Set<string>();
    const etags: string[] = [];
    await inTurns(pairs, async ([file, location]) => {
      await this.localCopy(file);
      const above = path.dirname(mkdirSync(path.dirname(location), { recursive: true }) ?? location);
      for (
        let folder = path.dirname(location);
        folder.startsWith(above) && !folders.has(folder);
        folder = path.dirname(folder)
      )
        folders.add(folder);
      try {
        linkSync(file.location, location);
      } catch {
        // Some file systems have no hard links.
        await this.put(file.location, location);
      }
      etags.push(etagOf(location, statOf(location) as BigIntStats));
    });
    await mapInParallel([...folders], flush);
    return etags;
  }

  async replace(location: string, bytes: Buffer, etag: string | undefined): Promise<boolean> {
    const folder = path.dirname(location);
    await makeFolder(folder);
    return withFileLock(path.join(folder, `.${path.basename(location)}.lock`), async () => {
      if ((await this.read(location))?.etag !== etag) return false;
      await this.write(location, bytes);
      return true;
    }).catch((error: unknown) => {
      throw diskFault(codeOf(error), location) ?? error;
    });
  }

  async remove(locations: readonly string[]): Promise<void> {
    // `rm` costs a second call, but passes over a file that is gone.
    await Promise.all(locations.map((location) => unlink(location).catch(() => rm(location, { force: true }))));
    // Upwards, so that the folder of a build or a run goes with its subfolders. A folder with content refuses.
    const emptied = new Set(locations.map((location) => path.dirname(location)));
    for (let folders = [...emptied]; folders.length > 0;) {
      // All at once, since each may wait for the disk to free its block.
      const parents = await Promise.all(
        folders.map((folder) =>
          rmdir(folder).then(
            () => [path.dirname(folder)],
            () => [],
          ),
        ),
      );
      folders = [...new Set(parents.flat())].filter((parent) => RELEASE_ID.test(parent) || emptied.has(parent));
    }
  }

  removeFolder(location: string): Promise<void> {
    return rm(location, { recursive: true, force: true });
  }

  localCopy(file: StoredFile): Promise<string> {
    const stats = statOf(file.location);
    return stats && etagOf(file.location, stats) === file.etag
      ? Promise.resolve(file.location)
      : Promise.reject(changedFile(file));
  }

  async writeFolder(location: string, produce: (folder: string) => Promise<void>): Promise<void> {
    await makeFolder(path.dirname(location));
    try {
      await produce(location);
    } catch (error) {
      // On a full disk, the retry needs this space.
      await this.removeFolder(location).catch(() => undefined);
      throw diskFault(codeOf(error), location) ?? error;
    }
    await this.flushFolder(location);
  }

  /** Makes durable a folder that another program wrote. */
  async flushFolder(location: string): Promise<void> {
    const entries = (await ifPresent(location, readdir(location, { recursive: true }))) ?? [];
    if (entries.length === 0) return;
    const written = entries.map((entry) => path.join(location, entry));
    await mapInParallel([...written, location, path.dirname(location)], flush);
  }
}
