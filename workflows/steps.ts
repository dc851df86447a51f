import { defineQuery, isCancellation, setCurrentDetails, setHandler } from '@temporalio/workflow';
import type { Ending, Progress } from './activity-contract';
import { PROGRESS_QUERY, type RunFailure, type RunNotice, type StepReport } from './contract';
import type { StoppedStep } from './deadline-advice';
import { failedAttempt, lastHeartbeat } from './failures';
import { VersionSearch } from './other-version';

/** Past this many steps, the Temporal UI lists only the running ones, since the list is written at every change. */
const LISTED_STEPS = 100;

/** Tracks a run's steps for the progress query, the Temporal UI and the report. */
export class Steps {
  readonly versionSearch = new VersionSearch();
  /** The steps that a cancellation or the deadline ended. */
  readonly stopped: StoppedStep[] = [];
  private readonly reports = new Map<string, StepReport>();
  private readonly running = new Map<string, StepReport>();
  private readonly notices: RunNotice[] = [];

  constructor() {
    setHandler(defineQuery<StepReport[]>(PROGRESS_QUERY), () => this.all());
  }

  all(): StepReport[] {
    return [...this.reports.values()];
  }

  ending(status: Ending['status'], error?: RunFailure): Ending {
    return { status, steps: this.all(), notices: this.notices, error };
  }

  set(name: string, change: Partial<StepReport>): void {
    const report: StepReport = { name, state: 'waiting', ...this.reports.get(name), ...change };
    this.reports.set(name, report);
    if (report.state === 'running') this.running.set(name, report);
    else this.running.delete(name);
    const lines = [...(this.reports.size > LISTED_STEPS ? this.running : this.reports).values()].map(
      ({ name: step, state, rows }) => `- \`${step}\`: ${state}${rows === undefined ? '' : `, ${rows} rows`}`,
    );
    setCurrentDetails(lines.join('\n'));
  }

  async run<Result extends Progress>(name: string, work: () => Promise<Result>): Promise<Result> {
    const startedAt = Date.now();
    this.set(name, { state: 'running', startedAt });
    try {
      const result = await this.versionSearch.retry(work);
      this.notices.push(...(result.notices ?? []));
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
      const seconds = Math.round((Date.now() - startedAt) / 1000);
      if (isCancellation(error)) this.stopped.push({ name, seconds, heartbeat: lastHeartbeat(error) });
      this.set(name, {
        state: isCancellation(error) ? 'cancelled' : 'failed',
        endedAt: Date.now(),
        attempt: failedAttempt(error),
      });
      throw error;
    }
  }
}
