import { type ChildProcessByStdio, spawn } from 'node:child_process';
import type { Readable } from 'node:stream';

const REMEMBERED_OUTPUT = 20_000;

/** A program that cannot outlive this process, even if this one is killed. */
export class OwnedProcess {
  /** Resolves when the program has ended, or could not start. */
  readonly ended: Promise<void>;
  hasEnded = false;
  /** The end of what it has printed. */
  output = '';
  private readonly child: ChildProcessByStdio<null, Readable, Readable>;

  constructor(program: string, args: readonly string[], env: NodeJS.ProcessEnv = {}, cwd?: string) {
    // In a group of its own, so that Ctrl-C reaches only us and we choose when it stops.
    this.child = spawn(program, args, {
      cwd,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
      env: { ...process.env, ...env },
    });
    const remember = (text: unknown): void => {
      this.output = (this.output + String(text)).slice(-REMEMBERED_OUTPUT);
    };
    this.child.stdout.on('data', remember);
    this.child.stderr.on('data', remember);

    // The kernel closes this pipe when we die, however we die. The shell then ends the program's group.
    const { pid } = this.child;
    const watchdog =
      pid === undefined
        ? undefined
        : spawn('/bin/sh', ['-c', 'read _; kill -9 -"$0"', String(pid)], {
            detached: true,
            stdio: ['pipe', 'ignore', 'ignore'],
          });
    watchdog?.on('error', remember);

    this.ended = new Promise<void>((resolve) => {
      this.child.once('error', (error) => resolve(remember(error.message)));
      this.child.once('exit', () => {
        watchdog
          ?.once('exit', () => resolve())
          .once('error', () => resolve())
          .stdin.end();
      });
    }).then(() => {
      this.hasEnded = true;
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Resolves to true once the output matches, or to false if the program ends first. */
  prints(pattern: RegExp): Promise<boolean> {
    const printed = new Promise<boolean>((resolve) =>
      this.child.stdout.on('data', () => pattern.test(this.output) && resolve(true)),
    );
    return Promise.race([printed, this.ended.then(() => false)]);
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.child.kill(signal);
    await this.ended;
  }
}
