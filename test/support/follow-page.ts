import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { until } from './cli';
import { ROOT, tempFolder, writeFile } from './files';

/** Writes the built command line into a folder, as the program `refinery`. */
export function installCommand(folder) {
  chmodSync(writeFile(path.join(folder, 'refinery'), '#!/bin/sh\nexec "$TEST_NODE" "$TEST_CLIENT" "$@"\n'), 0o755);
  return folder;
}

/** Starts a script that has the command `refinery`. Its `output` is what a terminal would show so far. */
function startScript(script, folder, variables) {
  const env = {
    ...process.env,
    ...variables,
    PATH: `${installCommand(tempFolder())}${path.delimiter}${process.env.PATH}`,
    TEST_NODE: process.execPath,
    TEST_CLIENT: path.join(ROOT, 'dist/client.js'),
    REFINERY_HOME: path.join(folder, '.refinery'),
    REFINERY_COMMAND: 'refinery',
  };
  const args = ['-eo', 'pipefail', '-c', `exec 2>&1\n${script}`];
  // A process group of its own lets Ctrl-C reach the script's commands, as it does in a terminal.
  const child = spawn('bash', args, { cwd: folder, env, detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
  const started = {
    output: '',
    ended: once(child, 'close').then(([exitCode]) => ({ exitCode, output: started.output })),
    hasEnded: () => child.exitCode !== null || child.signalCode !== null,
    pressCtrlC() {
      if (!started.hasEnded()) process.kill(-child.pid, 'SIGINT');
      return started.ended;
    },
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (started.output += text));
  return started;
}

/** Gives a function that runs a script in a folder, and gives its exit code and its output. */
export const shellIn = (folder) => (script) => startScript(script, folder, {}).ended;

/** Stands in on loopback for the hosts that a page names, so that no example reaches out. */
async function startStandIns() {
  const uncalled = new Set();
  const receiver = createServer((request, response) => {
    uncalled.delete(request.url.split('/')[1]);
    request.resume().on('end', () => response.end());
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  return {
    uncalled,
    valueFor(name, shownValue) {
      if (name === 'TEMPORAL_ADDRESS') return process.env.TEST_TEMPORAL_ADDRESS;
      if (!name.endsWith('_URL')) return shownValue;
      uncalled.add(name);
      return `http://127.0.0.1:${receiver.address().port}/${name}`;
    },
    close: () => receiver.close().closeAllConnections(),
  };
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

const pythonScript = (code) => `"$TEST_PYTHON" <<'END_OF_PYTHON'\n${code}END_OF_PYTHON`;

async function expectShown({ place, code }, script) {
  // A wait that runs out is reported below, with the output.
  await until(() => script.hasEnded() || !firstMissingLine(code, script.output), place).catch(() => undefined);
  const missing = firstMissingLine(code, script.output);
  if (missing) throw new Error(`${place} shows "${missing}", but the output was:\n${script.output}`);
}

/**
 * Does what a reader of these blocks would do. A `text` block shows the output of the block before it. The variable
 * `TEST_PYTHON` names the program that runs Python.
 */
export async function followBlocks(blocks, folder) {
  const standIns = await startStandIns();
  const exported = {};
  const leftRunning = [];
  let lastScript;
  try {
    for (const block of blocks) {
      const { place, language, code, file, variables } = block;
      const scriptBefore = lastScript;
      lastScript = undefined;
      if (block.isSkipped) continue;
      if (file) {
        writeFile(path.join(folder, file), code);
      } else if (variables) {
        for (const [name, value] of Object.entries(variables)) exported[name] = standIns.valueFor(name, value);
      } else if (/(TEMPORAL_ADDRESS|_URL)=/.test(code)) {
        throw new Error(
          `${place} sets an address. Put it in a block of only export lines, so that it gets a stand-in.`,
        );
      } else if (block.keepsRunning) {
        lastScript = startScript(code, folder, exported);
        leftRunning.push({ place, script: lastScript });
      } else if (language === 'sh' || language === 'python') {
        lastScript = startScript(language === 'sh' ? code : pythonScript(code), folder, exported);
        const { exitCode, output } = await lastScript.ended;
        if (exitCode !== block.exitCode)
          throw new Error(`${place} exited with ${exitCode}, not ${block.exitCode}:\n${output}`);
      } else if (language === 'text' && scriptBefore) {
        await expectShown(block, scriptBefore);
      } else {
        throw new Error(
          `${place} does not run. Name its file in its first line, or put <!-- not run: why --> above it.`,
        );
      }
    }
    for (const { place, script } of leftRunning)
      if (script.hasEnded()) throw new Error(`${place} did not keep running:\n${script.output}`);
    if (standIns.uncalled.size > 0) throw new Error(`Nothing was sent to ${[...standIns.uncalled].join(' or ')}.`);
  } finally {
    await Promise.all(leftRunning.map(({ script }) => script.pressCtrlC()));
    standIns.close();
  }
}
