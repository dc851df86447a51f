import { CrashError, OutOfMemoryError } from '../engine';
import { type Connection, type DuckDbOptions, DuckDbProcess } from './duckdb-process';
import { FairSlots } from './fair-slots';
import { KilledError } from './faults';

export interface JobTraits {
  /** The run that the job belongs to. Slots are shared fairly between runs. */
  readonly owner: unknown;
  /** It reads and writes next to nothing, so it does not wait for builds. */
  readonly isSmall: boolean;
}

type Work<T> = (connection: Connection) => Promise<T>;

/** However many runs a worker has, no more large jobs than this share its memory. */
const MOST_LARGE_JOBS = 4;
const SMALL_JOBS = { slots: 2, most: 16 };

/** The DuckDB of a worker or a command, in a child process. Jobs share its threads and memory. */
export class DuckDbDatabase {
  private shared: DuckDbProcess | undefined;
  private readonly processes = new Set<DuckDbProcess>();
  private readonly largeJobs: FairSlots;
  private readonly smallJobs = new FairSlots(SMALL_JOBS.slots, SMALL_JOBS.most);
  /** Of each running job: whether another has run beside it. */
  private readonly running = new Set<{ hadCompany: boolean }>();

  constructor(private readonly options: DuckDbOptions) {
    // A second job fills the gaps that one leaves, but needs memory of its own.
    this.largeJobs = new FairSlots(options.memoryLimit === undefined ? 2 : 1, MOST_LARGE_JOBS);
  }

  /** Starts the process ahead of the first job. */
  start(): void {
    try {
      this.sharedProcess();
    } catch {
      // The first job meets the same fault, and has a step to report it in.
    }
  }

  /**
   * Lends a connection. A crash or a lack of memory may be another job's doing, so `work` is then called once more, in a
   * process of its own. What fails there is its own fault.
   */
  async withConnection<T>(work: Work<T>, { owner, isSmall }: JobTraits, signal?: AbortSignal): Promise<T> {
    const job = { hadCompany: false };
    const slots = isSmall ? this.smallJobs : this.largeJobs;
    const attempt = (run: () => Promise<T>) => async (): Promise<T> => {
      this.running.add(job);
      if (this.running.size > 1) for (const each of this.running) each.hadCompany = true;
      try {
        return await run();
      } catch (error) {
        signal?.throwIfAborted();
        throw error;
      } finally {
        this.running.delete(job);
      }
    };
    const inShared = attempt(() => this.sharedProcess().withConnection(work, signal));
    const inOwn = attempt(() => this.inOwnProcess(work, signal));
    try {
      return await slots.use({ owner }, inShared, signal);
    } catch (error) {
      if (error instanceof CrashError) return slots.use({ owner }, inOwn, signal);
      if (error instanceof KilledError || (error instanceof OutOfMemoryError && job.hadCompany))
        return this.largeJobs.use({ owner, isAlone: true }, inOwn, signal);
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.processes].map((each) => each.stop()));
  }

  private async inOwnProcess<T>(work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    const own = this.newProcess();
    return own.withConnection(work, signal).finally(() => own.stop());
  }

  private sharedProcess(): DuckDbProcess {
    if (!this.shared?.isUsable) this.shared = this.newProcess();
    return this.shared;
  }

  private newProcess(): DuckDbProcess {
    const started = new DuckDbProcess(this.options);
    this.processes.add(started);
    void started.ended.then(() => this.processes.delete(started));
    return started;
  }
}
