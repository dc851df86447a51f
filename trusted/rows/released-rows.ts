// A source's rows as the SQL of one release saw them, whatever the model says by now.
import { failOnProblems, RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import type { DataFile } from '../../lake/files/data-file';
import { intactFiles, listFiles } from '../../lake/files/verify';
import { unlessLost } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import { foldersOf } from '../../lake/stores/locations';
import type { Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import { isFeedColumn } from '../feeds/presets';
import { retainedCopies } from '../files/retained-files';
import { readingRulesOf, sourceFingerprint } from '../reading-rules';
import type { ReadOptions } from '../values/conventions';
import { type FileRows, fileRowSteps, keptFileRows } from './file-rows';
import type { QueryContext } from './read-context';
import { type ConvertedFiles, readIndex, type SourceIndex } from './source-index';
import { asRead, type ReadSource } from './stored-source';

export interface ReleasedSource {
  readonly name: string;
  readonly release: string;
  readonly record: SourceRecord;
  /** Today's definition and settings. They stand in for a definition that was not recorded, if they are the same. */
  readonly defined: SourceDefinition | undefined;
  readonly options: ReadOptions;
}

function definitionOf({ record, defined, options }: ReleasedSource, index: SourceIndex): ReadSource | undefined {
  if (index.definition || !defined) return index.definition;
  const files = index.files.map(({ file }) => file);
  const isSame = (source: ReadSource): boolean =>
    sourceFingerprint(source, readingRulesOf(source, options), files, record.skips ?? []) === record.fingerprint;
  return [asRead(defined, false), asRead(defined, true)].find(isSame);
}

const faultOf = (location: string, isThere: boolean): string => `${location} ${isThere ? 'was rewritten' : 'is gone'}`;

function isReadInPlace({ profile, deduplicated }: FileRows): boolean {
  return deduplicated ? deduplicated.isPatch === true && !profile.converted : !profile.converted;
}

/** The files as they are now, in a moved lake or as retained copies too, and what is wrong with any. */
async function checkFiles(
  releases: Releases,
  source: string,
  files: readonly FileRows[],
): Promise<{ present: FileRows[]; problems: string[] }> {
  const listing = await listFiles(releases, layout.allConverted(source));
  const inPlace = files.filter(isReadInPlace).map(({ profile }) => profile.file);
  const listed = await mapInParallel(foldersOf(inPlace), (folder) => releases.store.list(folder));
  const etags = new Map(listed.flat().map(({ location, etag }) => [location, etag]));
  const moved = inPlace.filter(({ location, etag }) => etags.get(location) !== etag);
  const retained = await retainedCopies(releases, source, moved);
  // A scrubbed copy stores its columns in another way, and lacks rows that the release had.
  const lost = moved.filter(({ path }) => !retained.has(path) || retained.get(path)?.original);
  const problems = new Set(lost.map(({ location }) => faultOf(location, etags.has(location))));

  const checks = new Map<string, Promise<DataFile[] | undefined>>();
  const checkCopy = async (file: DataFile): Promise<DataFile> => {
    if (!checks.has(file.path)) checks.set(file.path, intactFiles(releases, [file], listing));
    const [intact] = (await checks.get(file.path)) ?? [];
    if (!intact) problems.add(faultOf(releases.locate(file.path), listing.has(file.path)));
    return intact ?? file;
  };
  const checkCopies = async <Copies extends ConvertedFiles>(copies: Copies | undefined): Promise<Copies | undefined> =>
    copies && { ...copies, files: await Promise.all(copies.files.map(checkCopy)) };

  const present = await mapInParallel(files, async (rows): Promise<FileRows> => {
    const { profile } = rows;
    const deduplicated = await checkCopies(rows.deduplicated);
    if (deduplicated && !deduplicated.isPatch) return { ...rows, deduplicated };
    const file = { ...profile.file, ...retained.get(profile.file.path) };
    return { ...rows, deduplicated, profile: { ...profile, file, converted: await checkCopies(profile.converted) } };
  });
  return { present, problems: [...problems].sort() };
}

/** Steps that offer the source under its relation's name. Needs the DuckDB engine. */
export async function releasedSourceSteps(context: QueryContext, released: ReleasedSource): Promise<Step[]> {
  const { releases, engine } = context;
  const { name, release, record } = released;
  const refusal = `Source ${name} cannot be read as release ${release} saw it`;
  const index = await unlessLost(readIndex(releases, record));
  const source = index && definitionOf(released, index);
  if (!index || !source) {
    const reason = index
      ? "an earlier version read it and did not record its definition, and today's is not known to be the same"
      : `the list of its files, in ${releases.locate(record.path)}, is missing`;
    throw new RefineryError(
      'input',
      `${refusal}: ${reason}. Publish a new release with "refinery run ${releases.model} --force".`,
    );
  }
  const { present, problems } = await checkFiles(releases, name, keptFileRows(index));
  failOnProblems('input', `${refusal}. Name a newer release, or publish one`, problems);

  const columns = Object.keys(source.declared).filter((column) => !isFeedColumn(column));
  const list = columns.map((column) => engine.dialect.identifier(column)).join(', ');
  const relation = sourceRelation(name);
  const rows = `_rows_of_${relation}`;
  return [
    ...fileRowSteps(context, source, index.layouts, present, rows),
    { kind: 'view', name: relation, sql: `select ${list} from ${rows}` },
  ];
}
