import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_PAUSE_MS = 25;

/** Asks until there is an answer, with pauses that grow to `longestPauseMs`. Only the signal ends the wait. */
export async function poll<Answer>(
  ask: () => Promise<Answer | undefined>,
  longestPauseMs: number,
  signal?: AbortSignal,
): Promise<Answer> {
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 1.5, longestPauseMs)) {
    const answer = await ask();
    if (answer !== undefined) return answer;
    await sleep(pause, undefined, { signal });
  }
}
