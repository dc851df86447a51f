import { crc32 } from 'node:zlib';
import { failOnProblems } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { mapInParallel } from '../../common/parallel';
import { lastSegment } from '../stores/locations';
import { layout } from './layout';
import { type Manifest, type Pointer, publishedRecords, type TableRecord } from './manifest';
import type { Releases } from './releases';

/** Iceberg's tools expect a number, then hex digits. Ours are a hash of the release that the file shows as current. */
const OUR_METADATA = /(?:^|\/)[a-z][a-z0-9_]*\/metadata\/\d{8}-([0-9a-f]{16})\.metadata\.json$/;

export const releaseHash = (release: string): string => fingerprint(release).slice(0, 16);

/** Undefined for any file but Iceberg metadata that Refinery wrote. */
export const releaseHashOfMetadata = (path: string): string | undefined => OUR_METADATA.exec(path)?.[1];

function metadataPath(table: string, { release, sequence, history }: Pointer): string {
  // This grows with every change of the pointer, also one that only forgets releases.
  const number = String(Math.max(0, 2 * sequence - history.length)).padStart(8, '0');
  return `${layout.icebergMetadata(table)}/${number}-${releaseHash(release ?? '')}.metadata.json`;
}

/** Where the metadata of each Iceberg table of the current release is. Whatever of it is missing is written. */
export async function icebergMetadata(
  releases: Releases,
  pointer: Pointer,
  current: Manifest | undefined,
): Promise<Record<string, string>> {
  const { store } = releases;
  const names = publishedRecords(current).flatMap(([name, { iceberg }]) => (iceberg ? [name] : []));
  let kept: Promise<(Manifest | undefined)[]> | undefined;
  const locations = await mapInParallel(names, async (name) => {
    const location = releases.locate(metadataPath(name, pointer));
    const stored = await store.read(location);
    if (!stored?.bytes.toString().endsWith('}\n')) {
      const { metadataOf } = await import('../formats/iceberg-out/metadata');
      kept ??= mapInParallel(pointer.history, async (release) =>
        release === current?.release ? current : releases.manifestIfWhole(release),
      );
      const manifests = (await kept).flatMap((manifest) => manifest ?? []);
      await store.write(location, Buffer.from(`${JSON.stringify(metadataOf(releases, name, pointer, manifests))}\n`));
    }
    return [name, location] as const;
  });
  return Object.fromEntries(locations);
}

/** Why Iceberg's readers cannot read a table, even if its data files are intact. */
export async function snapshotDamage(releases: Releases, { path, iceberg }: TableRecord): Promise<string | undefined> {
  if (!iceberg) return undefined;
  if (iceberg.root !== releases.root)
    return `its Iceberg snapshot names its files in ${iceberg.root}, from where the lake was moved`;
  let checksum = 0;
  for (const file of [layout.icebergManifest(path), layout.icebergList(path)])
    checksum = crc32((await releases.store.read(releases.locate(file)))?.bytes ?? '', checksum);
  return checksum === iceberg.checksum
    ? undefined
    : `its Iceberg snapshot in ${releases.locate(path)} was changed or removed`;
}

/** Throws if one of these metadata files is another writer's. The advice says how to discard its commit. */
export function assertNoOtherWriter(model: string, metadata: readonly string[], advice: string): void {
  failOnProblems(
    'configuration',
    `Another writer has committed to an Iceberg table of ${model}, and a release would undo that. Nothing was changed. ${advice}`,
    metadata.filter(
      (file) =>
        lastSegment(file).includes('.metadata.json') && !/\.(?:crc|tmp)$/.test(file) && !releaseHashOfMetadata(file),
    ),
  );
}
