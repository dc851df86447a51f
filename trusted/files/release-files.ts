// The files that a release read of a source, for a pinned preview to read again.
import { failOnProblems, RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { mapInParallel } from '../../common/parallel';
import type { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import { foldersOf } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import type { StoredFile } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { pinnedFiles } from '../rows/source-index';
import { retainedCopies } from './retained-files';

const WITHOUT_PIN = 'To read the source as it is now, preview without --pinned';

export function cannotPin(release: string, reason: string): RefineryError {
  return new RefineryError('input', `it cannot be read as release ${release} read it: ${reason}. ${WITHOUT_PIN}.`);
}

/** A hash of the options that say which files count. Undefined if all do. */
export function fileChoiceOf({ files, marker }: SourceDefinition): string | undefined {
  return files === undefined && marker === undefined ? undefined : fingerprint(String(files), marker);
}

/** Formats 1 and 2 did not record those options, so there they count as the same. */
export function hasOtherFileChoice(source: SourceDefinition, { accepts, fileChoice }: SourceRecord): boolean {
  return accepts !== undefined && fileChoice !== fileChoiceOf(source);
}

export function areSameFiles(first: readonly StoredFile[], second: readonly StoredFile[]): boolean {
  const etags = new Map(first.map(({ location, etag }) => [location, etag]));
  return first.length === second.length && second.every(({ location, etag }) => etags.get(location) === etag);
}

export async function recordedFiles(
  releases: Releases,
  release: string,
  record: SourceRecord,
): Promise<readonly SourceFile[]> {
  const files = await pinnedFiles(releases, record);
  if (files.length === 0 && record.files > 0)
    throw cannotPin(release, `the list of its files in ${releases.locate(record.path)} is lost`);
  return files;
}

function deleteFilesOf({ inTable }: SourceFile): StoredFile[] {
  const { files = [], vectors = [], equalities = [] } = inTable?.deletes ?? {};
  return [
    ...files,
    ...vectors.flatMap((vector) => ('file' in vector ? [vector.file] : [])),
    ...equalities.flatMap((each) => each.files),
  ];
}

/** These files, each where its content is now: in its place, or in its retained copy. Throws if one is in neither. */
export async function findAgain(
  releases: Releases,
  release: string,
  source: string,
  files: readonly SourceFile[],
): Promise<SourceFile[]> {
  const deletes = files.flatMap(deleteFilesOf);
  const listed = await mapInParallel(foldersOf([...files, ...deletes]), (folder) => releases.store.list(folder));
  const etags = new Map(listed.flat().map(({ location, etag }) => [location, etag]));
  const isInPlace = ({ location, etag }: StoredFile): boolean => etags.get(location) === etag;
  const moved = files.filter((file) => !isInPlace(file));
  const copies = await retainedCopies(releases, source, moved);
  const lost = [...moved.filter(({ path }) => !copies.has(path)), ...deletes.filter((file) => !isInPlace(file))];
  failOnProblems('input', `these files of release ${release} are no longer as it read them. ${WITHOUT_PIN}`, [
    ...new Set(lost.map(({ location }) => `${location} ${etags.has(location) ? 'was rewritten' : 'is gone'}`)),
  ]);
  return files.map((file) => ({ ...file, ...copies.get(file.path) }));
}
