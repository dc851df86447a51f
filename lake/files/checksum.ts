import { createReadStream } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { StoredFile } from '../../modeling/job';
import type { Store } from '../stores/store';

/** The CRC-32 of a file. One that is not on this machine is fetched. */
export async function checksumOf(store: Store, file: StoredFile): Promise<number> {
  let checksum = 0;
  for await (const chunk of createReadStream(await store.localCopy(file), { highWaterMark: 1 << 20 }))
    checksum = crc32(chunk as Buffer, checksum);
  return checksum;
}
