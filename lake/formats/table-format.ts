// The formats in which tables are published, and what is asked of a whole release in any of them.
import { damagedTables, mendSnapshots } from '../releases/damage';
import { icebergMetadata } from '../releases/iceberg-tables';
import { type Manifest, type Pointer, publishedRecords } from '../releases/manifest';
import type { Releases } from '../releases/releases';
import { hiveFormat } from './hive-format';
import { icebergFormat } from './iceberg-out/iceberg-format';
import type { TableFormatName, TableFormat } from './format-port';

const FORMATS: Readonly<Record<TableFormatName, TableFormat>> = { hive: hiveFormat, iceberg: icebergFormat };

export function tableFormat(name: TableFormatName = 'hive'): TableFormat {
  return FORMATS[name];
}

/** What keeps readers from each table of a release that they cannot read, once its format's own files are mended. */
export async function unreadableTables(
  releases: Releases,
  manifest: Pick<Manifest, 'release' | 'tables'> | undefined,
): Promise<Record<string, string>> {
  return { ...(await mendSnapshots(releases, manifest)), ...(await damagedTables(releases, manifest)) };
}

/** After a sweep, which may have forgotten releases: the location of the metadata of each table that has any. */
export async function refreshMetadata(
  releases: Releases,
  pointer: Pointer | undefined,
  manifest: Manifest | undefined,
): Promise<Record<string, string>> {
  if (!pointer || !publishedRecords(manifest).some(([, { iceberg }]) => iceberg)) return {};
  const latest = await releases.pointer();
  // If another run has committed since, its pointer does not go with this manifest.
  return icebergMetadata(releases, latest.sequence === pointer.sequence ? latest : pointer, manifest);
}
