// `DROP TABLE` deletes the manifests and manifest lists of an Iceberg table wherever they are. Its data files give them again.
import { crc32 } from 'node:zlib';
import { verifyFileSet } from '../files/verify';
import { layout } from './layout';
import type { TableRecord } from './manifest';
import type { Releases } from './releases';

async function isSnapshotWhole(releases: Releases, path: string, recorded: number): Promise<boolean> {
  const read = async (file: string): Promise<Buffer | undefined> =>
    (await releases.store.read(releases.locate(file)))?.bytes;
  const [manifest, list] = await Promise.all([read(layout.icebergManifest(path)), read(layout.icebergList(path))]);
  if (!manifest || !list) return false;
  const checksum = crc32(list, crc32(manifest));
  return checksum === recorded || String(checksum) === (await read(layout.icebergChecksum(path)))?.toString();
}

/** Builds a version's snapshot again if it was changed or removed. Returns why that cannot be done, if so. */
export async function mendSnapshot(releases: Releases, record: TableRecord): Promise<string | undefined> {
  const { path, iceberg } = record;
  if (!iceberg) return undefined;
  if (iceberg.root !== releases.root)
    return `its Iceberg snapshot names its files in ${iceberg.root}, from where the lake was moved`;
  if (await isSnapshotWhole(releases, path, iceberg.checksum)) return undefined;

  // A snapshot of other files than the published ones would give wrong rows, where a missing one gives an error.
  const { damage, foreignFile } = await verifyFileSet(releases, record);
  if (damage ?? foreignFile)
    return `its Iceberg snapshot in ${releases.locate(path)} was changed or removed, and so were its files`;
  const { writeSnapshot } = await import('../formats/iceberg-out/snapshot');
  const { sequence, hasFieldIds } = iceberg;
  const options = { earlier: undefined, sequence, hasFieldIds };
  const { checksum } = await writeSnapshot(releases, { ...record, iceberg }, record, options);
  await releases.store.write(releases.locate(layout.icebergChecksum(path)), Buffer.from(String(checksum)));
  return undefined;
}
