import { failOnProblems } from '../../common/errors';
import { runDateOf } from '../../config/run-settings';
import { syncCatalog } from '../../lake/catalogs/catalog';
import { damagedTables } from '../../lake/releases/damage';
import { requireDocument } from '../../lake/releases/documents';
import { type Manifest, type Pointer, viewRecordsOf } from '../../lake/releases/manifest';
import { dropProgress } from '../../lake/releases/retention';
import type { RunAudit } from '../../lake/releases/run-state';
import type { SourceRecord } from '../../lake/releases/source-record';
import { retainFiles } from '../../trusted/files/retained-files';
import { scrubbersOf } from '../../trusted/files/scrub-copy';
import { assertNobodyForgottenSince } from '../../trusted/rows/forgetting';
import { pinnedFiles } from '../../trusted/rows/source-index';
import type { Build, Progress, Run } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { type DraftRelease, openDraft } from '../draft-release';
import { syncNotebookFile } from './notebook-file';

/** A ledger moves with its table's name, so that a table which goes back to its old name finds the newest keys. */
function nextKeys({ model, state, built }: DraftRelease): Pointer['keys'] {
  const keys = Object.entries(built).flatMap(([name, record]) => (record.keys ? [{ name, ...record.keys }] : []));
  const staying = Object.entries(state.base.keys).filter(
    ([name]) => model.tables.some((table) => table.name === name) || !keys.some(({ heldAs }) => heldAs === name),
  );
  return Object.fromEntries([...staying, ...keys.map(({ name, ledger }) => [name, ledger] as const)]);
}

export function manifestOf(
  run: Run,
  { model, state, tables }: DraftRelease,
  { notices, ...audit }: RunAudit,
): Manifest {
  return {
    model: run.model,
    release: run.release,
    previous: state.base.release,
    sequence: state.base.sequence + 1,
    notices: [...state.notices, ...notices].filter(({ level }) => level === 'warning'),
    createdAt: new Date().toISOString(),
    runDate: runDateOf(run),
    engine: run.settings.engine,
    fingerprint: state.fingerprint,
    sources: state.sources,
    tables,
    views: viewRecordsOf(model),
    ...audit,
  };
}

/** Commits the release with one conditional write, then switches the catalog to it. */
export async function publishRelease(context: StepContext, build: Build, audit: string): Promise<Progress> {
  const { releases, catalog, run, signal } = context;
  const draft = await openDraft(context, build);
  const { state } = draft;
  const manifest = manifestOf(run, draft, await requireDocument<RunAudit>(releases.store, releases.locate(audit)));
  failOnProblems(
    'input',
    'These tables lost files after they were built. Run again',
    Object.entries(await damagedTables(releases, manifest)).map(([name, fault]) => `${name}: ${fault}`),
  );
  await assertNobodyForgottenSince(releases, draft.model.sources, state.sources);
  // Files are retained only when they are published, so a refused delivery leaves no copy.
  for (const source of draft.model.sources.filter(({ retain }) => retain)) {
    const record = state.sources[source.name] as SourceRecord;
    const scrubbers = await scrubbersOf({ ...context, options: run.settings }, source, record);
    const files = await pinnedFiles(releases, record);
    await retainFiles(releases, source.name, files, record.replacedCopies, signal, scrubbers);
  }
  signal.throwIfAborted();
  await releases.commit(manifest, nextKeys(draft), state.base.sequence);
  await syncNotebookFile(context);
  await syncCatalog(releases, catalog, signal);
  for (const { name } of draft.model.tables.filter(({ incremental }) => incremental))
    await dropProgress(releases, name);
  return { detail: run.release };
}
