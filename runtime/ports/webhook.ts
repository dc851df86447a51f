import { RefineryError } from '../../common/errors';

const TIMEOUT_MS = 10_000;

interface PostOptions {
  /** What an error calls it. */
  readonly receiver: string;
  readonly timeoutMs: number;
  readonly bearerToken?: string | undefined;
  readonly redirect?: 'follow' | 'manual';
}

/** Posts a message as JSON, and returns the status. The URL is often a secret, so no error repeats it. */
export async function postJson(
  address: string,
  message: object,
  signal: AbortSignal,
  { receiver, timeoutMs, bearerToken, redirect = 'follow' }: PostOptions,
): Promise<number> {
  const url = new URL(address);
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  const authorization = bearerToken === undefined ? login && `Basic ${login}` : `Bearer ${bearerToken}`;
  url.username = url.password = '';
  // Node.js 20 may collect an AbortSignal.timeout that only AbortSignal.any holds, and then it never fires.
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, timeoutMs);
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(authorization && { authorization }) },
    redirect,
    body: JSON.stringify(message),
    signal: stop.signal,
  })
    .catch(() => {
      const isLate = stop.signal.aborted && !signal.aborted;
      throw new Error(
        isLate ? `${receiver} did not answer in ${timeoutMs / 1000} s` : `${receiver} could not be reached`,
      );
    })
    .finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      // Nobody reads the body, and one that never ends would hold the connection.
      abort();
    });
  return response.status;
}

export async function postMessage(
  webhookUrl: string,
  message: object,
  signal: AbortSignal,
  timeoutMs: number = TIMEOUT_MS,
): Promise<void> {
  const status = await postJson(webhookUrl, message, signal, { receiver: 'the webhook', timeoutMs });
  if (status < 300) return;
  if (status >= 500 || status === 429) throw new Error(`the webhook answered ${status}`);
  throw new RefineryError('service', `The webhook answered ${status}. Check REFINERY_WEBHOOK_URL.`);
}
