import { counted, formatDuration } from '../../common/format';
import type { StepReport, StepState } from '../../workflows/contract';
import { paint, printable, say } from './terminal';

export interface ProgressDisplay {
  update(steps: readonly StepReport[]): void;
  end(steps: readonly StepReport[]): void;
}

const COLOURS: Readonly<Record<StepState, (text: string) => string>> = {
  waiting: paint.dim,
  running: paint.cyan,
  done: paint.green,
  kept: paint.dim,
  skipped: paint.yellow,
  failed: paint.red,
  cancelled: paint.yellow,
};

export function stepLine(
  { name, state, rows, detail, progress, startedAt, endedAt, attempt = 1 }: StepReport,
  coloured = true,
  width = Infinity,
): string {
  const [colour, dim] = coloured ? [COLOURS[state], paint.dim] : [String, String];
  const time = startedAt === undefined ? '' : formatDuration((endedAt ?? Date.now()) - startedAt);
  const notes = [progress, state === 'kept' ? 'unchanged' : detail, attempt > 1 ? `attempt ${attempt}` : undefined]
    .filter(Boolean)
    .join(', ');
  const count = rows === undefined ? '' : counted(rows, 'row');
  const label = state.padEnd(9);
  const figures = ` ${name.padEnd(28)} ${count.padStart(16)} ${time.padStart(8)}  `;
  const room = Math.max(1, width - label.length - figures.length);
  const fitted = notes.length > room ? `${notes.slice(0, room - 1)}…` : notes;
  return `${colour(label)}${figures}${dim(printable(fitted))}`.trimEnd();
}

/** How often a log gets a line on a step that is still going. */
const LOG_PROGRESS_MS = 30_000;

/** A line for each step once it has ended, and now and then for a long one. */
function plainDisplay(): ProgressDisplay {
  const shown = new Set<string>();
  let loggedAt = Date.now();
  const update = (steps: readonly StepReport[]): void => {
    if (Date.now() - loggedAt >= LOG_PROGRESS_MS) {
      loggedAt = Date.now();
      for (const step of steps) if (step.progress !== undefined) say(stepLine(step));
    }
    for (const step of steps) {
      if (step.state === 'waiting' || step.state === 'running' || shown.has(step.name)) continue;
      shown.add(step.name);
      say(stepLine(step));
    }
  };
  return { update, end: update };
}

export async function progressDisplay(): Promise<ProgressDisplay> {
  if (!process.stderr.isTTY || process.env['TERM'] === 'dumb') return plainDisplay();
  const redraw = (await import('log-update')).createLogUpdate(process.stderr, { showCursor: true });
  // One line a step while it redraws. The last drawing is whole.
  const update = (steps: readonly StepReport[]): void =>
    redraw(steps.map((step) => stepLine(step, true, process.stderr.columns || Infinity)).join('\n'));
  return {
    update,
    end(steps: readonly StepReport[]): void {
      redraw.clear();
      redraw.done();
      for (const step of steps) say(stepLine(step));
    },
  };
}
