import { Scratch } from '../../common/scratch';
import type { WebhookEvent } from '../../config/define-config';
import type { ResolvedWorkerSettings } from '../../config/worker-settings';
import { readDocument } from '../../lake/releases/documents';
import type { RunRecord } from '../../lake/releases/recorded-run';
import { AnyStore } from '../../lake/stores/any-store';
import type { RunResult } from '../../workflows/contract';
import { postMessage } from './webhook';
import { webhookMessage } from './webhook-message';

/** What a worker adds to a run's ports, so that the run knows whether anybody waits for good news. */
export interface WebhookInterest {
  readonly webhookEvents?: readonly WebhookEvent[] | undefined;
}

export function webhookInterest({ webhookUrl, webhookEvents }: ResolvedWorkerSettings): WebhookInterest {
  return webhookUrl === undefined ? {} : { webhookEvents };
}

/** A failure is told even if its record is out of reach. */
async function recordIfReadable(location: string, scratchFolder: string): Promise<RunRecord | undefined> {
  const scratch = new Scratch(scratchFolder);
  const store = new AnyStore(scratch);
  try {
    return await readDocument<RunRecord>(store, location);
  } catch {
    return undefined;
  } finally {
    scratch.remove();
    await store.close();
  }
}

/** Tells the webhook of a run, and returns whether there is one. Rows are read here, so that they stay out of history. */
export async function notify(
  { webhookUrl, reportUrl, scratch }: ResolvedWorkerSettings,
  result: RunResult,
  signal: AbortSignal,
): Promise<boolean> {
  if (webhookUrl === undefined) return false;
  const location = result.status === 'failed' ? result.record : undefined;
  const record = location === undefined ? undefined : await recordIfReadable(location, scratch);
  await postMessage(webhookUrl, webhookMessage(result, { record, reportUrl }), signal);
  return true;
}
