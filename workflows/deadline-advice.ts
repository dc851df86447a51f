import { type Heartbeat, progressText } from './activity-contract';

const NAMED_STEPS = 5;

/** A step that was stopped. It has a `heartbeat` if a worker was at it and said so. */
export interface StoppedStep {
  readonly name: string;
  readonly seconds: number;
  readonly heartbeat: Heartbeat | undefined;
}

function list(labels: readonly string[]): string {
  const more = labels.length > NAMED_STEPS ? ` and ${labels.length - NAMED_STEPS} more` : '';
  return `${labels.slice(0, NAMED_STEPS).join(', ')}${more}`;
}

function label({ name, seconds, heartbeat }: StoppedStep): string {
  const notes = [`for ${heartbeat?.seconds ?? seconds} s`, heartbeat && progressText(heartbeat)];
  return `"${name}" (${notes.filter(Boolean).join('; ')})`;
}

/** Where a run was when its deadline passed, and what to do about it. */
export function deadlineAdvice(stopped: readonly StoppedStep[]): string {
  if (stopped.length === 0) return 'No step was going. See where the time went with: refinery status';
  const going = stopped.filter(({ heartbeat }) => heartbeat !== undefined);
  if (going.length === 0)
    return `It was at ${list(stopped.map(label))}, of which no worker told any progress. Check that a worker is up, has this version of the model, and is not busy with other runs.`;
  return `It was working on ${list(going.map(label))}. If that is far longer than usual, look in the SQL for a join that multiplies rows or a recursion with no end. If the data has grown, give the run more workers or a larger engine.`;
}
