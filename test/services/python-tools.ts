import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { withFileLock } from '../../common/file-lock';
import { fingerprint } from '../../common/fingerprint';
import { cacheFolder } from '../../runtime/temporal/pinned-wheel';

/** The `bin` folder of a virtual environment with the packages of `requirements/<name>.txt`, installed on first use. */
export async function pythonTools(name: string): Promise<string> {
  const requirements = path.join(__dirname, 'requirements', `${name}.txt`);
  const folder = path.join(
    cacheFolder(),
    `python-${name}-${fingerprint(readFileSync(requirements, 'utf8')).slice(0, 8)}`,
  );
  const installed = path.join(folder, 'installed');
  const run = (program: string, ...args: string[]): unknown => execFileSync(program, args, { stdio: ['ignore', 2, 2] });

  mkdirSync(cacheFolder(), { recursive: true });
  await withFileLock(`${folder}.lock`, () => {
    if (!existsSync(installed)) {
      process.stderr.write(`Installing the Python packages of ${name}.txt into ${folder} (once)\n`);
      rmSync(folder, { recursive: true, force: true });
      run('python3', '-m', 'venv', folder);
      run(path.join(folder, 'bin/pip'), 'install', '--quiet', '-r', requirements);
      writeFileSync(installed, '');
    }
    return Promise.resolve();
  });
  return path.join(folder, 'bin');
}

export async function main(names: readonly string[]): Promise<void> {
  for (const name of names) await pythonTools(name);
}
