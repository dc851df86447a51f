import { execFile } from 'node:child_process';
import { chmodSync } from 'node:fs';
import path from 'node:path';
import { ROOT, tempFolder, writeFile } from './files';

/** Runs a script with the built command line as `refinery`, and gives what a terminal would show. */
export function shellIn(folder) {
  const shim = path.join(tempFolder(), 'refinery');
  chmodSync(writeFile(shim, '#!/bin/sh\nexec "$TEST_NODE" "$TEST_CLIENT" "$@"\n'), 0o755);
  const env = {
    ...process.env,
    PATH: `${path.dirname(shim)}${path.delimiter}${process.env.PATH}`,
    TEST_NODE: process.execPath,
    TEST_CLIENT: path.join(ROOT, 'dist/client.js'),
    REFINERY_HOME: path.join(folder, '.refinery'),
    REFINERY_COMMAND: 'refinery',
  };
  return (script) =>
    new Promise((resolve) => {
      const args = ['-eo', 'pipefail', '-c', `exec 2>&1\n${script}`];
      execFile('bash', args, { cwd: folder, env }, (error, output) =>
        resolve({ exitCode: error ? error.code : 0, output }),
      );
    });
}

const linesOf = (text) =>
  text
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter((line) => line !== '');

/** The first shown line that was not printed, in that order. A page may leave lines out, and `…` stands for any text. */
export function firstMissingLine(shown, output) {
  const printed = linesOf(output);
  let next = 0;
  return linesOf(shown).find((line) => {
    const parts = line.split('…').map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
    const pattern = new RegExp(`^${parts.join('.*')}$`);
    next = printed.findIndex((each, index) => index >= next && pattern.test(each)) + 1;
    return next === 0;
  });
}

/** Does what a reader of these blocks would do. A `text` block shows the output of the shell block before it. */
export async function followBlocks(blocks, folder) {
  const shell = shellIn(folder);
  let lastOutput;
  for (const { place, language, code, file, isSkipped, exitCode } of blocks) {
    const output = lastOutput;
    lastOutput = undefined;
    if (isSkipped) continue;
    if (file) {
      writeFile(path.join(folder, file), code);
    } else if (language === 'sh') {
      const result = await shell(code);
      if (result.exitCode !== exitCode)
        throw new Error(`${place} exited with ${result.exitCode}, not ${exitCode}:\n${result.output}`);
      lastOutput = result.output;
    } else if (language === 'text' && output !== undefined) {
      const missing = firstMissingLine(code, output);
      if (missing) throw new Error(`${place} shows "${missing}", but the output was:\n${output}`);
    } else {
      throw new Error(`${place} does not run. Name its file in its first line, or put <!-- not run: why --> above it.`);
    }
  }
}
