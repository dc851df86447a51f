import { defineQuery, isCancellation, setCurrentDetails, setHandler } from '@temporalio/workflow';
import type { Progress } from './activity-contract';
import { PROGRESS_QUERY, type StepReport } from './contract';
import { failedAttempt } from './failures';

/** Tracks a run's steps for the progress query, the Temporal UI and the report. */
export class Steps {
  private readonly reports = new Map<string, StepReport>();

  constructor() {
    setHandler(defineQuery<StepReport[]>(PROGRESS_QUERY), () => this.all());
  }

  all(): StepReport[] {
    return [...this.reports.values()];
  }

  set(name: string, change: Partial<StepReport>): void {
    this.reports.set(name, { name, state: 'waiting', ...this.reports.get(name), ...change });
    const lines = this.all().map(
      ({ name: step, state, rows }) => `- \`${step}\`: ${state}${rows === undefined ? '' : `, ${rows} rows`}`,
    );
    setCurrentDetails(lines.join('\n'));
  }

  async run<Result extends Progress>(name: string, work: () => Promise<Result>): Promise<Result> {
    this.set(name, { state: 'running', startedAt: Date.now() });
    try {
      const result = await work();
      const { rows, kept, skipped, attempt, attemptStartedAt, detail = this.reports.get(name)?.detail } = result;
      this.set(name, {
        state: kept ? 'kept' : skipped ? 'skipped' : 'done',
        endedAt: Date.now(),
        rows,
        detail,
        attempt,
        attemptStartedAt,
      });
      return result;
    } catch (error) {
      this.set(name, {
        state: isCancellation(error) ? 'cancelled' : 'failed',
        endedAt: Date.now(),
        attempt: failedAttempt(error),
      });
      throw error;
    }
  }
}
