// Builds the slices that a plan asks for, and puts the reused ones beside them.
import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { counted, formatCount } from '../../common/format';
import { groupBy } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { reportProgressDuring } from '../../common/progress';
import { type DataFile, type RecordedFileSet, toFileSet } from '../../lake/files/data-file';
import { linkFiles } from '../../lake/files/record';
import { layout, pathInBuild } from '../../lake/releases/layout';
import { joinLocation } from '../../lake/stores/locations';
import type { Sql, TableDefinition } from '../../modeling/definitions';
import type { ResultSet, Step } from '../../modeling/job';
import { ANALYSIS_VERSION } from '../analysis/volatility';
import { planSlices, type SlicePlan, type SliceRequest } from './plan-slices';
import { slicesReadBy } from './reach';
import {
  type BuiltSlice,
  type ChangedBatch,
  type LookupSummary,
  type SliceContext,
  type SliceId,
  type SliceIndex,
  sliceLabel,
  sliceOfFile,
  writeSliceIndex,
} from './slice-index';
import { offerSlices, onlySlices } from './sliced-inputs';

/** Progress is stored after about so many input rows, so that the next run can go on from one that was stopped. */
export const CHECKPOINT = { rows: 8_000_000 };
/** How many slices a message names for each reason. */
const SLICES_NAMED = 4;

/**
 * Runs `sql` as the table's and writes its rows to the folder `path`. `slicedSteps` offer some slices of the inputs named in
 * `slicedRelations`. The writer offers the other inputs whole. Its `results` are those of `changeCountSteps`.
 */
export type SliceWriter = (
  slicedSteps: readonly Step[],
  slicedRelations: readonly string[],
  path: string,
  sql: Sql,
) => Promise<RecordedFileSet & { readonly results: readonly ResultSet[] }>;

export interface SlicedTable {
  readonly files: RecordedFileSet;
  /** The folder of its slice index. */
  readonly slicesPath: string;
  /** Which slices were built, and why. */
  readonly detail: string;
  /** Of the slices that no release has had yet. */
  readonly changeCounts: readonly ResultSet[];
}

/** Each count is followed by its example, which is null if no value changed. */
function hasChanges(changeCounts: readonly ResultSet[]): boolean {
  return changeCounts.some(({ rows }) =>
    rows.some((row) => row.some((cell, place) => place % 2 === 1 && cell !== null)),
  );
}

/** Splits the slices to build into batches. A batch ends once it has `rowsPerBatch` input rows. */
function batchesOf({ toBuild, totals }: SlicePlan, rowsPerBatch: number): SliceId[][] {
  const batches: SliceId[][] = [];
  let rowsInBatch = 0;
  for (const slice of [...toBuild.keys()].sort()) {
    if (batches.length === 0 || rowsInBatch >= rowsPerBatch) {
      batches.push([]);
      rowsInBatch = 0;
    }
    batches.at(-1)?.push(slice);
    rowsInBatch += totals.get(slice)?.rows ?? 0;
  }
  return batches;
}

/** Such as "2 of 40 slices; new: day=40; source sales changed: day=12". */
function describePlan({ toBuild, totals }: SlicePlan, table: TableDefinition): string {
  const reasons = groupBy([...toBuild].sort(), ([, reason]) => reason).map((group) => {
    const labels = group.slice(0, SLICES_NAMED).map(([slice]) => sliceLabel(slice, table));
    const more = group.length > SLICES_NAMED ? ` and ${group.length - SLICES_NAMED} more` : '';
    return `${group[0]?.[1]}: ${labels.join(', ')}${more}`;
  });
  return [`${formatCount(toBuild.size)} of ${counted(totals.size, 'slice')}`, ...reasons].join('; ');
}

function toIndex(
  rules: string,
  { proof, inputs }: SlicePlan,
  lookups: readonly LookupSummary[],
  slices: ReadonlyMap<SliceId, BuiltSlice>,
): SliceIndex {
  const summaries = inputs.map(({ summariesById }) => summariesById);
  return { rules, proof, inputs: summaries, lookups, slices: Object.fromEntries(slices) };
}

/** The files of each of these slices. Throws if a file belongs to another slice, which the proof should rule out. */
function filesBySlice(
  table: TableDefinition,
  slices: Iterable<SliceId>,
  files: readonly DataFile[],
): Map<SliceId, DataFile[]> {
  const { name, partitionBy = [] } = table;
  const bySlice = new Map([...slices].map((slice): [SliceId, DataFile[]] => [slice, []]));
  for (const file of files) {
    const slice = sliceOfFile(file, partitionBy);
    const ofSlice = bySlice.get(slice);
    if (!ofSlice)
      throw new RefineryError(
        'model',
        `Table ${name} has rows in ${sliceLabel(slice, table)}, a slice that it was not asked for. Leave out "incremental".`,
      );
    ofSlice.push(file);
  }
  return bySlice;
}

function toBuiltSlices({ totals }: SlicePlan, files: ReadonlyMap<SliceId, DataFile[]>): Map<SliceId, BuiltSlice> {
  return new Map([...files].map(([slice, own]) => [slice, { digests: totals.get(slice)?.digests ?? [], files: own }]));
}

/** Links the summaries into the folder of an index, so that they are kept for as long as it is. */
function linkLookups(
  { releases, signal }: SliceContext,
  lookups: readonly LookupSummary[],
  folder: string,
): Promise<LookupSummary[]> {
  const newPathOf = (file: DataFile): string => joinLocation(folder, pathInBuild(file.path));
  return mapInParallel(lookups, async ({ inputHash, files }) => ({
    inputHash,
    files: await linkFiles(releases, files, newPathOf, signal),
  }));
}

/**
 * Builds the plan's slices, and returns them with the reused ones. A single batch is written straight to the table's
 * folder. Several are written below `_progress/`, with an index after each.
 */
async function buildBatches(
  context: SliceContext,
  { table, buildId, rules }: SliceRequest,
  plan: SlicePlan,
  write: SliceWriter,
): Promise<{ slices: Map<SliceId, BuiltSlice>; changedBatches: ChangedBatch[] }> {
  const slices = new Map(plan.reused);
  const changedBatches = [...plan.changedBatches];
  const relations = plan.inputs.map(({ relation }) => relation);
  async function buildBatch(batch: readonly SliceId[], path: string): Promise<void> {
    const read = slicesReadBy(batch, plan.totals.keys(), plan.proof);
    const steps = plan.inputs.flatMap((input) => offerSlices(input, read, context.engine.dialect));
    // The slices that are read only for a window's sake lack their own frames, so their rows must not be written.
    const sql = read.size > batch.length ? onlySlices(table, new Set(batch)) : table.sql;
    const done = `${formatCount(slices.size - plan.reused.size)} of ${counted(plan.toBuild.size, 'slice')} built`;
    const { dataFiles, results } = await reportProgressDuring(done, () => write(steps, relations, path, sql));
    if (hasChanges(results)) changedBatches.push({ slices: batch, changeCounts: results });
    for (const [slice, built] of toBuiltSlices(plan, filesBySlice(table, batch, dataFiles))) slices.set(slice, built);
  }

  // New keys are given in one order over all slices, so a table with a surrogate key is built in one batch.
  const batches = batchesOf(plan, table.surrogateKey ? Infinity : CHECKPOINT.rows);
  if (batches.length <= 1) {
    if (batches[0]) await buildBatch(batches[0], layout.table(table.name, table.kind, buildId));
    return { slices, changedBatches };
  }

  const progress = layout.progress(table.name);
  const lookups = await linkLookups(context, plan.lookups, joinLocation(progress, buildId));
  for (const [number, batch] of batches.entries()) {
    await buildBatch(batch, joinLocation(progress, buildId, String(number)));
    await writeSliceIndex(context.releases, progress, { ...toIndex(rules, plan, lookups, slices), changedBatches });
  }
  return { slices, changedBatches };
}

/** Builds the slices whose inputs changed, and links the others into the same folder. */
export async function buildSlices(
  context: SliceContext,
  given: SliceRequest,
  write: SliceWriter,
): Promise<SlicedTable> {
  // An older version's proof may have a hole, and its slices stale rows.
  const request = { ...given, rules: fingerprint(ANALYSIS_VERSION, given.rules) };
  const { releases, signal } = context;
  const { table, buildId, rules, sharesFiles } = request;
  const plan = await planSlices(context, request);
  const { slices, changedBatches } = await buildBatches(context, request, plan, write);

  const path = layout.table(table.name, table.kind, buildId);
  const folderOfAllBuilds = layout.table(table.name, table.kind, '');
  const newPathOf = (file: DataFile): string =>
    sharesFiles && file.path.startsWith(folderOfAllBuilds) ? file.path : joinLocation(path, pathInBuild(file.path));
  const unlinked = [...slices.values()].flatMap(({ files }) => files);
  const dataFiles = await linkFiles(releases, unlinked, newPathOf, signal);

  const slicesPath = layout.slices(table.name, buildId);
  const lookups = await linkLookups(context, plan.lookups, slicesPath);
  const linkedSlices = toBuiltSlices(plan, filesBySlice(table, slices.keys(), dataFiles));
  await writeSliceIndex(releases, slicesPath, toIndex(rules, plan, lookups, linkedSlices));

  dataFiles.sort((first, second) => (pathInBuild(first.path) < pathInBuild(second.path) ? -1 : 1));
  const changeCounts = changedBatches.flatMap((batch) => batch.changeCounts);
  return {
    files: toFileSet(path, dataFiles),
    slicesPath,
    changeCounts,
    detail: describePlan(plan, table),
  };
}
