// What runs built and never published. The next run may take it over, so the sweep and validation both ask here.
import { mapInParallel } from '../../common/parallel';
import { requireDocument, unlessLost } from './documents';
import { fileKindOf } from './file-kinds';
import { layout, runOf } from './layout';
import type { Pointer } from './manifest';
import { filesOfKeys, filesOfRelease, RecordedFiles } from './recorded-files';
import type { Releases } from './releases';
import type { BuiltRecord, RunState } from './run-state';

interface StoredAt<Content> {
  readonly path: string;
  readonly content: Content;
}

/** One run that committed nothing. */
export interface UnpublishedRun {
  readonly state: StoredAt<RunState>;
  readonly built: readonly StoredAt<BuiltRecord>[];
}

async function readAll<Content>(releases: Releases, paths: readonly string[]): Promise<StoredAt<Content>[]> {
  const found = await mapInParallel(paths, async (path) => {
    const content = await unlessLost(requireDocument<Content>(releases.store, releases.locate(path)));
    return content ? [{ path, content }] : [];
  });
  return found.flat();
}

/** The runs that had tables to build and committed nothing, oldest first. `paths` cover `_runs/` and `_releases/`. */
export async function readUnpublishedRuns(
  releases: Releases,
  pointer: Pointer,
  paths: readonly string[],
): Promise<UnpublishedRun[]> {
  // A withdrawn release counts as committed: a repair must not take its key maps for those of an unfinished run.
  const committed = new Set([
    ...pointer.history,
    ...paths.filter((path) => fileKindOf(path) === 'manifest').map(runOf),
    ...filesOfKeys(pointer).allFolders().map(runOf),
  ]);
  const documents = paths.filter((path) => fileKindOf(path) === 'run-state' && !committed.has(runOf(path))).sort();
  const runs: UnpublishedRun[] = [];
  for (const run of new Set(documents.flatMap((path) => runOf(path) ?? []))) {
    const ofKind = (kind: string): string[] =>
      documents.filter((path) => path.startsWith(`${layout.run(run)}/${kind}-`));
    const [state] = await readAll<RunState>(releases, ofKind('state').slice(-1));
    if (!state || Object.values(state.content.tables).every(({ reason }) => reason === undefined)) continue;
    const built = await readAll<BuiltRecord>(releases, ofKind('built'));
    runs.push({ state, built: built.filter(({ content }) => content.origin) });
  }
  return runs;
}

/** Of the runs since the last release was published: the newest version of each table, and the newest sources. */
export function newestWork(runs: readonly UnpublishedRun[], { history }: Pointer): UnpublishedRun[] {
  const recent = runs.filter(({ state }) => history.every((release) => state.content.base.history.includes(release)));
  const newest = new Map(recent.flatMap(({ built }) => built).map((each) => [each.content.origin?.table, each]));
  return recent
    .map(({ state, built }) => ({
      state,
      built: built.filter((each) => newest.get(each.content.origin?.table) === each),
    }))
    .filter(({ built }, index) => built.length > 0 || index === recent.length - 1);
}

/** The documents of these runs and the files that they name. Key maps are left out: a run always writes its own. */
export function filesOfWork(runs: readonly UnpublishedRun[]): RecordedFiles {
  return RecordedFiles.union(
    runs.flatMap(({ state, built }) => {
      const tables = Object.fromEntries(built.map(({ path, content }) => [path, content.storage]));
      const documents = new RecordedFiles([], [state.path, ...Object.keys(tables)]);
      return [documents, filesOfRelease({ tables, sources: state.content.sources })];
    }),
  );
}
