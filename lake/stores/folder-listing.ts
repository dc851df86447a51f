// What a folder holds, and the etag of each of its files.
import { type BigIntStats, lstatSync, readdirSync, statSync } from 'node:fs';
import { codeOf } from '../../common/errors';
import type { StoredFile } from '../../modeling/job';
import { RELEASE_ID } from '../releases/layout';
import { AccessDeniedError } from './access-denied';

export const DENIED = ['EACCES', 'EPERM', 'EROFS'];
const ABSENT = ['ENOENT', 'ENOTDIR'];
const OWN_FILE = new RegExp(`/${RELEASE_ID.source}-[0-9a-f]{6}/`);

/**
 * A writer can set a file's modification time back, but not its change time, so the etag holds both. Our own files are
 * the exception: each new hard link moves their change time.
 */
export function etagOf(location: string, { size, mtimeNs, ctimeNs }: BigIntStats): string {
  return OWN_FILE.test(location) ? `${size}-${mtimeNs}` : `${size}-${mtimeNs}-${ctimeNs}`;
}

/** Turns "not there" into undefined, and "not allowed" into an error that is not retried. */
function unlessAbsent(location: string, error: unknown): undefined {
  if (ABSENT.includes(String(codeOf(error)))) return undefined;
  if (!DENIED.includes(String(codeOf(error)))) throw error;
  throw new AccessDeniedError('input', `Cannot read ${location}: permission denied. Give this user read access.`);
}

export function ifPresent<T>(location: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => unlessAbsent(location, error));
}

function ifPresentNow<T>(location: string, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return unlessAbsent(location, error);
  }
}

export const statOf = (location: string): BigIntStats | undefined =>
  ifPresentNow(location, () => statSync(location, { bigint: true }));

/**
 * Every file at or below a location. `ancestors` are the folders that led to it. Until a link was followed, a folder
 * cannot be one of them, so it is entered without a look at it: that halves the calls for a partitioned table.
 */
export function* walk(location: string, ancestors: readonly string[] = []): Generator<StoredFile> {
  const stats = statOf(location);
  if (stats?.isFile()) yield { location, size: Number(stats.size), etag: etagOf(location, stats) };
  // A link to nothing is listed, so that reading it fails by name.
  if (!stats && ifPresentNow(location, () => lstatSync(location))?.isSymbolicLink())
    yield { location, size: 0, etag: '' };
  // A link to a folder above would never end.
  if (!stats?.isDirectory() || ancestors.some((folder) => statOf(folder)?.ino === stats.ino)) return;
  yield* walkEntries(location, ancestors, ancestors.length > 0);
}

function* walkEntries(folder: string, ancestors: readonly string[], isBehindLink: boolean): Generator<StoredFile> {
  const trail = [...ancestors, folder];
  for (const entry of ifPresentNow(folder, () => readdirSync(folder, { withFileTypes: true })) ?? []) {
    const location = `${folder}/${entry.name}`;
    yield* entry.isDirectory() && !isBehindLink ? walkEntries(location, trail, false) : walk(location, trail);
  }
}
