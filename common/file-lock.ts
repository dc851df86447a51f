import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 10;

export type Unlock = () => Promise<void>;

/** Takes an exclusive lock, unless someone holds it. The kernel drops it when its process dies, so none goes stale. */
export async function tryLockFile(file: string): Promise<Unlock | undefined> {
  const { tryLock } = await import('fs-native-extensions');
  const handle = await open(file, 'a');
  if (tryLock(handle.fd)) return () => handle.close();
  await handle.close();
  return undefined;
}

export async function withFileLock<T>(file: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const unlock = await tryLockFile(file);
    if (unlock) return work().finally(unlock);
    await sleep(RETRY_MS);
  }
}
