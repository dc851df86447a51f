import { engineFor } from '../engines/engine';
import { tableRelation } from '../engines/relations';
import { recordFolder, type StoredFolder } from '../lake/parquet/stored-folder';
import { writeDocument } from '../lake/releases/documents';
import { type KeyPlan, nextLedger, planKeys } from '../lake/releases/key-ledger';
import { LEDGER_FILE } from '../lake/releases/layout';
import { shapeOf } from '../lake/releases/manifest';
import type { BuiltRecord } from '../lake/releases/run-documents';
import { isS3 } from '../lake/stores/locations';
import type { SurrogateKey, TableDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import { surrogateKeyOf } from '../modeling/plan';
import { KeyAssignment } from '../modeling/sql/surrogate-keys';
import { highestKey, KEY_MAP, keyMapSteps } from '../tables/keys/key-maps';
import { replacedMembers } from '../tables/keys/key-notices';
import type { StepContext } from './context';
import type { DraftRelease } from './draft-release';

export interface Keys {
  readonly key: SurrogateKey;
  readonly plan: KeyPlan;
  readonly steps: readonly Step[];
  readonly keyMap: string | undefined;
  readonly highestUsed: number;
}

export async function openKeys(
  context: StepContext,
  draft: DraftRelease,
  table: TableDefinition,
): Promise<Keys | undefined> {
  const key = surrogateKeyOf(table);
  if (!key) return undefined;
  const { model, state, last } = draft;
  const plan = planKeys(model, table, state.ledgers, last?.release === state.base.release ? last : undefined);
  const steps = await keyMapSteps(context, table, plan);
  return { key, plan, steps, keyMap: steps.length > 0 ? KEY_MAP : undefined, highestUsed: plan.ledger.highest };
}

/** Writes the key map of a table that was just built, and says if its members got other keys. */
export async function writeKeys(
  context: StepContext,
  { state }: DraftRelease,
  table: TableDefinition,
  { key, plan, steps, keyMap }: Keys,
  built: StoredFolder,
  path: string,
): Promise<Pick<BuiltRecord, 'keys' | 'notices'>> {
  const { releases, engine, signal } = context;
  const written = await tableRelation(
    releases.store,
    { ...shapeOf(table), ...built, name: '_written', location: releases.locate(built.path) },
    engine.dialect,
  );
  const sql = new KeyAssignment(table, key, engine.dialect).nextKeyMap('_written', keyMap);
  await engine.run([...written, ...steps, { kind: 'write', sql, location: releases.locate(path) }], signal);
  const folder = await recordWritten(context, path);
  const ledger = nextLedger(
    table,
    plan,
    folder,
    await highestKey(
      { ...context, engine: engineFor(context, folder.bytes) },
      { ...folder, table: table.name, columns: [] },
    ),
  );
  await writeDocument(releases.store, releases.locate(`${path}/${LEDGER_FILE}`), {
    ...ledger,
    sequence: state.base.sequence + 1,
  });

  const isUnannounced =
    plan.before?.definition !== state.tables[table.name]?.definition &&
    !state.notices.some((notice) => notice.startsWith(`Keys of ${table.name}:`));
  return {
    keys: { ledger, heldAs: plan.heldAs },
    notices: isUnannounced ? await replacedMembers(context, table, plan, written) : [],
  };
}

/** What Spark wrote to S3 would have to be fetched for a checksum, and there the ETag is one. */
export function recordWritten({ releases, engine }: StepContext, path: string): ReturnType<typeof recordFolder> {
  return recordFolder(releases, path, engine.dialect.engine === 'duckdb' || !isS3(releases.root));
}
