// A source inside a table whose options are about files. It is read as plain files, less those that the table has dropped.
import { failOnProblems } from '../../common/errors';
import type { Snapshot } from '../../lake/formats/table-source';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import { partitionValues, relativeLocation } from '../../lake/stores/locations';
import { listDataFiles, type SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import type { ReadSource } from '../rows/stored-source';
import { deliveryPathOf } from './table-files';

/** Whether a source asks for something that only plain files can give. */
export function needsPlainFiles(source: SourceDefinition & Partial<ReadSource>, { files }: Snapshot): boolean {
  const hasFileColumn = Object.values(source.declared ?? source.columns).some(({ from }) => from === 'file');
  const isDatedByPath = source.deliveredAt !== undefined && files.some((file) => deliveryPathOf(file, source) === '');
  const choosesFiles = source.files !== undefined || source.marker !== undefined;
  return choosesFiles || source.retain === true || hasFileColumn || isDatedByPath;
}

async function retainedPaths(releases: Releases, { name, retain }: SourceDefinition): Promise<string[]> {
  const folder = releases.locate(layout.retained(name));
  const copies = retain ? await listDataFiles(releases.store, folder) : [];
  return copies.map(({ location }) => relativeLocation(folder, location));
}

/** Rows move only between the files of one partition. */
const partitionOf = (path: string): string => JSON.stringify([...partitionValues(path)]);

/** Those of the chosen files that the table holds. Throws where they would give other rows than the table has. */
export async function heldFiles(
  releases: Releases,
  source: SourceDefinition,
  location: string,
  { listed, chosen }: Readonly<Record<'listed' | 'chosen', readonly SourceFile[]>>,
  snapshot: Snapshot,
): Promise<SourceFile[]> {
  const inTable = new Map(snapshot.files.map((file) => [file.location, file.inTable]));
  const isHeld = (file: SourceFile): boolean => inTable.has(file.location);
  const partitionsOf = (files: readonly SourceFile[]): Set<string> =>
    new Set(files.map(({ path }) => partitionOf(path)));
  const held = chosen.filter(isHeld);
  const heldPaths = new Set(held.map(({ path }) => path));
  const read = partitionsOf(held);
  const passedOver = partitionsOf(listed.filter((file) => isHeld(file) && !heldPaths.has(file.path)));

  const withDeletes = held.find((file) => inTable.get(file.location)?.deletes);
  const moved = chosen.find((file) => !isHeld(file) && passedOver.has(partitionOf(file.path)));
  const copies = await retainedPaths(releases, source);
  const replaced = copies.find((path) => !heldPaths.has(path) && read.has(partitionOf(path)));
  const problems = [
    withDeletes &&
      `it has deleted rows of ${withDeletes.location}, which a plain file still shows. Remove the source's files, marker, retain, from: 'file' and any deliveredAt that is no partition.`,
    moved &&
      `it has dropped ${moved.location}, whose rows may now be in a file that "files" leaves out. Filter in SQL.`,
    replaced && `retain would bring back ${replaced}, whose rows it may have written again. Remove retain.`,
  ].filter((problem) => typeof problem === 'string');
  failOnProblems('input', `${location} lies inside a table (${snapshot.name})`, problems);
  return held;
}
