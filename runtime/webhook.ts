import { RefineryError } from '../modeling/errors';
import type { RunResult } from '../workflows/contract';

const TIMEOUT_MS = 10_000;

/** Posts a failed run. The URL is often a secret, so no error repeats it. */
export async function postFailure(webhookUrl: string, result: RunResult, signal: AbortSignal): Promise<void> {
  const { model, status, error, release, report } = result;
  const text = `Refinery: the run of ${model || 'an unnamed model'} failed. ${error?.message ?? ''}`;
  const url = new URL(webhookUrl);
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  url.username = url.password = '';
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(login && { authorization: `Basic ${login}` }) },
    body: JSON.stringify({ text, model, status, error, release, report }),
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch(() => {
    throw new Error('the webhook could not be reached');
  });
  if (response.ok) return;
  if (response.status >= 500 || response.status === 429) throw new Error(`the webhook answered ${response.status}`);
  throw new RefineryError('service', `The webhook answered ${response.status}. Check REFINERY_WEBHOOK_URL.`);
}
