import { createHash } from 'node:crypto';
import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { bucketRegionOf, CLIENT_OPTIONS } from '../../aws-calls';
import { customS3Endpoint } from '../locations';
import { requestSlots } from './s3-budget';

export function splitS3(location: string): { Bucket: string; Key: string } {
  const [Bucket = '', ...key] = location.slice('s3://'.length).split('/');
  return { Bucket, Key: key.join('/') };
}

type Send = (command: { readonly input: { readonly Bucket?: string } }, options?: object) => Promise<unknown>;

/**
 * A client that reaches a bucket in any region. The SDK's `followRegionRedirects` forgets what it learns, and so would
 * send every request twice.
 */
export function createS3Client(): S3Client {
  const client = regionalClient({});
  const [sendHome, destroyHome] = [client.send.bind(client) as Send, client.destroy.bind(client)];
  const elsewhere = new Map<string | undefined, S3Client>();
  const send: Send = async (command, options) => {
    const { Bucket } = command.input;
    const sendTo = (other: S3Client): Promise<unknown> => (other.send.bind(other) as Send)(command, options);
    const known = elsewhere.get(Bucket);
    if (known) return sendTo(known);
    try {
      return await sendHome(command, options);
    } catch (error) {
      const region = bucketRegionOf(error);
      if (region === undefined) throw error;
      const other = elsewhere.get(Bucket) ?? regionalClient({ region });
      elsewhere.set(Bucket, other);
      return sendTo(other);
    }
  };
  const destroy = (): void => {
    destroyHome();
    for (const other of elsewhere.values()) other.destroy();
  };
  return Object.assign(client, { send, destroy });
}

/** A client on the standard credential chain, within the budget of this process. */
function regionalClient(place: { region?: string }): S3Client {
  const options = { ...CLIENT_OPTIONS, ...place };
  const client = customS3Endpoint() === undefined ? new S3Client(options) : compatibleClient(options);
  client.middlewareStack.add((next) => (args) => requestSlots(next, args), { step: 'initialize' });
  return client;
}

/** Keeps to what compatible stores accept. */
function compatibleClient(options: S3ClientConfig): S3Client {
  const client = new S3Client({
    ...options,
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  // Some stores demand an MD5 on DeleteObjects, which the SDK no longer sends.
  client.middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        const request = args.request as { headers: Record<string, string>; body: string };
        if (commandName === 'DeleteObjectsCommand')
          request.headers['content-md5'] = createHash('md5').update(request.body).digest('base64');
        return next(args);
      },
    { step: 'build' },
  );
  return client;
}
