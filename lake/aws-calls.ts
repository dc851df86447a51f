import { codeOf, messageOf, PassingError, RefineryError } from '../common/errors';
import { AccessDeniedError } from './stores/access-denied';

/** The SDK's timeouts also run while a request waits for a socket. So none waits there: see `s3-budget.ts`. */
const AGENT = { maxSockets: Infinity };

/** The SDK has no timeouts by default, so a silent connection would hold a step until its own timeout. */
export const CLIENT_OPTIONS = {
  maxAttempts: 6,
  requestHandler: {
    connectionTimeout: 10_000,
    socketTimeout: 60_000,
    requestTimeout: 300_000,
    throwOnRequestTimeout: true,
    httpAgent: AGENT,
    httpsAgent: AGENT,
  },
} as const;

const PASSING =
  /Throttl|TooManyRequests|SlowDown|Timeout|LimitExceeded|Concurrent|InternalServ|OperationAborted|BadDigest|NoSuchUpload|IncompleteBody/;
const BAD_CREDENTIALS =
  /^(?:CredentialsProviderError|InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|UnrecognizedClient|InvalidSignature)/;
const ARCHIVED = /^(?:InvalidObjectState|ObjectNotInActiveTier)/;
const TABLE_BUCKET = /^s3:\/\/[^/]*--table-s3(?:\/|$)/;

interface SdkError {
  readonly name?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly headers?: Readonly<Record<string, string>> };
}

export function errorName(error: unknown): string {
  return (error as SdkError | undefined)?.name ?? '';
}

export function statusOf(error: unknown): number | undefined {
  return (error as SdkError | undefined)?.$metadata?.httpStatusCode;
}

function isWrongRegion(error: unknown): boolean {
  return (
    statusOf(error) === 301 ||
    /^(?:PermanentRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraint)/.test(errorName(error))
  );
}

/** The region to which S3 sends a request that came to the wrong one. */
export function bucketRegionOf(error: unknown): string | undefined {
  if (!isWrongRegion(error)) return undefined;
  const region =
    (error as SdkError).$response?.headers?.['x-amz-bucket-region'] ??
    /expecting '([\w-]+)'/.exec(messageOf(error))?.[1];
  return /^[a-z0-9-]+$/.test(region ?? '') ? region : undefined;
}

function isDenied(error: unknown): boolean {
  const name = errorName(error);
  return (
    (statusOf(error) === 403 || name.startsWith('AccessDenied')) && !BAD_CREDENTIALS.test(name) && !ARCHIVED.test(name)
  );
}

function diagnose(error: unknown, permission: string, resource: string): string | undefined {
  const [name, status = 0] = [errorName(error), statusOf(error)];
  const isS3Call = permission.startsWith('s3:');
  if (/Region is missing/.test(messageOf(error)))
    return `No AWS region is set, so ${resource} cannot be reached. Set AWS_REGION.`;
  if (BAD_CREDENTIALS.test(name))
    return `AWS credentials for ${resource} are missing, wrong or expired (${name}). Set AWS_PROFILE, or give this machine a role.`;
  if (name === 'NoSuchBucket') return `The bucket of ${resource} does not exist. Check its name, or create it.`;
  if (isWrongRegion(error))
    return `The bucket of ${resource} is in another region, and could not be reached there. Set AWS_REGION to ${bucketRegionOf(error) ?? "the bucket's region"}, and check AWS_ENDPOINT_URL_S3 if it is set.`;
  if (isS3Call && (status === 405 || (TABLE_BUCKET.test(resource) && isDenied(error))))
    return `${resource} ${TABLE_BUCKET.test(resource) ? 'is' : 'answers as if it were'} in an S3 table bucket (S3 Tables), whose files Refinery cannot list. Use a general purpose bucket. Athena's UNLOAD can copy a table to one.`;
  if (ARCHIVED.test(name))
    return `${resource} is archived, in S3 Glacier or an archive tier of Intelligent-Tiering. Restore it, and keep lifecycle rules from archiving files that runs read.`;
  if (isDenied(error)) {
    const otherCause = isS3Call ? ' A requester pays bucket answers the same, and Refinery does not read one.' : '';
    return `Access denied to ${resource}. Grant ${permission} on it.${otherCause} AWS said: ${messageOf(error)}`;
  }
  if (status >= 400 && status < 500 && status !== 429 && !PASSING.test(name))
    return `${permission} on ${resource} was refused (${name}): ${messageOf(error)}`;
  return undefined;
}

/** Names the resource and the permission in any error, and marks those that a retry cannot mend. */
export function explain(error: unknown, permission: string, resource: string): unknown {
  if (error instanceof RefineryError || errorName(error) === 'AbortError') return error;
  const diagnosis = diagnose(error, permission, resource);
  // A machine's own provider of credentials gets one second to answer, and the SDK does not ask it again.
  const Fault = errorName(error) === 'CredentialsProviderError' ? PassingError : RefineryError;
  if (diagnosis !== undefined) return new (isDenied(error) ? AccessDeniedError : Fault)('service', diagnosis);
  return new Error(
    `${permission} on ${resource} failed (${errorName(error)}): ${messageOf(error) || String(codeOf(error))}`,
    { cause: error },
  );
}

/** Awaits a call. An error whose name is `expected` gives undefined. */
export function call<Output>(permission: string, resource: string, request: Promise<Output>): Promise<Output>;
export function call<Output>(
  permission: string,
  resource: string,
  request: Promise<Output>,
  expected: RegExp,
): Promise<Output | undefined>;
export async function call<Output>(
  permission: string,
  resource: string,
  request: Promise<Output>,
  expected?: RegExp,
): Promise<Output | undefined> {
  try {
    return await request;
  } catch (error) {
    if (expected?.test(errorName(error))) return undefined;
    throw explain(error, permission, resource);
  }
}

/** The items of every page. A page may be short or empty and still have another after it. */
export async function allPages<Item>(
  fetchPage: (
    token: string | undefined,
  ) => Promise<readonly [items: readonly Item[] | undefined, next: string | undefined]>,
): Promise<Item[]> {
  const pages: (readonly Item[])[] = [];
  let token: string | undefined;
  do {
    const [items = [], next] = await fetchPage(token);
    pages.push(items);
    token = next;
  } while (token);
  return pages.flat();
}

export const abortOn = (signal: AbortSignal | undefined): { abortSignal?: AbortSignal } =>
  signal ? { abortSignal: signal } : {};
