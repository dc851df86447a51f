// Previews, scratch files and the histories of local Temporal servers may all hold a person's values.
import { existsSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { tryLockFile } from '../../common/file-lock';
import { Scratch } from '../../common/scratch';
import type { Project } from '../../config/project';
import { stateFolder } from '../../config/worker-settings';

/** Lock files stay, since another command may be waiting on one. */
const LOCK = 'lock';

/** The folders in `parent` that are named after one of `names`, and then a hash. */
async function foldersOf(parent: string, names: readonly string[]): Promise<string[]> {
  const entries = existsSync(parent) ? await readdir(parent) : [];
  return entries
    .filter((entry) => names.includes(/^(.+)-[0-9a-f]+$/.exec(entry)?.[1] ?? ''))
    .map((entry) => path.join(parent, entry));
}

/** False if another command is using the folder. */
async function emptyFolder(folder: string, lockFile: string): Promise<boolean> {
  const unlock = await tryLockFile(lockFile);
  if (!unlock) return false;
  try {
    for (const entry of await readdir(folder))
      if (entry !== LOCK) await rm(path.join(folder, entry), { recursive: true, force: true });
    return true;
  } finally {
    await unlock();
  }
}

/** Clears what this machine keeps of these models. Returns a sentence on each thing that is left. */
export async function clearLocalState(project: Project, models: readonly string[]): Promise<string[]> {
  const within = (name: string): string => path.join(stateFolder(), name);
  const inUse: string[] = [];
  for (const folder of await foldersOf(within('previews'), models))
    if (await emptyFolder(folder, `${folder}.lock`)) await rm(folder, { recursive: true, force: true });
    else inUse.push(folder);
  const workflows = [...models, 'models', 'forget'].map((name) => `refinery-${name}`);
  for (const folder of await foldersOf(within('runs'), workflows))
    if (!(await emptyFolder(folder, path.join(folder, LOCK)))) inUse.push(folder);

  // A new scratch folder sweeps those of killed processes.
  const scratch = new Scratch(project.worker.scratch);
  scratch.newPath();
  scratch.remove();

  const left = inUse.map((folder) => `${folder} is in use by another command. Delete it once that has ended.`);
  if (existsSync(path.join(within('dev'), 'temporal.db')))
    left.push(
      `${within('dev')} holds the schedules of "refinery dev", and its history, in which an earlier error may quote a value. To clear it, stop that command, delete the folder, and create the schedules again.`,
    );
  return left;
}
