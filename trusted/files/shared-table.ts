// A source that is a published table of another model.
import { RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import type { Notice } from '../../common/notices';
import { listTableFiles, locateFileSet } from '../../lake/files/table-files';
import type { Snapshot, TableColumn } from '../../lake/formats/table-source';
import { assertWhole } from '../../lake/releases/damage';
import { pathInBuild, runOf } from '../../lake/releases/layout';
import { type Manifest, publishedRecords } from '../../lake/releases/manifest';
import { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import { partitionValues, relativeLocation } from '../../lake/stores/locations';
import type { Store } from '../../lake/stores/store';
import { type Field, parseType } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/sources';

/** Gives the release of another model that this run reads. */
export type ReleasePinner = (owner: Releases) => Promise<string | null>;

export const currentRelease: ReleasePinner = async (owner) => (await owner.checkedPointer()).release;

/** The sentence that names the snapshot which a source was read from, if it is a table. */
export function snapshotReadBy({ notices }: SourceRecord): string | undefined {
  // Format 2 gave its notices no codes.
  const isOld = ({ code, level, message }: Notice): boolean =>
    code === 'earlier-version' &&
    level === 'info' &&
    /^Source \w+: (?:Delta, version|Iceberg,|\w+ of \w+, release) /.test(message);
  return notices.find((each) => each.code === 'table-snapshot-read' || isOld(each))?.message;
}

/** The release of another model that a source was read from. Every stored format has it in the snapshot's name. */
export function sharedReleaseOf(record: SourceRecord): string | undefined {
  return runOf(snapshotReadBy(record) ?? '');
}

function asColumn({ name, type }: Field): TableColumn {
  if (type.kind === 'struct') return { name, fields: type.fields.map(asColumn) };
  if (type.kind === 'map') return { name, holder: 'map', fields: asColumn({ name, type: type.value }).fields };
  return type.kind === 'array' ? { name, holder: 'list' } : { name, type };
}

/** The table in the preview or else the pinned release of its model, whose Refined location is `refined`. */
export async function readSharedTable(
  store: Store,
  refined: string,
  { name, publishedBy = '', table: wanted = name }: SourceDefinition,
  pin: ReleasePinner = currentRelease,
  previews?: ReadonlyMap<string, Manifest>,
): Promise<Snapshot> {
  const owner = new Releases(store, refined, publishedBy);
  const previewed = previews?.get(owner.root);
  const manifest = previewed ?? (await owner.manifestIfAny(await pin(owner)));
  if (!manifest)
    throw new RefineryError(
      'input',
      `${publishedBy} has published nothing in ${refined}. Run it first, or name its Refined location with --source ${name}=<location>.`,
    );
  const version = previewed ? 'the preview' : `release ${manifest.release}`;
  const tables = new Map(publishedRecords(manifest));
  const table = tables.get(wanted);
  if (!table)
    throw new RefineryError(
      'input',
      `${version} of ${publishedBy} has no table "${wanted}".${didYouMean(wanted, tables.keys())} Tables: ${[...tables.keys()].join(', ')}.`,
    );
  await assertWhole(owner, manifest, [wanted]);
  const files = await listTableFiles(store, locateFileSet(owner, table));
  return {
    name: `${wanted} of ${publishedBy}, ${version}`,
    columns: table.columns.map((column) => asColumn({ name: column.name, type: parseType(column.type) })),
    files: files.map((file) => {
      const path = pathInBuild(relativeLocation(owner.root, file.location));
      return { ...file, path, inTable: { partition: Object.fromEntries(partitionValues(path)) } };
    }),
    warnings: [],
  };
}
