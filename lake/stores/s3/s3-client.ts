import { createHash } from 'node:crypto';
import { S3Client } from '@aws-sdk/client-s3';
import { CLIENT_OPTIONS } from '../../aws-calls';
import { customS3Endpoint } from '../locations';

export function splitS3(location: string): { Bucket: string; Key: string } {
  const [Bucket = '', ...key] = location.slice('s3://'.length).split('/');
  return { Bucket, Key: key.join('/') };
}

/** A client on the standard credential chain. With a custom endpoint it keeps to what compatible stores accept. */
export function createS3Client(): S3Client {
  if (customS3Endpoint() === undefined) return new S3Client(CLIENT_OPTIONS);
  const client = new S3Client({
    ...CLIENT_OPTIONS,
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
