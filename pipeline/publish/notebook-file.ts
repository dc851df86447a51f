// `current.duckdb`: one file in a folder lake that shows notebooks the current release.
import { existsSync } from 'node:fs';
import { chmod, rm } from 'node:fs/promises';
import { messageOf } from '../../common/errors';
import { withFileLock } from '../../common/file-lock';
import { fingerprint } from '../../common/fingerprint';
import { type Notice, notice } from '../../common/notices';
import { mapInParallel } from '../../common/parallel';
import { runInFile, selectFromFiles } from '../../engines/duckdb/file-of-views';
import { listTableFiles, locateFileSet } from '../../lake/files/table-files';
import { FORMAT_VERSION } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import { type Manifest, publishedRecords, type TableRecord } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { storeKindOf } from '../../lake/stores/store-kinds';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { StepContext } from '../context';

export type NotebookContext = Pick<StepContext, 'releases' | 'duckdb' | 'scratch' | 'isPreview'>;

/** A reader that could write would lock the others out. */
const READ_ONLY = 0o444;

/** The recorded files, so that a lost one is an error for the reader and a stray one is not counted. */
async function pathsOf(releases: Releases, table: TableRecord): Promise<string[]> {
  if (table.dataFiles) return table.dataFiles.map(({ path }) => releases.locate(path));
  const listed = await listTableFiles(releases.store, locateFileSet(releases, table));
  if (listed.length !== table.files)
    throw new Error(`${releases.locate(table.path)} has ${listed.length} files, and should have ${table.files}`);
  return listed.map(({ location }) => location);
}

/** A release never changes, but the file names its data by whole paths, which do when the lake is moved. */
function stampOf({ root }: Releases, release: string): string {
  return fingerprint(FORMAT_VERSION, root, release);
}

async function statementsOf(releases: Releases, manifest: Manifest): Promise<string[]> {
  const tables = await mapInParallel(
    publishedRecords(manifest),
    async ([name, table]) => [name, { sql: selectFromFiles(table, await pathsOf(releases, table)) }] as const,
  );
  const about = [
    `${FORMAT_VERSION} as format_version`,
    `${fn.literal(manifest.model)} as model`,
    `${fn.literal(manifest.release)} as release`,
    `${fn.literal(stampOf(releases, manifest.release))} as stamp`,
  ];
  return [
    ...[...tables, ...Object.entries(manifest.views ?? {})].map(
      ([name, { sql }]) => `create or replace view ${fn.identifier(name)} as ${sql}\n`,
    ),
    'create schema if not exists refinery',
    `create or replace view refinery.release as select ${about.join(', ')}`,
  ];
}

/** A file that cannot be opened shows nothing. With no release, there must be no file. */
export async function showsRelease({ releases, duckdb }: NotebookContext, release: string | null): Promise<boolean> {
  const file = releases.locate(layout.notebookFile);
  if (release === null || !existsSync(file)) return release === null && !existsSync(file);
  const found = await runInFile(duckdb, file, 'read', ['select stamp from refinery.release']).catch(() => undefined);
  return found?.rows[0]?.[0] === stampOf(releases, release);
}

/** Does the work unless the pointer has left `release`. So a slow attempt cannot replace the file of a later one. */
function whileCurrent(releases: Releases, release: string | null, work: () => Promise<void>): Promise<void> {
  return withFileLock(releases.locate(layout.notebookLock), async () => {
    if ((await releases.pointer()).release === release) await work();
  });
}

async function show(context: NotebookContext, release: string | null): Promise<void> {
  const { releases, duckdb, scratch } = context;
  const file = releases.locate(layout.notebookFile);
  const removeIfStale = async (): Promise<void> => {
    if (!(await showsRelease(context, release))) await rm(file, { force: true });
  };
  if (release === null) return whileCurrent(releases, release, removeIfStale);
  try {
    const draft = scratch.newPath();
    await runInFile(duckdb, draft, 'write', await statementsOf(releases, await releases.manifest(release)));
    await chmod(draft, READ_ONLY);
    await whileCurrent(releases, release, async () => {
      // DuckDB would apply the log of a reader that wrote to the old file to the new one.
      await rm(`${file}.wal`, { force: true });
      await releases.store.put(draft, file);
    });
  } catch (error) {
    // No file is better than one that passes old numbers off as current.
    await whileCurrent(releases, release, removeIfStale).catch(() => undefined);
    throw error;
  }
}

/**
 * Brings the file to the current release, if it is not there already. It never throws: a fault is the notice that it
 * returns. A step in the middle of a run may drop that notice, because the run's ending tries again.
 */
export async function syncNotebookFile(context: NotebookContext): Promise<Notice[]> {
  const { releases } = context;
  if (context.isPreview || !storeKindOf(releases.root).isLocal) return [];
  try {
    for (let synced: string | null | undefined; ;) {
      const { release } = await releases.pointer();
      if (release === synced || (await showsRelease(context, release))) return [];
      await show(context, release);
      synced = release;
    }
  } catch (error) {
    const file = releases.locate(layout.notebookFile);
    const message = `Could not write ${file}, so do not read from it until a later run has: ${messageOf(error)}`;
    return [notice('notebook-file-failed', message)];
  }
}
