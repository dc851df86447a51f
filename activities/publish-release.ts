import { syncCatalog } from '../lake/catalog';
import { requireDocument } from '../lake/documents';
import type { AuditResults, KeyMapRecord } from '../lake/manifest';
import { damagedTables } from './what-changed';
import { failOnProblems } from '../modeling/errors';
import type { Build, Progress } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { openDraft } from './draft-release';

/** Commits the release with one conditional write, then switches the catalog to it. */
export async function publishRelease(context: StepContext, build: Build, audit: string): Promise<Progress> {
  const { releases, catalog, run, signal } = context;
  const { state, tables } = await openDraft(context, build);
  const keys: Record<string, KeyMapRecord> = {};
  for (const [name, { keyMapPath }] of Object.entries(build.built)) {
    if (keyMapPath !== undefined) keys[name] = { path: keyMapPath, grain: tables[name]?.grain ?? [] };
  }
  const manifest = {
    model: run.model,
    release: run.release,
    previous: state.base.release,
    createdAt: new Date().toISOString(),
    engine: run.settings.engine,
    fingerprint: state.fingerprint,
    sources: state.sources,
    tables,
    ...(await requireDocument<AuditResults>(releases.store, releases.locate(audit))),
  };
  failOnProblems(
    'input',
    'These tables lost files after they were built. Run again',
    await damagedTables(releases, manifest),
  );
  signal.throwIfAborted();
  await releases.commit(manifest, keys, state.base.sequence);
  await syncCatalog(releases, catalog, signal);
  return { detail: run.release };
}
