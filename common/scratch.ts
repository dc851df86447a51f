import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import { diskFault, mkdirCodeOf } from './disk-faults';
import { codeOf } from './errors';

export function isProcessAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Temporary files of one run or command. The folder is made on first use. */
export class Scratch {
  private folder: string | undefined;
  private handedOut = 0;

  constructor(private readonly parent: string) {}

  /** A path that nothing uses yet. */
  newPath(): string {
    try {
      this.folder ??= this.create();
    } catch (error) {
      throw diskFault(mkdirCodeOf(error, this.parent), `the scratch folder ${this.parent} (REFINERY_SCRATCH)`) ?? error;
    }
    return path.join(this.folder, String(++this.handedOut));
  }

  remove(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    this.folder = undefined;
  }

  /** Also sweeps what killed processes of this machine left. */
  private create(): string {
    const prefix = `refinery-${hostname()}-`;
    mkdirSync(this.parent, { recursive: true });
    for (const name of readdirSync(this.parent)) {
      const owner = name.startsWith(prefix) && /^(\d+)-\w{6}$/.exec(name.slice(prefix.length))?.[1];
      if (owner && !isProcessAlive(Number(owner)))
        rmSync(path.join(this.parent, name), { recursive: true, force: true });
    }
    return mkdtempSync(path.join(this.parent, `${prefix}${process.pid}-`));
  }
}
