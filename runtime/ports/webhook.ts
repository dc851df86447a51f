import { RefineryError } from '../../common/errors';
import type { RunResult } from '../../workflows/contract';

const TIMEOUT_MS = 10_000;

/** Posts a run that failed, or has warnings. The URL is often a secret, so no error repeats it. */
export async function postFailure(
  webhookUrl: string,
  result: RunResult,
  signal: AbortSignal,
  timeoutMs: number = TIMEOUT_MS,
): Promise<void> {
  const { model, status, error, release, report, warnings = [], notices } = result;
  const outcome =
    status === 'failed' ? `failed. ${error?.message ?? ''}` : `ended with a warning. ${warnings.join(' ')}`;
  const text = `Refinery: the run of ${model || 'an unnamed model'} ${outcome}`;
  const url = new URL(webhookUrl);
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  url.username = url.password = '';
  // Node.js 20 may collect an AbortSignal.timeout that only AbortSignal.any holds, and then it never fires.
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, timeoutMs);
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(login && { authorization: `Basic ${login}` }) },
    body: JSON.stringify({ text, model, status, error, release, report, warnings, notices }),
    signal: stop.signal,
  })
    .catch(() => {
      const isLate = stop.signal.aborted && !signal.aborted;
      throw new Error(
        isLate ? `the webhook did not answer in ${timeoutMs / 1000} s` : 'the webhook could not be reached',
      );
    })
    .finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      // Nobody reads the body, and one that never ends would hold the connection.
      abort();
    });
  if (response.ok) return;
  if (response.status >= 500 || response.status === 429) throw new Error(`the webhook answered ${response.status}`);
  throw new RefineryError('service', `The webhook answered ${response.status}. Check REFINERY_WEBHOOK_URL.`);
}
