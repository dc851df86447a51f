export interface Claim {
  /** The run that the job belongs to. */
  readonly owner: unknown;
  /** The job needs all the memory, so no other runs beside it. */
  readonly isAlone?: boolean;
}

interface Job extends Claim {
  start(): void;
}

/**
 * Decides which jobs run. A run with no job running need not wait for a slot, up to `most` jobs in all, so that one
 * run's long query holds up no other. A free slot goes to the run that has the fewest, and among those they take turns.
 */
export class FairSlots {
  private readonly running = new Set<Job>();
  /** By owner. The first is the one whose turn is next. */
  private readonly waiting = new Map<unknown, Job[]>();

  constructor(
    private readonly slots: number,
    private readonly most: number,
  ) {}

  /** A job that still waits when the signal aborts leaves the queue at once. */
  async use<T>(claim: Claim, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    let start = (): void => undefined;
    const turn = new Promise<void>((resolve) => (start = resolve));
    const job: Job = { ...claim, start };
    this.waiting.set(job.owner, [...(this.waiting.get(job.owner) ?? []), job]);
    signal?.addEventListener('abort', start);
    try {
      this.admit();
      await turn;
      signal?.throwIfAborted();
      return await work();
    } finally {
      signal?.removeEventListener('abort', start);
      if (!this.running.delete(job)) this.dequeue(job);
      this.admit();
    }
  }

  private admit(): void {
    for (let job = this.next(); job; job = this.next()) {
      this.dequeue(job);
      this.running.add(job);
      job.start();
    }
  }

  /** Also moves the job's owner to the back. */
  private dequeue(job: Job): void {
    const others = (this.waiting.get(job.owner) ?? []).filter((each) => each !== job);
    this.waiting.delete(job.owner);
    if (others.length > 0) this.waiting.set(job.owner, others);
  }

  private next(): Job | undefined {
    const running = [...this.running];
    if (running.length >= this.most || running.some(({ isAlone }) => isAlone)) return undefined;
    const held = (job: Job): number => running.filter(({ owner }) => owner === job.owner).length;
    const firsts = [...this.waiting.values()].flatMap((jobs) => jobs.slice(0, 1));
    const alone = firsts.find(({ isAlone }) => isAlone);
    if (alone && running.length === 0) return alone;
    return firsts
      .filter((job) => !job.isAlone && (running.length < this.slots || held(job) === 0))
      .sort((first, second) => held(first) - held(second))[0];
  }
}
