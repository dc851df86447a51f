import { spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import path from 'node:path';
import { type ErrorKind, RefineryError } from '../common/errors';
import { parseLayer } from '../config/layers';
import { flagOf, type SettingsLayer, variableOf } from '../config/settings';
import { PACKAGE_ROOT } from '../runtime/package-root';
import type { ModelsResult, RunFailure, RunResult, RunSettings } from '../workflows/contract';

const COMMAND_LINE = path.join(PACKAGE_ROOT, 'dist', 'client.js');

/** How `runModel` and `runModels` start the run. */
export interface RunOptions {
  /** The project's folder. Default: the current one. */
  readonly cwd?: string | undefined;
  /** Keeps the run's progress off standard error. */
  readonly quiet?: boolean | undefined;
  /** Cancels the run, as Ctrl-C does. */
  readonly signal?: AbortSignal | undefined;
}

/** What the command prints in place of a result when no run ended. */
interface Refusal {
  readonly error: RunFailure;
}

function flagsOf(settings: SettingsLayer): string[] {
  return Object.entries(settings).flatMap(([name, value]) => {
    if (typeof value === 'boolean') return value ? [flagOf(name)] : [];
    const texts = typeof value === 'object' ? Object.entries(value).map((pair) => pair.join('=')) : [String(value)];
    return texts.map((text) => `${flagOf(name)}=${text}`);
  });
}

/** No flag turns a switch off, but its variable does, and beats `.env` and the config file. */
function switchedOff(settings: SettingsLayer): Record<string, string> {
  const names = Object.entries(settings).flatMap(([name, value]) => (value === false ? [name] : []));
  return Object.fromEntries(names.map((name) => [variableOf(name), '0']));
}

/** A project's own code may print too. The command's object comes last, and only its top level has this indent. */
function printedObject(output: string): RunResult | ModelsResult | Refusal | undefined {
  const start = output.lastIndexOf('{\n  "');
  try {
    return JSON.parse(output.slice(start, output.indexOf('\n}', start) + 2)) as RunResult | ModelsResult | Refusal;
  } catch {
    return undefined;
  }
}

/** The command runs in a process of its own, so that its signals, `.env` and native threads stay out of the caller's. */
async function runCommand(
  selection: readonly string[],
  settings: SettingsLayer,
  { cwd = '.', quiet = false, signal }: RunOptions,
): Promise<RunResult | ModelsResult> {
  const folder = path.resolve(cwd);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new RefineryError('configuration', `"cwd" is ${folder}, which is not a folder. Name the project's folder.`);
  const layer = parseLayer(settings, 'the call', folder);
  signal?.throwIfAborted();

  const child = spawn(process.execPath, [COMMAND_LINE, 'run', '--json', ...flagsOf(layer), ...selection], {
    cwd: folder,
    env: { ...process.env, ...switchedOff(layer) },
    stdio: ['ignore', 'pipe', quiet ? 'ignore' : 'inherit'],
  });
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output += text));
  const cancel = (): void => void child.kill('SIGTERM');
  signal?.addEventListener('abort', cancel);
  const ending = await new Promise<string>((resolve, reject) => {
    child.once('error', reject).once('close', (code, killer) => resolve(killer ?? `exit code ${code}`));
  }).finally(() => signal?.removeEventListener('abort', cancel));

  const printed = printedObject(output);
  if (printed && 'status' in printed && ('model' in printed || 'models' in printed)) return printed;
  signal?.throwIfAborted();
  const error = printed && 'error' in printed ? printed.error : undefined;
  if (!error) throw new Error(`The run's process ended with ${ending} and no result. The same call resumes the run.`);
  throw error.kind === 'unexpected'
    ? new Error(error.message)
    : new RefineryError(error.kind as ErrorKind, error.message);
}

/** Does what `refinery run <name>` does. A run that fails resolves too; one that cannot start rejects. */
export async function runModel(
  name: string,
  settings: Partial<RunSettings> = {},
  options: RunOptions = {},
): Promise<RunResult> {
  if (typeof name !== 'string')
    throw new RefineryError('configuration', 'runModel takes the name of a model, such as "shop".');
  return (await runCommand(['--', name], settings, options)) as RunResult;
}

/** Does what `refinery run a b` or `refinery run --all` does. The result has one shape, however many models there are. */
export async function runModels(
  names: readonly string[] | 'all',
  settings: Partial<RunSettings> = {},
  options: RunOptions = {},
): Promise<ModelsResult> {
  const isList = Array.isArray(names) && names.length > 0 && names.every((name) => typeof name === 'string');
  if (names !== 'all' && !isList)
    throw new RefineryError('configuration', 'runModels takes a list of one or more names of models, or "all".');
  const result = await runCommand(names === 'all' ? ['--all'] : ['--', ...names], settings, options);
  return 'models' in result ? result : { status: result.status, models: { [result.model]: result } };
}
