import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import { failOnProblems } from '../../common/errors';
import { CONFIG_FILE, loadProject } from '../../config/project';
import { writeSample } from '../../operations/write-sample';
import { PACKAGE_ROOT } from '../../runtime/package-root';
import { addCommand } from '../options';
import { commandName, print, shellQuote } from '../output/terminal';

const EXAMPLE = path.join(PACKAGE_ROOT, 'examples', 'shop');
/** The rest of the example's folder is its test, and whatever running it has left there. */
const COPIED = [CONFIG_FILE, 'tsconfig.json', 'shop'];

export function addInit(program: Command): void {
  addCommand(program, 'init [folder]', 'write a small project with a model of its own, and data to build it from', [
    'init my-lake',
  ]).action(async (folder: string = '.') => {
    const target = path.resolve(folder);
    // A project that has a tsconfig.json keeps it.
    const names = COPIED.filter((name) => name !== 'tsconfig.json' || !existsSync(path.join(target, name)));
    const taken = [...names, 'trusted'].filter((name) => existsSync(path.join(target, name)));
    failOnProblems(
      'configuration',
      `Nothing was written, because ${target} already has these. Name an empty folder`,
      taken,
    );
    for (const name of names) await cp(path.join(EXAMPLE, name), path.join(target, name), { recursive: true });
    const project = await loadProject(path.join(target, CONFIG_FILE));
    print(await writeSample(project, project.model('shop'), path.join(target, 'trusted'), { size: 500, seed: 1 }));

    const elsewhere = target === process.cwd() ? '' : ` --config ${shellQuote(path.join(folder, CONFIG_FILE))}`;
    print(`Wrote ${names.join(', ')} in ${target}\n\nNext:`);
    for (const command of ['run shop', 'ask shop']) print(`  ${commandName()} ${command}${elsewhere}`);
  });
}
