import { RefineryError } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import { runDateOf } from '../config/run-settings';
import { briefly, type Engine, SqlError } from '../engines/engine';
import { tableRelations } from '../engines/relations';
import { folderOf, type StoredFolder } from '../lake/parquet/stored-folder';
import { writeDocument } from '../lake/releases/documents';
import { layout, newVersion } from '../lake/releases/layout';
import type { TableRecord } from '../lake/releases/manifest';
import { type BuiltRecord, claimFolders } from '../lake/releases/run-documents';
import type { TableDefinition } from '../modeling/definitions';
import { type FieldId, onlyNumber, type Step } from '../modeling/job';
import { dependenciesOf, renderSql, usesRunDate } from '../modeling/plan';
import { emptyInputs } from '../tables/empty-inputs';
import { buildSlices, type SliceWriter } from '../tables/incremental/build-slices';
import type { Proof } from '../tables/incremental/proof';
import { proveIncremental } from '../tables/incremental/prove-table';
import { storableRows } from '../tables/partition-values';
import { pieceId, rowsDigest } from '../tables/pieces';
import { FINISHED_TABLE, tableSteps } from '../tables/table-steps';
import type { Build, BuiltTable, Progress } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';
import { openIcebergVersion } from './iceberg-version';
import { type Keys, openKeys, recordWritten, writeKeys } from './write-keys';

type Rows = Pick<BuiltRecord, 'table' | 'slicesPath' | 'isSame'> & Progress;

/** Whether a table has the rows that it had. That is worth a scan only if another table reads it. */
async function hasSameRows(
  { releases, engine, signal }: StepContext,
  { model }: DraftRelease,
  table: TableDefinition,
  was: TableRecord,
  now: StoredFolder,
): Promise<boolean> {
  if (was.rows !== now.rows || !model.tables.some((other) => dependenciesOf(other).includes(table.name))) return false;
  const versions = [was, now].map(({ path }, index) => ({
    ...was,
    name: `_version_${index}`,
    location: releases.locate(path),
  }));
  const digests = versions.map(({ name }): Step => ({
    kind: 'query',
    sql: `select ${rowsDigest(Object.keys(table.columns), table.columns, engine.dialect)} from ${name}`,
  }));
  const [before, after] = await engine.run(
    [...(await tableRelations(releases.store, versions, engine.dialect)), ...digests],
    signal,
  );
  return before?.rows[0]?.[0] === after?.rows[0]?.[0];
}

async function writeRows(
  context: StepContext,
  draft: DraftRelease,
  table: TableDefinition,
  keys: Keys | undefined,
  version: string,
  tableIds: readonly FieldId[] = [],
): Promise<Rows> {
  const { releases, engine, duckdb, run, signal } = context;
  const { name, partitionBy = [] } = table;
  const { definition, reason = '', mayStand } = draft.state.tables[name] ?? {};
  const earlier = draft.last?.tables[name];
  const runDate = runDateOf(run);
  const fieldIds = tableIds.filter((field) => !partitionBy.includes(field.name));
  const sql = storableRows(table, FINISHED_TABLE, engine.dialect);
  const write: SliceWriter = async (sliced, relations, path) => {
    const steps: Step[] = [
      ...(await draft.relations(renderSql(table.sql), relations)),
      ...sliced,
      ...(keys?.steps ?? []),
      ...tableSteps(table, engine.dialect, { ...keys, runDate }),
      { kind: 'write', sql, location: releases.locate(path), partitionBy, fieldIds, counted: true },
    ];
    const built = onlyNumber((await engine.run(steps, signal)).at(-1));
    const folder = await recordWritten(context, path);
    if (folder.rows !== built)
      throw new RefineryError(
        'audit',
        `Table ${name}: ${built} rows were built, and its files hold ${folder.rows}, so nothing was published. Look for partition values that share a folder, such as "a" and "A" on a disk that ignores case.`,
      );
    return folder;
  };

  if (!table.incremental) {
    const folder = await write([], [], layout.table(name, table.kind, version));
    const isSame = earlier && mayStand && (await hasSameRows(context, draft, table, earlier, folder));
    return isSame
      ? { table: folderOf(earlier), isSame, detail: `${reason}, and it came out the same` }
      : { table: folderOf(folder) };
  }
  const { force } = run.settings;
  const rules = fingerprint(
    definition,
    // The same text means something else over other columns, and the proof with it.
    emptyInputs(draft.model, renderSql(table.sql), engine.dialect),
    engine.dialect.engine,
    await hashingOf(engine),
    usesRunDate(table.sql) && runDate,
    keys?.plan.ledger.maps.some((map) => map.heldBy),
    ...fieldIds,
  );
  const prove = (): Promise<Proof> => proveIncremental(duckdb, draft.model, table);
  const request = {
    table,
    rules,
    version,
    earlier: force ? undefined : earlier,
    mayResume: !force && !keys,
    sharesFiles: context.isPreview ?? run.settings.tableFormat === 'iceberg',
    reason,
    prove,
  };
  const { folder, slicesPath, detail } = await buildSlices({ ...context, ...draft }, request, write);
  const idsOf = (each: StoredFolder): string => String(each.stamps?.map((stamp) => pieceId(each, stamp)).sort());
  return { table: folder, slicesPath, detail, isSame: earlier && mayStand && idsOf(earlier) === idsOf(folder) };
}

/** Another version of an engine may hash the same values differently. */
async function hashingOf(engine: Engine): Promise<unknown> {
  return (
    await engine.run([{ kind: 'query', sql: `select ${engine.dialect.hash(['1', "'a'", "date '2000-01-01'"])}` }])
  )[0]?.rows;
}

async function writeTable(
  context: StepContext,
  draft: DraftRelease,
  table: TableDefinition,
): Promise<BuiltTable & Progress> {
  const { releases, run } = context;
  const { name } = table;
  const version = newVersion(run.release);
  const [path, keyMapPath] = [layout.table(name, table.kind, version), layout.keyMap(name, version)];
  const earlier = draft.last?.tables[name];
  const waitsOn = draft.state.tables[name]?.waitsOn;
  let record: BuiltRecord & Progress;

  if (earlier && waitsOn?.every((input) => draft.built[input]?.isSame)) {
    record = {
      table: folderOf(earlier),
      slicesPath: earlier.slicesPath,
      iceberg: earlier.iceberg,
      isSame: true,
      notices: [],
      kept: true,
      detail: 'its inputs came out the same',
    };
  } else {
    const keys = await openKeys(context, draft, table);
    const folders = [
      { path },
      { path: layout.slices(name, version) },
      ...(keys ? [{ path: keyMapPath }, ...keys.plan.ledger.maps] : []),
    ];
    await claimFolders(releases, version, folders);
    const iceberg = await openIcebergVersion(context, draft, table);
    const rows = await writeRows(context, draft, table, keys, version, iceberg?.fieldIds);
    record = {
      ...rows,
      iceberg: rows.table.path === path ? await iceberg?.writeSnapshot(rows.table) : earlier?.iceberg,
      ...(keys ? await writeKeys(context, draft, table, keys, rows.table, keyMapPath) : { notices: [] }),
    };
  }

  await writeDocument(releases.store, releases.locate(layout.attempt('built', version)), record);
  const { rows, files, bytes } = record.table;
  return { path, rows, files, bytes, keyMapPath: record.keys && keyMapPath, detail: record.detail, kept: record.kept };
}

/** Writes one table, and its key map, to folders that only this attempt uses. */
export async function buildTable(context: StepContext, build: Build, name: string): Promise<BuiltTable & Progress> {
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
