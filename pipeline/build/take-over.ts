// Whether a table that a failed run built is the one that this run would build.
import { fingerprint } from '../../common/fingerprint';
import { tableFormat, unreadableTables } from '../../lake/formats/table-format';
import { requireDocument, unlessLost } from '../../lake/releases/documents';
import { shapeOf } from '../../lake/releases/manifest';
import type { BuiltRecord } from '../../lake/releases/run-state';
import type { TableDefinition } from '../../modeling/definitions';
import { renderSql } from '../../modeling/plan';
import type { StepContext } from '../context';
import type { DraftRelease } from '../draft-release';
import type { OpenKeys } from './write-keys';

/** A hash of all that a build's files and its record depend on. */
export function buildFingerprint(
  { run, engine }: StepContext,
  { state, last, tables }: DraftRelease,
  table: TableDefinition,
  keys: OpenKeys | undefined,
): string {
  const format = tableFormat(run.settings.tableFormat).name;
  return fingerprint(
    // It covers the definition, the sources and `runDate`. For volatile SQL it is another in every run.
    state.tables[table.name]?.fingerprint,
    // The very versions, since an input that was built again may have other rows or keys.
    renderSql(table.sql).tables.map((name) => tables[name]?.path),
    keys && [keys.plan.ledger, keys.plan.fitting],
    [run.settings.engine, engine.name, format],
    // The record says how the table compares with this release, and may share its files.
    last?.release,
    // A snapshot holds the number of its commit.
    format === 'iceberg' ? state.base.sequence : undefined,
  );
}

/** A failed run's record of the table, if it has this `buildFingerprint` and its files are intact. */
export async function tableToTakeOver(
  { releases, run }: StepContext,
  { state }: DraftRelease,
  table: TableDefinition,
  wanted: string,
): Promise<BuiltRecord | undefined> {
  const plan = state.tables[table.name];
  if (plan?.unpublished === undefined) return undefined;
  const record = await unlessLost(requireDocument<BuiltRecord>(releases.store, releases.locate(plan.unpublished)));
  if (record?.origin?.fingerprint !== wanted || (record.isUnchanged && !plan.canReuseIfUnchanged)) return undefined;
  const stored = { ...shapeOf(table), ...record.storage, definition: plan.definition, fingerprint: plan.fingerprint };
  const faults = await unreadableTables(releases, { release: run.release, tables: { [table.name]: stored } });
  return Object.keys(faults).length === 0 ? record : undefined;
}
