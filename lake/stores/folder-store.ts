import { createHash, randomBytes } from 'node:crypto';
import { type BigIntStats, linkSync, lstatSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { copyFile, mkdir, open, readdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { diskFault, mkdirCodeOf } from '../../common/disk-faults';
import { codeOf, RefineryError } from '../../common/errors';
import { withFileLock } from '../../common/file-lock';
import { mapInParallel } from '../../common/parallel';
import type { StoredFile } from '../../modeling/job';
import { RELEASE_ID } from '../releases/layout';
import { AccessDeniedError } from './access-denied';
import { byLocation, changedFile, type Store, type StoredDocument } from './store';

const DENIED = ['EACCES', 'EPERM', 'EROFS'];
const ABSENT = ['ENOENT', 'ENOTDIR'];

/** Folders are walked without waiting, which is many times faster, but not for so long that a heartbeat is missed. */
const ENTRIES_PER_TURN = 2000;
const OWN_FILE = new RegExp(`/${RELEASE_ID.source}-[0-9a-f]{6}/`);

/**
 * A writer can set a file's modification time back, but not its change time, so the etag holds both. Our own files are
 * the exception: each new hard link moves their change time.
 */
function etagOf(location: string, { size, mtimeNs, ctimeNs }: BigIntStats): string {
  return OWN_FILE.test(location) ? `${size}-${mtimeNs}` : `${size}-${mtimeNs}-${ctimeNs}`;
}

/** Turns "not there" into undefined, and "not allowed" into an error that is not retried. */
function unlessAbsent(location: string, error: unknown): undefined {
  if (ABSENT.includes(String(codeOf(error)))) return undefined;
  if (!DENIED.includes(String(codeOf(error)))) throw error;
  throw new AccessDeniedError('input', `Cannot read ${location}: permission denied. Give this user read access.`);
}

function ifPresent<T>(location: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => unlessAbsent(location, error));
}

function ifPresentNow<T>(location: string, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return unlessAbsent(location, error);
  }
}

const statOf = (location: string): BigIntStats | undefined =>
  ifPresentNow(location, () => statSync(location, { bigint: true }));

function* walk(location: string, ancestors: readonly bigint[]): Generator<StoredFile> {
  const stats = statOf(location);
  if (stats?.isFile()) yield { location, size: Number(stats.size), etag: etagOf(location, stats) };
  // A link to nothing is listed, so that reading it fails by name.
  if (!stats && ifPresentNow(location, () => lstatSync(location))?.isSymbolicLink())
    yield { location, size: 0, etag: '' };
  // A link to a folder above would never end.
  if (!stats?.isDirectory() || ancestors.includes(stats.ino)) return;
  for (const name of ifPresentNow(location, () => readdirSync(location)) ?? [])
    yield* walk(`${location}/${name}`, [...ancestors, stats.ino]);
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
    for (const file of walk(location, [])) {
      files.push(file);
      if (files.length % ENTRIES_PER_TURN === 0) await nextTurn();
    }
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
    for (const [file, location] of pairs) {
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
      if (etags.length % ENTRIES_PER_TURN === 0) await nextTurn();
    }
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
    await Promise.all(locations.map((location) => rm(location, { force: true })));
    // Deepest first, so that the folder of a build or a run goes with its subfolders. A folder with content refuses.
    const folders = new Set(locations.map((location) => path.dirname(location)));
    for (let folder of [...folders].sort().reverse()) {
      while ((await rmdir(folder).catch(() => 'kept')) !== 'kept' && RELEASE_ID.test(path.dirname(folder))) {
        folder = path.dirname(folder);
      }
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
