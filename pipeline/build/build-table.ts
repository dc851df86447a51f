import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { runDateOf } from '../../config/run-settings';
import { changeNotices } from '../../engines/changed-values';
import { briefly, type Engine, SqlError } from '../../engines/engine';
import { withHidingEngines } from '../../engines/hidden-values';
import { fileSetOf } from '../../lake/files/data-file';
import { tableFormat } from '../../lake/formats/table-format';
import { writeDocument } from '../../lake/releases/documents';
import { layout, newBuildId } from '../../lake/releases/layout';
import { shapeOf, storageOf } from '../../lake/releases/manifest';
import { claimFolders } from '../../lake/releases/run-documents';
import type { BuiltRecord } from '../../lake/releases/run-state';
import type { TableDefinition } from '../../modeling/definitions';
import type { FieldId, ResultSet, Step } from '../../modeling/job';
import { hasMarks } from '../../modeling/marks';
import { renderSql } from '../../modeling/plan';
import { runDateMark } from '../../tables/analysis/run-date';
import { emptyInputs } from '../../tables/empty-inputs';
import { buildSlices } from '../../tables/incremental/build-slices';
import { proveIncremental } from '../../tables/incremental/prove-table';
import { readsMarks } from '../../tables/lineage/query-marks';
import { type TableWatch, watchTable } from '../../tables/watched-columns';
import type { Build, BuiltTable, Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { type DraftRelease, openDraft } from '../draft-release';
import { hasSameFiles, hasSameRows } from './same-rows';
import { buildFingerprint, tableToTakeOver } from './take-over';
import { type OpenKeys, openKeys, writeKeys } from './write-keys';
import { writeRows, type WrittenRows } from './write-rows';

/** One attempt to build one table. */
interface TableBuild {
  readonly table: TableDefinition;
  readonly buildId: string;
  readonly keys: OpenKeys | undefined;
  /** The ids that the table format wants in the files. */
  readonly fieldIds: readonly FieldId[];
  readonly watch: TableWatch;
}

interface BuiltRows extends Pick<BuiltRecord, 'storage' | 'isUnchanged'>, Pick<Progress, 'detail'> {
  /** What `watch` found in each batch of rows that was written. */
  readonly changeCounts: readonly ResultSet[];
}

/** Runs the table's SQL. `slicedSteps` offer some slices of the inputs in `slicedRelations`, and the others are whole. */
async function writeFiles(
  context: StepContext,
  draft: DraftRelease,
  { table, keys, fieldIds, watch }: TableBuild,
  path: string,
  slicedSteps: readonly Step[] = [],
  slicedRelations: readonly string[] = [],
): Promise<WrittenRows> {
  const inputs = [...(await draft.relations(renderSql(table.sql), slicedRelations)), ...slicedSteps];
  const request = { table, inputs, keys, runDate: runDateOf(context.run), fieldIds, path, queries: watch.steps };
  return writeRows(context, request);
}

async function buildWhole(context: StepContext, draft: DraftRelease, build: TableBuild): Promise<BuiltRows> {
  const { table, buildId } = build;
  const plan = draft.state.tables[table.name];
  const earlier = draft.last?.tables[table.name];
  const path = layout.table(table.name, table.kind, buildId);
  const { results: changeCounts, ...files } = await writeFiles(context, draft, build, path);
  if (!earlier || !plan?.canReuseIfUnchanged || !(await hasSameRows(context, draft.model, table, earlier, files)))
    return { storage: fileSetOf(files), changeCounts };
  // Whoever asks for a rebuild gets new files.
  const storage = plan.isRebuilt ? fileSetOf(files) : storageOf(earlier);
  return { storage, isUnchanged: true, changeCounts, detail: `${plan.reason}, and it came out the same` };
}

/** Another version of an engine may hash the same values differently. */
async function sampleHash(engine: Engine): Promise<unknown> {
  const sql = `select ${engine.dialect.hash(['1', "'a'", "date '2000-01-01'"])}`;
  const [result] = await engine.run([{ kind: 'query', sql }]);
  return result?.rows;
}

/** A hash of all that decides a slice's rows apart from its inputs. Slices built under other rules are not reused. */
async function sliceRules(
  { engine, run }: StepContext,
  { model, state }: DraftRelease,
  { table, keys, fieldIds }: TableBuild,
): Promise<string> {
  return fingerprint(
    state.tables[table.name]?.definition,
    // The same text means something else over other columns, and the proof with it.
    emptyInputs(model, renderSql(table.sql), engine.dialect),
    engine.name,
    await sampleHash(engine),
    runDateMark(table.sql, runDateOf(run)),
    keys?.plan.ledger.maps.some((map) => map.heldBy),
    ...fieldIds,
  );
}

async function buildIncrementally(context: StepContext, draft: DraftRelease, build: TableBuild): Promise<BuiltRows> {
  const { releases, engine, duckdb, signal, run } = context;
  const { model, inputFilesOf } = draft;
  const { table, buildId, keys } = build;
  const plan = draft.state.tables[table.name];
  const earlier = draft.last?.tables[table.name];
  const isInFull = run.settings.force || plan?.isRebuilt === true;
  const { files, slicesPath, detail, changeCounts } = await buildSlices(
    { releases, engine, signal, model, inputFilesOf },
    {
      table,
      rules: await sliceRules(context, draft, build),
      buildId,
      earlier: isInFull ? undefined : earlier,
      mayResume: !isInFull && !keys,
      sharesFiles: context.isPreview ?? tableFormat(run.settings.tableFormat).sharesFiles,
      reason: plan?.reason ?? '',
      prove: () => proveIncremental(duckdb, model, table, engine.dialect),
    },
    (steps, relations, path, sql) =>
      writeFiles(context, draft, { ...build, table: { ...table, sql } }, path, steps, relations),
  );
  const isUnchanged =
    earlier &&
    plan?.canReuseIfUnchanged &&
    (plan.isRebuilt ? await hasSameRows(context, model, table, earlier, files) : hasSameFiles(earlier, files));
  return { storage: { ...fileSetOf(files), slicesPath }, isUnchanged, detail, changeCounts };
}

/** Writes the table's rows, then what its format needs. */
async function writeTable(
  context: StepContext,
  draft: DraftRelease,
  { table, buildId, keys }: Pick<TableBuild, 'table' | 'buildId' | 'keys'>,
): Promise<BuiltRecord & Progress> {
  const { releases, engine, run } = context;
  const { model, state, last } = draft;
  const { name, partitionBy = [] } = table;
  const inFormat = await tableFormat(run.settings.tableFormat).openTable({
    releases,
    name,
    shape: shapeOf(table),
    earlier: last?.tables[name],
    base: state.base,
    writesNestedFieldIds: engine.capabilities.writesNestedFieldIds,
  });
  const fieldIds = inFormat.fieldIds.filter((field) => !partitionBy.includes(field.name));
  const watch = await watchTable(context.duckdb, model, table, engine.dialect, runDateOf(run));
  const build: TableBuild = { table, buildId, keys, fieldIds, watch };
  const { changeCounts, ...rows } = await (table.incremental ? buildIncrementally : buildWhole)(context, draft, build);

  const isNewVersion = rows.storage.path === layout.table(name, table.kind, buildId);
  const storage = isNewVersion ? { ...rows.storage, ...(await inFormat.finish(rows.storage)) } : rows.storage;
  return { ...rows, storage, notices: changeNotices({ table: name }, watch.columns, changeCounts) };
}

/** A failed run's rows of the table, with what their build noticed. */
function takenOver({ storage, isUnchanged, notices }: BuiltRecord): BuiltRecord & Progress {
  const ofRows = notices.filter(({ code }) => code === 'value-changed');
  return { storage, isUnchanged, notices: ofRows, detail: 'taken over from a failed run' };
}

/** Takes the table over or writes it. Its key map is written either way, so that each belongs to the run that commits it. */
async function makeTable(
  context: StepContext,
  draft: DraftRelease,
  table: TableDefinition,
  buildId: string,
): Promise<BuiltRecord & Progress> {
  const { model, state, last } = draft;
  const { name } = table;
  const keyMapPath = layout.keyMap(name, buildId);
  const current = last?.release === state.base.release ? last : undefined;
  const keys = await openKeys(context, model, table, state.ledgers, current);
  const keyFolders = keys ? [{ path: keyMapPath }, ...keys.plan.ledger.maps] : [];
  const folders = [{ path: layout.table(name, table.kind, buildId) }, { path: layout.slices(name, buildId) }];
  await claimFolders(context.releases, buildId, [...folders, ...keyFolders]);

  const origin = { table: name, fingerprint: buildFingerprint(context, draft, table, keys) };
  const unpublished = await tableToTakeOver(context, draft, table, origin.fingerprint);
  const rows = unpublished ? takenOver(unpublished) : await writeTable(context, draft, { table, buildId, keys });
  const keyed = keys ? await writeKeys(context, state, table, keys, rows.storage, keyMapPath) : { notices: [] };
  return { ...rows, ...keyed, origin, notices: [...rows.notices, ...keyed.notices] };
}

/** The table's last version, if it is built only because other tables are, and those came out the same. */
function unchangedTable({ state, last, built }: DraftRelease, name: string): (BuiltRecord & Progress) | undefined {
  const earlier = last?.tables[name];
  const hasSameInputs = state.tables[name]?.builtBecauseOf?.every((input) => built[input]?.isUnchanged);
  if (!earlier || !hasSameInputs) return undefined;
  const detail = 'its inputs came out the same';
  return { storage: storageOf(earlier), isUnchanged: true, notices: [], kept: true, detail };
}

/** Writes one table, and its key map, to folders that only this attempt uses. */
export async function buildTable(context: StepContext, build: Build, name: string): Promise<BuiltTable & Progress> {
  const { releases, run } = context;
  const draft = await openDraft(context, build);
  const table = draft.model.tables.find((each) => each.name === name) as TableDefinition;
  const buildId = newBuildId(run.release);
  const ofTable = withHidingEngines(context, () => hasMarks(table) || readsMarks(draft.model, renderSql(table.sql)));
  try {
    const { detail, kept, ...record } =
      unchangedTable(draft, name) ?? (await makeTable(ofTable, draft, table, buildId));
    await writeDocument(releases.store, releases.locate(layout.attempt('built', buildId)), record);
    const { rows, files, bytes } = record.storage;
    const keyMapPath = record.keys && layout.keyMap(name, buildId);
    return { path: layout.table(name, table.kind, buildId), rows, files, bytes, keyMapPath, detail, kept };
  } catch (error) {
    if (error instanceof SqlError)
      throw new RefineryError('model', `Model ${run.model}, table ${name}: ${briefly(error)}`);
    // A run that committed meanwhile has cleaned up the key map that this one started from.
    if (error instanceof RefineryError && (await releases.pointer()).sequence !== draft.state.base.sequence)
      throw releases.conflict();
    throw error;
  }
}
