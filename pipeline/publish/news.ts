import type { WebhookEvent } from '../../config/define-config';
import type { Releases } from '../../lake/releases/releases';
import { recentRunRecords } from '../../lake/releases/run-record';
import type { RunRecord } from '../../lake/releases/recorded-run';
import type { RunResult } from '../../workflows/contract';

type Outcome = Pick<RunRecord, 'run' | 'status' | 'release'>;

/** How many runs back a failure is looked for, past rollbacks and cancelled runs. */
const RUNS_SEARCHED = 10;

function isRollback({ run, status, release }: Outcome): boolean {
  return status === 'published' && release !== run;
}

/** A cancelled run was told to nobody, and a rollback mends no build, so neither begins or ends a failure. */
async function followsFailure(releases: Releases, run: string): Promise<boolean> {
  const records = await recentRunRecords(releases, RUNS_SEARCHED);
  const last = records.findLast((each) => each.run !== run && each.error?.kind !== 'cancelled' && !isRollback(each));
  return last?.status === 'failed';
}

/** Which of the `wanted` events a run is, if any. */
export async function newsOf(
  releases: Releases,
  outcome: Outcome,
  wanted: readonly WebhookEvent[],
): Promise<RunResult['news']> {
  if (outcome.status === 'failed') return undefined;
  if (wanted.includes('recovered') && !isRollback(outcome) && (await followsFailure(releases, outcome.run)))
    return 'recovered';
  return wanted.includes('published') && outcome.status === 'published' ? 'published' : undefined;
}
