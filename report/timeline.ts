import { formatDuration } from '../common/format';
import type { StepReport, StepState } from '../workflows/contract';
import { type Html, markup } from './html';

const OUTCOMES: Partial<Record<StepState, string>> = { done: '', waiting: 'not reached', kept: 'unchanged' };

/** A bar per step. The time that went on earlier attempts is hatched. */
export function timeline(steps: readonly StepReport[]): Html {
  const times = steps.flatMap(({ startedAt, endedAt }) => [startedAt ?? [], endedAt ?? []].flat());
  const [start, end] = [Math.min(...times), Math.max(...times)];
  const percent = (time: number): string => ((100 * time) / Math.max(1, end - start)).toFixed(2);
  const bar = (kind: string, from: number, to: number): Html =>
    markup`<i class="${kind}" style="left:${percent(from - start)}%;width:${percent(to - from)}%"></i>`;

  const rows = steps.map(({ name, state, startedAt, endedAt = end, attempt = 1, attemptStartedAt, detail }) => {
    const began = startedAt ?? start;
    const lastBegan = attempt > 1 ? Math.min(Math.max(attemptStartedAt ?? began, began), endedAt) : began;
    const bars = startedAt !== undefined && [
      lastBegan > began && bar('retried', began, lastBegan),
      bar(state, lastBegan, endedAt),
    ];
    const outcome = OUTCOMES[state] ?? state;
    const notes = [outcome, attempt > 1 && `${attempt} attempts`, state !== 'waiting' && detail]
      .filter(Boolean)
      .join(', ');
    return markup`<div class="step">
      <span class="name">${name}<small>${notes}</small></span>
      <span class="track">${bars}</span>
      <span class="time">${startedAt !== undefined && formatDuration(endedAt - startedAt)}</span>
    </div>`;
  });
  return markup`<div>${rows}</div>${times.length > 0 && markup`<p class="quiet">${formatDuration(end - start)} from the first step to the last.</p>`}`;
}
