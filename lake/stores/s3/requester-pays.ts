import { ListObjectsV2Command, type RequestPayer } from '@aws-sdk/client-s3';
import { RefineryError } from '../../../common/errors';
import { createS3Client, splitS3 } from './s3-client';

/** S3 answers as it does for a missing permission. Only a request that accepts its charge tells the two apart. */
export async function assertOwnerPays(location: string): Promise<void> {
  const { Bucket, Key } = splitS3(location);
  const client = createS3Client();
  const canList = (payer?: RequestPayer): Promise<boolean> =>
    client.send(new ListObjectsV2Command({ Bucket, Prefix: Key && `${Key}/`, MaxKeys: 1, RequestPayer: payer })).then(
      () => true,
      () => false,
    );
  const requesterPays = !(await canList()) && (await canList('requester'));
  client.destroy();
  if (requesterPays)
    throw new RefineryError(
      'service',
      `s3://${Bucket} is a requester pays bucket, which Refinery does not read. Copy the files to a bucket of your own.`,
    );
}
