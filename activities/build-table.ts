import { RefineryError } from '../common/errors';
import { runDateOf } from '../config/run-settings';
import { briefly, SqlError } from '../engines/engine';
import { relationOfFiles } from '../engines/relations';
import { folderOf, recordFolder } from '../lake/parquet/stored-folder';
import { writeDocument } from '../lake/releases/documents';
import { type KeyPlan, nextLedger, planKeys } from '../lake/releases/key-ledger';
import { layout, LEDGER_FILE, newVersion } from '../lake/releases/layout';
import { type KeyLedger, shapeOf } from '../lake/releases/manifest';
import { type BuiltRecord, claimFolders } from '../lake/releases/run-documents';
import { isS3 } from '../lake/stores/locations';
import type { SurrogateKey, TableDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import { renderSql, surrogateKeyOf } from '../modeling/plan';
import { KeyAssignment } from '../modeling/sql/surrogate-keys';
import { highestKey, KEY_MAP, keyMapSteps } from '../tables/keys/key-maps';
import { replacedMembers } from '../tables/keys/key-notices';
import { FINISHED_TABLE, tableSteps } from '../tables/table-steps';
import type { Build, BuiltTable } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';

/** What Spark wrote to S3 would have to be fetched for a checksum, and there the ETag is one. */
function recordWritten({ releases, engine }: StepContext, path: string): ReturnType<typeof recordFolder> {
  return recordFolder(releases, path, engine.dialect.engine === 'duckdb' || !isS3(releases.root));
}

interface Keys {
  readonly key: SurrogateKey;
  readonly plan: KeyPlan;
  readonly steps: readonly Step[];
  readonly keyMap: string | undefined;
  readonly highestUsed: number;
}

async function openKeys(context: StepContext, draft: DraftRelease, table: TableDefinition): Promise<Keys | undefined> {
  const key = surrogateKeyOf(table);
  if (!key) return undefined;
  const { model, state, last } = draft;
  const plan = planKeys(model, table, state.ledgers, last?.release === state.base.release ? last : undefined);
  const steps = await keyMapSteps(context, table, plan);
  return { key, plan, steps, keyMap: steps.length > 0 ? KEY_MAP : undefined, highestUsed: plan.ledger.highest };
}

/** `written` offers the new table as `_written`. */
async function writeKeyMap(
  context: StepContext,
  table: TableDefinition,
  { key, plan, steps, keyMap }: Keys,
  written: readonly Step[],
  path: string,
): Promise<KeyLedger> {
  const { releases, engine, signal } = context;
  const sql = new KeyAssignment(table, key, engine.dialect).nextKeyMap('_written', keyMap);
  await engine.run([...written, ...steps, { kind: 'write', sql, location: releases.locate(path) }], signal);
  const folder = await recordWritten(context, path);
  return nextLedger(table, plan, folder, await highestKey(context, { ...folder, table: table.name, columns: [] }));
}

async function writeTable(context: StepContext, draft: DraftRelease, table: TableDefinition): Promise<BuiltTable> {
  const { releases, engine, run, signal } = context;
  const { name } = table;
  const { state } = draft;
  const version = newVersion(run.release);
  const [path, keyMapPath] = [layout.table(name, table.kind, version), layout.keyMap(name, version)];
  const location = releases.locate(path);
  const keys = await openKeys(context, draft, table);
  await claimFolders(releases, version, [{ path }, ...(keys ? [{ path: keyMapPath }, ...keys.plan.ledger.maps] : [])]);

  const inputs = await draft.relations(renderSql(table.sql));
  const write: Step = {
    kind: 'write',
    sql: `select * from ${FINISHED_TABLE}`,
    location,
    partitionBy: table.partitionBy ?? [],
  };
  await engine.run(
    [
      ...inputs,
      ...(keys?.steps ?? []),
      ...tableSteps(table, engine.dialect, { ...keys, runDate: runDateOf(run) }),
      write,
    ],
    signal,
  );
  const folder = await recordWritten(context, path);

  let record: BuiltRecord = { table: folderOf(folder), notices: [] };
  if (keys) {
    const written = relationOfFiles({ ...shapeOf(table), name: '_written', location }, folder.listed, engine.dialect);
    const ledger = await writeKeyMap(context, table, keys, written, keyMapPath);
    const sequence = state.base.sequence + 1;
    await writeDocument(releases.store, releases.locate(`${keyMapPath}/${LEDGER_FILE}`), { ...ledger, sequence });
    const isUnannounced =
      keys.plan.before?.definition !== state.tables[name]?.definition &&
      !state.notices.some((notice) => notice.startsWith(`Keys of ${name}:`));
    const notices = isUnannounced ? await replacedMembers(context, table, keys.plan, written) : [];
    record = { ...record, keys: { ledger, heldAs: keys.plan.heldAs }, notices };
  }
  await writeDocument(releases.store, releases.locate(layout.attempt('built', version)), record);
  return { path, rows: folder.rows, files: folder.files, bytes: folder.bytes, keyMapPath: keys && keyMapPath };
}

/** Writes one table, and its key map, to folders that only this attempt uses. */
export async function buildTable(context: StepContext, build: Build, name: string): Promise<BuiltTable> {
  const { releases, run } = context;
  const draft = await openDraft(context, build);
  try {
    return await writeTable(context, draft, draft.model.tables.find((table) => table.name === name) as TableDefinition);
  } catch (error) {
    if (error instanceof SqlError)
      throw new RefineryError('model', `Model ${run.model}, table ${name}: ${briefly(error)}`);
    // A run that committed meanwhile has cleaned up the key map that this one started from.
    if (error instanceof RefineryError && (await releases.pointer()).sequence !== draft.state.base.sequence)
      throw releases.conflict();
    throw error;
  }
}
