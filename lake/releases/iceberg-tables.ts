import { failOnProblems } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { mapInParallel } from '../../common/parallel';
import { lastSegment } from '../stores/locations';
import { mendSnapshot } from './iceberg-snapshots';
import { layout } from './layout';
import { type Manifest, type Pointer, publishedRecords } from './manifest';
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

function icebergTablesOf(manifest: Manifest | undefined): string[] {
  return publishedRecords(manifest).flatMap(([name, { iceberg }]) => (iceberg ? [name] : []));
}

async function keptManifests(releases: Releases, { history }: Pointer, current?: Manifest): Promise<Manifest[]> {
  const manifests = await mapInParallel(history, async (release) =>
    release === current?.release ? current : releases.manifestIfWhole(release),
  );
  return manifests.flatMap((manifest) => manifest ?? []);
}

/** A damaged version keeps its snapshot as it is, and `refinery releases` names it. */
async function mendKeptSnapshots(releases: Releases, name: string, kept: readonly Manifest[]): Promise<void> {
  const versions = new Map(
    kept.flatMap(({ tables: { [name]: table } }) => (table ? [[table.path, table] as const] : [])),
  );
  await mapInParallel([...versions.values()], (version) => mendSnapshot(releases, version));
}

/** Where the metadata of each Iceberg table of the current release is. Whatever of it is missing is written. */
export async function icebergMetadata(
  releases: Releases,
  pointer: Pointer,
  current: Manifest | undefined,
): Promise<Record<string, string>> {
  const { store } = releases;
  const names = icebergTablesOf(current);
  let kept: Promise<Manifest[]> | undefined;
  const locations = await mapInParallel(names, async (name) => {
    const location = releases.locate(metadataPath(name, pointer));
    const stored = await store.read(location);
    if (!stored?.bytes.toString().endsWith('}\n')) {
      const { metadataOf } = await import('../formats/iceberg-out/metadata');
      kept ??= keptManifests(releases, pointer, current);
      const manifests = await kept;
      // The metadata comes last, so that an attempt which is cut short is made again.
      await mendKeptSnapshots(releases, name, manifests);
      await store.write(location, Buffer.from(`${JSON.stringify(metadataOf(releases, name, pointer, manifests))}\n`));
    }
    return [name, location] as const;
  });
  return Object.fromEntries(locations);
}

/** By kept release and table, the id of each snapshot that the current metadata has. */
export async function snapshotIds(
  releases: Releases,
  pointer: Pointer,
): Promise<Record<string, Record<string, number>>> {
  const kept = await keptManifests(releases, pointer);
  const names = icebergTablesOf(kept.find(({ release }) => release === pointer.release));
  if (names.length === 0) return {};
  const { snapshotIdsOf } = await import('../formats/iceberg-out/metadata');
  const ids: Record<string, Record<string, number>> = {};
  for (const name of names)
    for (const [release, id] of snapshotIdsOf(name, pointer, kept)) ids[release] = { ...ids[release], [name]: id };
  return ids;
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
