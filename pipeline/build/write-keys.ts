import { definitionFingerprint, rowsFingerprint } from '../../config/definition-fingerprint';
import { engineFor } from '../../engines/engine';
import { tableRelation } from '../../engines/relations';
import { locateTable } from '../../lake/catalogs/catalog';
import type { FileSet } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { writeDocument } from '../../lake/releases/documents';
import { type KeyPlan, nextLedger, planKeys } from '../../lake/releases/key-ledger';
import { LEDGER_FILE } from '../../lake/releases/layout';
import { type KeyLedger, type Manifest, shapeOf } from '../../lake/releases/manifest';
import type { BuiltRecord, RunState } from '../../lake/releases/run-state';
import type { ModelDefinition, SurrogateKey, TableDefinition } from '../../modeling/definitions';
import type { Step } from '../../modeling/job';
import { surrogateKeyOf } from '../../modeling/plan';
import { KeyAssignment } from '../../modeling/sql/surrogate-keys';
import { appendKeys, mapToAppendTo, type WrittenMap } from '../../tables/keys/append-keys';
import { highestKey, KEY_MAP, type KeyContext, keyMapSteps } from '../../tables/keys/key-maps';
import { replacedMembers } from '../../tables/keys/key-notices';
import type { StepContext } from '../context';

/** The keys that a table's members have had so far. */
export interface OpenKeys {
  readonly key: SurrogateKey;
  readonly plan: KeyPlan;
  /** Steps that offer them under the name `keyMap`. There are none before the table's first build. */
  readonly steps: readonly Step[];
  readonly keyMap: string | undefined;
}

/** Undefined for a table with no surrogate key. `current` is the release that readers see. */
export async function openKeys(
  context: KeyContext,
  model: ModelDefinition,
  table: TableDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  current: Manifest | undefined,
): Promise<OpenKeys | undefined> {
  const key = surrogateKeyOf(table);
  if (!key) return undefined;
  const plan = planKeys(model, table, ledgers, current);
  const steps = await keyMapSteps(context, table, plan);
  return { key, plan, steps, keyMap: steps.length > 0 ? KEY_MAP : undefined };
}

/** New SQL may spell the members in another way. Only the rows show that, so validation cannot have told of it. */
function mayHaveReplacedMembers(state: RunState, table: TableDefinition, { before }: KeyPlan): boolean {
  // Formats 1 and 2 stored a hash of the whole definition.
  const isRedefined = ![rowsFingerprint(table), definitionFingerprint(table)].includes(before?.definition ?? '');
  const isTold = state.notices.some(({ code, subject }) => code === 'keys-reassigned' && subject.table === table.name);
  return isRedefined && !isTold;
}

async function writeWholeMap(
  context: StepContext,
  table: TableDefinition,
  steps: readonly Step[],
  sql: string,
  path: string,
): Promise<WrittenMap> {
  const { releases, engine, signal } = context;
  await engine.run([...steps, { kind: 'write', sql, location: releases.locate(path) }], signal);
  const files = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  const highest = await highestKey(
    { releases, signal, engine: engineFor(context, files.bytes) },
    { ...files, table: table.name, columns: [] },
  );
  return { files, highest };
}

/** Writes the key map of a table that was just built, and says if its members got other keys. */
export async function writeKeys(
  context: StepContext,
  state: RunState,
  table: TableDefinition,
  { key, plan, steps, keyMap }: OpenKeys,
  built: FileSet,
  path: string,
): Promise<Pick<BuiltRecord, 'keys' | 'notices'>> {
  const { releases, engine } = context;
  const stored = locateTable(releases, '_written', { ...shapeOf(table), ...built });
  const written = await tableRelation(releases.store, stored, engine.dialect);
  const assignment = new KeyAssignment(table, key, engine.dialect);
  const earlier = mapToAppendTo(table, plan, engine.name);
  const { files, highest } = earlier
    ? await appendKeys(context, earlier, written, assignment.entriesAbove('_written', plan.ledger.highest), path)
    : await writeWholeMap(context, table, [...written, ...steps], assignment.nextKeyMap('_written', keyMap), path);
  const ledger = nextLedger(table, plan, { ...files, writtenBy: engine.name }, highest);
  const sequence = state.base.sequence + 1;
  await writeDocument(releases.store, releases.locate(`${path}/${LEDGER_FILE}`), { ...ledger, sequence });

  const notices = mayHaveReplacedMembers(state, table, plan)
    ? await replacedMembers(context, table, plan, written)
    : [];
  return { keys: { ledger, heldAs: plan.heldAs }, notices };
}
