import type { Heartbeat } from '../workflows/activity-contract';

const LONGEST_TEXT = 200;

function secondsSince(time: number): number {
  return Math.round((Date.now() - time) / 1000);
}

/** What one attempt has done so far, and when that last changed. */
export class StepProgress {
  readonly startedAt = Date.now();
  private changedAt = this.startedAt;
  private done: string | undefined;

  constructor(private readonly table: string | undefined) {}

  report(text: string): void {
    if (text !== this.done) this.changedAt = Date.now();
    this.done = text;
  }

  heartbeat(): Heartbeat {
    return {
      table: this.table,
      done: this.done?.slice(0, LONGEST_TEXT),
      seconds: secondsSince(this.startedAt),
      quietSeconds: secondsSince(this.changedAt),
    };
  }
}
