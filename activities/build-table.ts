import { briefly, SqlError } from '../engines/engine';
import { relationOfFiles } from '../engines/relations';
import { type EarlierKeys, FINISHED_TABLE, tableSteps } from '../engines/table-steps';
import { layout, newVersion } from '../lake/layout';
import { type KeyMapRecord, shapeOf } from '../lake/manifest';
import { listDataFiles } from '../lake/store';
import { inspectTable } from '../lake/written-table';
import type { TableDefinition } from '../modeling/definitions';
import { RefineryError } from '../modeling/errors';
import { onlyNumber, type Step } from '../modeling/job';
import { renderSql, surrogateKeyOf } from '../modeling/plan';
import { KeyAssignment } from '../modeling/surrogate-keys';
import type { Build, BuiltTable } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { openDraft } from './draft-release';

const KEY_MAP = '_key_map';

interface OpenedKeys extends EarlierKeys {
  readonly steps: readonly Step[];
}

async function openKeyMap(
  { releases, engine, signal }: StepContext,
  table: TableDefinition,
  record: KeyMapRecord | undefined,
): Promise<OpenedKeys> {
  if (!record || !table.surrogateKey) return { steps: [] };
  const location = releases.locate(record.path);
  const files = await listDataFiles(releases.store, location);
  if (files.length === 0) {
    throw new RefineryError(
      'input',
      `The key map of ${table.name} is missing from ${location}. Restore it from a backup: without it, keys would change their meaning.`,
    );
  }
  const steps: Step[] = [{ kind: 'scan', name: KEY_MAP, files }];
  if (record.grain.join() === table.grain.join()) return { steps, keyMap: KEY_MAP };
  // Under another grain these are other members, so they get keys that no earlier member had.
  const [highest] = await engine.run([...steps, { kind: 'query', sql: `select max(_key) from ${KEY_MAP}` }], signal);
  return { steps: [], highestUsed: onlyNumber(highest) };
}

async function writeTable(context: StepContext, build: Build, name: string): Promise<BuiltTable> {
  const { releases, engine, run, signal } = context;
  const fn = engine.dialect;
  const draft = await openDraft(context, build);
  const table = draft.model.tables.find((candidate) => candidate.name === name) as TableDefinition;
  const version = newVersion(run.release);
  const path = layout.table(name, table.kind, version);
  const location = releases.locate(path);

  const keys = await openKeyMap(context, table, draft.state.base.keys[name]);
  const inputs = await draft.relations(renderSql(table.sql));
  const write: Step = {
    kind: 'write',
    sql: `select * from ${FINISHED_TABLE}`,
    location,
    partitionBy: table.partitionBy ?? [],
  };
  await engine.run([...inputs, ...keys.steps, ...tableSteps(table, fn, keys), write], signal);
  const { rows, files, bytes } = await inspectTable(releases.store, location);
  const built = { path, rows, files: files.length, bytes };

  const key = surrogateKeyOf(table);
  if (!key) return built;
  const keyMapPath = layout.keyMap(name, version);
  const written = relationOfFiles({ ...shapeOf(table), name: '_written', location }, files, fn);
  const sql = new KeyAssignment(table, key, fn).nextKeyMap('_written', keys.keyMap);
  await engine.run([...written, ...keys.steps, { kind: 'write', sql, location: releases.locate(keyMapPath) }], signal);
  return { ...built, keyMapPath };
}

/** Writes one table, and its key map, to folders that only this attempt uses. */
export async function buildTable(context: StepContext, build: Build, name: string): Promise<BuiltTable> {
  try {
    return await writeTable(context, build, name);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw new RefineryError('model', `Model ${context.run.model}, table ${name}: ${briefly(error)}`);
  }
}
