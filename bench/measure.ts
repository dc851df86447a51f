import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { sumOf } from '../common/groups';

const SAMPLE_MS = 100;
/** Linux counts CPU time in hundredths of a second. */
const TICKS_PER_SECOND = 100;

export interface Measurement {
  readonly seconds: number;
  /** Of the process and all its descendants, such as DuckDB's. Needs Linux. */
  readonly cpuSeconds: number;
  /** The sum of the peaks of the process and all its descendants. Needs Linux. */
  readonly mebibytes: number;
  readonly output: string;
}

export interface Program {
  readonly command: readonly string[];
  readonly cwd: string;
  readonly env?: Readonly<Record<string, string>>;
}

/** A process as it was last seen. */
interface Sighting {
  readonly peakKibibytes: number;
  readonly cpuSeconds: number;
}

/** A process's own CPU seconds, and those of the ended children for which it has waited. */
function cpuOf(pid: number): { own: number; children: number } {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ') ?? [];
  const secondsAt = (place: number): number => (Number(fields[place]) + Number(fields[place + 1])) / TICKS_PER_SECOND;
  return { own: secondsAt(11), children: secondsAt(13) };
}

/** Memory counts from a process's second sighting: one that was just forked shows its parent's. */
function sight(pid: number, seen: Map<number, Sighting>): void {
  try {
    const last = seen.get(pid);
    const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? last?.peakKibibytes;
    seen.set(pid, { peakKibibytes: last ? Number(peak) : 0, cpuSeconds: cpuOf(pid).own });
    const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
      readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' '),
    );
    for (const child of children.filter(Boolean)) sight(Number(child), seen);
  } catch {
    // It ended while it was being looked at.
  }
}

/** Runs a program to its end, which must be a success. */
export async function measure({ command: [program = '', ...args], cwd, env }: Program): Promise<Measurement> {
  const [startedAt, cpuBefore] = [performance.now(), cpuOf(process.pid).children];
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const seen = new Map<number, Sighting>();
  const sampler = setInterval(() => sight(child.pid ?? 0, seen), SAMPLE_MS);
  let [output, errors] = ['', ''];
  child.stdout.on('data', (text) => (output += String(text)));
  child.stderr.on('data', (text) => (errors += String(text)));
  const [code] = (await once(child, 'close').finally(() => clearInterval(sampler))) as [number];
  if (code !== 0)
    throw new Error(`${[program, ...args].join(' ')} exited with ${code}:\n${(output + errors).slice(-3000)}`);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    // The kernel's count lacks a descendant for which nobody waited, and the samples lack each one's last moments.
    cpuSeconds: Math.max(
      cpuOf(process.pid).children - cpuBefore,
      sumOf([...seen.values()], (each) => each.cpuSeconds),
    ),
    mebibytes: sumOf([...seen.values()], (each) => each.peakKibibytes) / 1024,
    output,
  };
}

/** The bytes of the files below a folder that were written since a time. A new link to an old file does not count. */
export function bytesBelow(folder: string, since = 0): number {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) =>
    statSync(path.join(folder, name)),
  );
  const written = new Map(
    files.filter((file) => file.isFile() && file.mtimeMs >= since).map(({ ino, size }) => [ino, size]),
  );
  return sumOf([...written.values()], (size) => size);
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((first, second) => first - second);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}
