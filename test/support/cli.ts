import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT } from './files';

export async function until(condition, what, timeoutMs = 60_000) {
  for (const end = Date.now() + timeoutMs; Date.now() < end; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** The built command line, as real processes in a folder of their own. */
export function cliIn(folder, env = {}, program = path.join(ROOT, 'dist/client.js')) {
  const children = [];
  const start = (...args) => {
    const child = spawn(process.execPath, [program, ...args], {
      cwd: folder,
      env: { ...process.env, REFINERY_HOME: path.join(folder, '.refinery'), REFINERY_COMMAND: 'refinery', ...env },
    });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'])
      child[stream].setEncoding('utf8').on('data', (text) => (output[stream] += text));
    const ended = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
    const prints = (pattern) =>
      until(() => pattern.test(output.stdout + output.stderr), `${pattern} from ${args[0]}`).catch((error) => {
        throw new Error(
          `${error.message} (exit: ${child.exitCode ?? child.signalCode}). It printed:\n${output.stdout}${output.stderr}`,
        );
      });
    const started = { child, output, ended, prints, stop: (signal = 'SIGTERM') => (child.kill(signal), ended) };
    children.push(started);
    return started;
  };
  const cli = (...args) => start(...args).ended;
  /** The JSON that a command prints, which must succeed. */
  const json = async (...args) => {
    const { code, stdout, stderr } = await cli(...args);
    if (code !== 0) throw new Error(`refinery ${args.join(' ')} exited with ${code}:\n${stderr}`);
    return JSON.parse(stdout);
  };
  return Object.assign(cli, {
    start,
    json,
    stopAll: () => Promise.all(children.map((started) => started.stop('SIGKILL'))),
  });
}

/** The command lines of the processes that work in a folder. Needs Linux's /proc. */
export function processesIn(folder) {
  if (process.platform !== 'linux') return [];
  return readdirSync('/proc').flatMap((pid) => {
    try {
      return /^\d+$/.test(pid) && readlinkSync(`/proc/${pid}/cwd`).startsWith(folder)
        ? [readFileSync(`/proc/${pid}/cmdline`, 'utf8')]
        : [];
    } catch {
      return [];
    }
  });
}

/** DuckDB's process ends once it sees that its owner is gone, which is a moment after the command has ended. */
export const untilNoProcessIn = (folder) => until(() => processesIn(folder).length === 0, 'every process to end');
