import type { Ports } from '../runtime/ports/ports';
import type { Run } from '../workflows/activity-contract';

/** A run may end on another worker, so this one lets go after a quiet spell. */
const IDLE_MS = 5 * 60_000;

interface OpenRun {
  readonly ports: Promise<Ports>;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

/** Keeps a run's ports open between its steps, so that they share downloads and one Spark application. */
export class OpenRuns {
  private readonly runs = new Map<string, OpenRun>();

  constructor(private readonly open: (run: Run) => Promise<Ports>) {}

  async use<Result>(run: Run, work: (ports: Ports) => Promise<Result>): Promise<Result> {
    const entry = this.runs.get(run.release) ?? { ports: this.open(run), users: 0 };
    this.runs.set(run.release, entry);
    clearTimeout(entry.idleTimer);
    entry.users++;
    try {
      const ports = await entry.ports.catch((error: unknown) => {
        this.runs.delete(run.release);
        throw error;
      });
      return await work(ports);
    } finally {
      if (--entry.users === 0)
        entry.idleTimer = setTimeout(() => void this.close(run.release, false).catch(() => undefined), IDLE_MS).unref();
    }
  }

  async close(release: string, runEnded: boolean): Promise<void> {
    const entry = this.runs.get(release);
    this.runs.delete(release);
    await (await entry?.ports)?.close(runEnded);
  }

  async closeAll(): Promise<void> {
    await Promise.allSettled([...this.runs.keys()].map((release) => this.close(release, false)));
  }
}
