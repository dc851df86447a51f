// Whether a model's current release was built on what other models publish now.
import { messageOf } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import type { Project } from '../config/project';
import { listTableFiles, locateFileSet } from '../lake/files/table-files';
import { unlessLost } from '../lake/releases/documents';
import { pathInBuild } from '../lake/releases/layout';
import type { Manifest, TableRecord } from '../lake/releases/manifest';
import { Releases } from '../lake/releases/releases';
import type { SourceRecord } from '../lake/releases/source-record';
import { relativeLocation } from '../lake/stores/locations';
import type { ModelDefinition } from '../modeling/definitions';
import { completeModel } from '../tables/completion/complete-model';
import { sharedReleaseOf } from '../trusted/files/shared-table';
import { readIndex } from '../trusted/rows/source-index';
import type { LakeAccess } from './lake-access';
import { sourcesBehind } from './sources-behind';

/** A source that does not hold what its model publishes now, or of which that cannot be told. */
export interface StaleSource {
  readonly source: string;
  /** The model that publishes it, and its table there. */
  readonly model: string;
  readonly table: string;
  /** The release of that model that was read, and the one that is current. */
  readonly builtOn: string;
  readonly current: string | null;
  /** `upstream-stale`: the table is the current one, but was itself built on the stale sources in `through`. */
  readonly reason: 'changed' | 'rolled-back' | 'upstream-stale' | 'unknown';
  readonly through?: readonly StaleSource[];
  /** Why it is `unknown`. */
  readonly error?: string;
}

interface Reader {
  readonly project: Project;
  readonly model: ModelDefinition;
  readonly releases: Releases;
  readonly refined: string;
  /** The folders of the models on the way here, so that a cycle ends. */
  readonly visited: readonly string[];
}

/** The same for two versions of a table whose files have the same bytes. */
function contentOf({ path, dataFiles }: TableRecord): string {
  if (!dataFiles?.every(({ crc32 }) => crc32 !== undefined)) return path;
  return fingerprint(dataFiles.map((file) => `${pathInBuild(file.path)} ${file.size} ${file.crc32}`).sort());
}

/** For a release that is no longer kept: the source's index still names the files that were read. */
async function readSameFiles(
  reader: Releases,
  read: SourceRecord,
  owner: Releases,
  now: TableRecord,
): Promise<boolean> {
  const index = await unlessLost(readIndex(reader, read));
  if (!index) return false;
  const formerRoot = new Releases(owner.store, read.location, owner.model).root;
  const before = index.files.map(({ file }) => relativeLocation(formerRoot, file.location));
  const files = await listTableFiles(owner.store, locateFileSet(owner, now));
  const after = files.map(({ location }) => relativeLocation(owner.root, location));
  return fingerprint(before.sort()) === fingerprint(after.sort());
}

/** The settings say where a lake is after a move. The record says where it is if a flag named it for the run. */
async function locateOwner(reader: Reader, source: string, model: string, read: SourceRecord): Promise<string> {
  const configured = reader.project.settings(reader.model.name).sources?.[source] ?? reader.refined;
  if (configured === read.location) return configured;
  const pointerIn = (refined: string): ReturnType<Releases['pointer']> =>
    new Releases(reader.releases.store, refined, model).pointer();
  if ((await pointerIn(configured)).history.includes(sharedReleaseOf(read) ?? '')) return configured;
  return (await pointerIn(read.location)).release === null ? configured : read.location;
}

/** The stale sources from which another model built one of its tables. A model outside the project is not followed. */
async function staleBehind(reader: Reader, owner: Releases, refined: string, table: string): Promise<StaleSource[]> {
  const { project } = reader;
  const visited = [...reader.visited, reader.releases.root];
  const input = project.models.find(({ name }) => name === owner.model);
  if (!input || visited.includes(owner.root)) return [];
  const model = await completeModel(input);
  return staleAmong({ project, model, releases: owner, refined, visited }, sourcesBehind(model, table));
}

async function judgeSource(
  reader: Reader,
  read: SourceRecord,
  about: Pick<StaleSource, 'source' | 'model' | 'table' | 'builtOn'>,
): Promise<StaleSource[]> {
  const { source, model, table, builtOn } = about;
  const refined = await locateOwner(reader, source, model, read);
  const owner = new Releases(reader.releases.store, refined, model);
  const { release: current } = await owner.checkedPointer();
  const tableIn = (manifest: Manifest | undefined): TableRecord | undefined => manifest?.tables[table];
  const now = tableIn(await owner.manifestIfAny(current));
  if (current === null)
    return [{ ...about, current, reason: 'unknown', error: `${model} has published nothing in ${refined}.` }];

  const before = tableIn(await owner.manifestIfWhole(builtOn));
  const isSame =
    now && (before ? contentOf(before) === contentOf(now) : await readSameFiles(reader.releases, read, owner, now));
  if (!isSame) return [{ ...about, current, reason: builtOn > current ? 'rolled-back' : 'changed' }];

  const through = await staleBehind(reader, owner, refined, table);
  return through.length === 0 ? [] : [{ ...about, current, reason: 'upstream-stale', through }];
}

async function staleAmong(reader: Reader, wanted?: ReadonlySet<string>): Promise<StaleSource[]> {
  const { model, releases } = reader;
  const shared = model.sources.filter(({ name, publishedBy }) => publishedBy && (wanted?.has(name) ?? true));
  if (shared.length === 0) return [];
  const manifest = await releases.manifestIfWhole((await releases.pointer()).release);
  const found = shared.map(async ({ name, publishedBy = '', table = name }): Promise<StaleSource[]> => {
    const read = manifest?.sources[name];
    const builtOn = read && sharedReleaseOf(read);
    // The release is older than this source's place in the model.
    if (!read || builtOn === undefined) return [];
    const about = { source: name, model: publishedBy, table, builtOn };
    return judgeSource(reader, read, about).catch((error: unknown) => [
      { ...about, current: null, reason: 'unknown', error: messageOf(error) },
    ]);
  });
  return (await Promise.all(found)).flat();
}

/** The sources of a model's current release that other models have since replaced, directly or through a chain. */
export function staleSources(
  project: Project,
  { model, releases, settings }: Pick<LakeAccess, 'model' | 'releases' | 'settings'>,
): Promise<StaleSource[]> {
  return staleAmong({ project, model, releases, refined: settings.refined, visited: [] });
}

/** The sources at the far ends of the chains, where the staleness begins. */
export function originsOf(stale: readonly StaleSource[]): StaleSource[] {
  return stale.flatMap((each) => (each.through ? originsOf(each.through) : each));
}
