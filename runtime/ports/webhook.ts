import { RefineryError } from '../../common/errors';

const TIMEOUT_MS = 10_000;

/** Posts a message as JSON. The URL is often a secret, so no error repeats it. */
export async function postMessage(
  webhookUrl: string,
  message: object,
  signal: AbortSignal,
  timeoutMs: number = TIMEOUT_MS,
): Promise<void> {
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
    body: JSON.stringify(message),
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
