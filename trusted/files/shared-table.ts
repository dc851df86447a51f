// A source that is a published table of another model.
import { RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import { listTableFiles, locateFileSet } from '../../lake/files/table-files';
import type { Snapshot, TableColumn } from '../../lake/formats/table-source';
import { assertWhole } from '../../lake/releases/damage';
import { pathInBuild, runOf } from '../../lake/releases/layout';
import { publishedRecords } from '../../lake/releases/manifest';
import { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import { partitionValues, relativeLocation } from '../../lake/stores/locations';
import type { Store } from '../../lake/stores/store';
import { type Field, parseType } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/sources';

/** Gives the release of another model that this run reads. */
export type ReleasePinner = (owner: Releases) => Promise<string | null>;

export const currentRelease: ReleasePinner = async (owner) => (await owner.checkedPointer()).release;

/** The release of another model that a source was read from. Every stored format has it in the snapshot's name. */
export function sharedReleaseOf({ notices }: SourceRecord): string | undefined {
  return runOf(notices.find(({ code }) => code === 'table-snapshot-read')?.message ?? '');
}

function asColumn({ name, type }: Field): TableColumn {
  if (type.kind === 'struct') return { name, fields: type.fields.map(asColumn) };
  if (type.kind === 'map') return { name, holder: 'map', fields: asColumn({ name, type: type.value }).fields };
  return type.kind === 'array' ? { name, holder: 'list' } : { name, type };
}

/** The table in the pinned release of its model, whose Refined location is `refined`. */
export async function readSharedTable(
  store: Store,
  refined: string,
  { name, publishedBy = '', table: wanted = name }: SourceDefinition,
  pin: ReleasePinner = currentRelease,
): Promise<Snapshot> {
  const owner = new Releases(store, refined, publishedBy);
  const manifest = await owner.manifestIfAny(await pin(owner));
  if (!manifest)
    throw new RefineryError(
      'input',
      `${publishedBy} has published nothing in ${refined}. Run it first, or name its Refined location with --source ${name}=<location>.`,
    );
  const tables = new Map(publishedRecords(manifest));
  const table = tables.get(wanted);
  if (!table)
    throw new RefineryError(
      'input',
      `release ${manifest.release} of ${publishedBy} has no table "${wanted}".${didYouMean(wanted, tables.keys())} Tables: ${[...tables.keys()].join(', ')}.`,
    );
  await assertWhole(owner, manifest, [wanted]);
  const files = await listTableFiles(store, locateFileSet(owner, table));
  return {
    name: `${wanted} of ${publishedBy}, release ${manifest.release}`,
    columns: table.columns.map((column) => asColumn({ name: column.name, type: parseType(column.type) })),
    files: files.map((file) => {
      const path = pathInBuild(relativeLocation(owner.root, file.location));
      return { ...file, path, inTable: { partition: Object.fromEntries(partitionValues(path)) } };
    }),
    warnings: [],
  };
}
