import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { messageOf, RefineryError } from '../../common/errors';

const run = promisify(execFile);

/** A Python wheel that carries one program. */
export interface PinnedWheel {
  readonly name: string;
  readonly version: string;
  readonly program: string;
  /** The SHA-256 of the wheel for each platform. pip refuses any other file. */
  readonly hashes: readonly string[];
}

export function cacheFolder(): string {
  return path.join(process.env['XDG_CACHE_HOME'] || path.join(homedir(), '.cache'), 'refinery');
}

async function findPython(): Promise<string | undefined> {
  for (const python of ['python3', 'python']) {
    if (await run(python, ['-m', 'pip', '--version']).catch(() => undefined)) return python;
  }
  return undefined;
}

/** The path of the wheel's program, installed into the user's cache if need be. Undefined where there is no pip. */
export async function installWheel(wheel: PinnedWheel, say: (message: string) => void): Promise<string | undefined> {
  const program = path.join(cacheFolder(), `${wheel.program}-${wheel.version}`);
  if (existsSync(program)) return program;
  const python = await findPython();
  if (python === undefined) return undefined;

  say(`Installing ${wheel.name} ${wheel.version} into ${cacheFolder()} (once)`);
  await mkdir(cacheFolder(), { recursive: true });
  const work = await mkdtemp(`${program}-install-`);
  try {
    const requirements = path.join(work, 'requirements.txt');
    await writeFile(
      requirements,
      `${wheel.name}==${wheel.version} ${wheel.hashes.map((hash) => `--hash=sha256:${hash}`).join(' ')}\n`,
    );
    await run(python, [
      '-m',
      'pip',
      'install',
      '--quiet',
      '--no-deps',
      '--require-hashes',
      '--target',
      work,
      '-r',
      requirements,
    ]);
    // The rename is atomic, so processes that install at once never see half a program.
    await rename(path.join(work, 'bin', wheel.program), program);
    return program;
  } catch (error) {
    throw new RefineryError(
      'configuration',
      `pip could not install ${wheel.name}. Install the Temporal CLI yourself, and put it on the PATH or in REFINERY_TEMPORAL_BIN.\n${messageOf(error)}`,
    );
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}
