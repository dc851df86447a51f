import { patched, sleep } from '@temporalio/workflow';
import { upgradeSecondsOf } from './failures';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

/**
 * During a rolling deploy, a step may reach a worker with another version of the run's model. That worker refuses it,
 * and says for how long another may be looked for. These tries use up none of the step's attempts.
 */
export class VersionSearch {
  /** Set once a step has looked in vain. No other step of the run looks after that. */
  hasGivenUp = false;

  async retry<Result>(step: () => Promise<Result>): Promise<Result> {
    let firstRefusedAt: number | undefined;
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      try {
        return await step();
      } catch (error) {
        const seconds = upgradeSecondsOf(error);
        if (seconds === 0 || !patched('retry-other-version')) throw error;
        firstRefusedAt ??= Date.now();
        const left = firstRefusedAt + seconds * 1000 - Date.now();
        this.hasGivenUp ||= left <= 0;
        if (this.hasGivenUp) throw error;
        await sleep(Math.min(pause, left));
      }
    }
  }
}
