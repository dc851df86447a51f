// Decides which slices of an incremental table must be built, and which can be reused.
import { mapInParallel } from '../../common/parallel';
import { type Lake, sharedPathsOf } from '../../lake/files/data-file';
import { intactFiles, listFiles, type Listing } from '../../lake/files/verify';
import { layout } from '../../lake/releases/layout';
import type { TableStorage } from '../../lake/releases/manifest';
import { joinLocation } from '../../lake/stores/locations';
import type { TableDefinition } from '../../modeling/definitions';
import { assertPartitionCount } from '../partition-values';
import { inputHashOf, summariseLookup } from './lookup-summary';
import { shapeOf, slicesAffectedBy } from './lookups';
import type { Proof } from './proof';
import { describeInput } from './prove-table';
import { slicesReading } from './reach';
import {
  type BuiltSlice,
  type ChangedBatch,
  type LookupSummary,
  readSliceIndex,
  type SliceContext,
  type SliceId,
  type SliceIndex,
} from './slice-index';
import { type SliceTotals, type SummarisedInput, summariseInput, totalsBySlice } from './sliced-inputs';

export interface SliceRequest {
  readonly table: TableDefinition;
  /** A hash of all that decides a slice's rows apart from its inputs, such as the SQL and the engine. */
  readonly rules: string;
  readonly buildId: string;
  /** The table in the last release, if its slices may be reused. */
  readonly earlier: TableStorage | undefined;
  /** Whether the slices that an unfinished run built may be reused. */
  readonly mayResume: boolean;
  /** Reused files stay where they are, for a format whose readers go by a list of files and not by a folder. */
  readonly sharesFiles: boolean;
  /** Why the table is built. It is shown if no slice can be reused. */
  readonly reason: string;
  /** Called only if no earlier build has stored its proof. */
  prove(): Promise<Proof>;
}

export interface SlicePlan {
  readonly proof: Proof;
  readonly inputs: readonly SummarisedInput[];
  readonly lookups: readonly LookupSummary[];
  /** Has every slice of the table. */
  readonly totals: ReadonlyMap<SliceId, SliceTotals>;
  /** The slices to build, each with the reason. */
  readonly toBuild: ReadonlyMap<SliceId, string>;
  /** The slices whose stored files are still right. */
  readonly reused: ReadonlyMap<SliceId, BuiltSlice>;
  /** Those of an unfinished build whose slices are reused. */
  readonly changedBatches: readonly ChangedBatch[];
}

/** The build to go on from: that of the last release, or what an unfinished run got done. */
interface EarlierBuild {
  readonly index: SliceIndex;
  /** Covers the folders in which the index's files lie. */
  readonly listing: Listing;
}

/** The folder that holds all the files of a stored table. With shared files, it is that of all the table's builds. */
function folderOfFiles(table: TableStorage): string {
  return sharedPathsOf(table).length > 0 ? table.path.slice(0, table.path.lastIndexOf('/')) : table.path;
}

async function findEarlierBuild(lake: Lake, request: SliceRequest): Promise<EarlierBuild | undefined> {
  const { table, rules, earlier, mayResume } = request;
  const indexFolders = [mayResume ? layout.progress(table.name) : undefined, earlier?.slicesPath];
  for (const folder of indexFolders.filter((each) => each !== undefined)) {
    const index = await readSliceIndex(lake, folder);
    if (index?.rules !== rules) continue;
    const tableFolders = earlier ? [folderOfFiles(earlier)] : [];
    return { index, listing: await listFiles(lake, folder, ...tableFolders) };
  }
  return undefined;
}

/** The earlier build's slice, if it was built from these rows and its files are intact. Otherwise, the reason why not. */
async function reusableSlice(
  lake: Lake,
  { index, listing }: EarlierBuild,
  slice: SliceId,
  digests: readonly string[],
): Promise<BuiltSlice | string> {
  const built = index.slices[slice];
  if (!built) return 'new';
  const changedInput = index.proof.sliced.find((_, place) => digests[place] !== built.digests[place]);
  if (changedInput) return `${describeInput(changedInput.relation)} changed`;
  const files = await intactFiles(lake, built.files, listing);
  return files ? { digests, files } : 'its files were changed or removed';
}

/** The earlier build's summary of a lookup, if its files are intact. */
async function earlierSummary(
  lake: Lake,
  { index, listing }: EarlierBuild,
  place: number,
): Promise<LookupSummary | undefined> {
  const summary = index.lookups[place];
  const files = summary && (await intactFiles(lake, summary.files, listing));
  return files && { inputHash: summary.inputHash, files };
}

/** A slice is built if its own input rows changed, if one joins a changed row of a lookup, or if it reads such a slice. */
export async function planSlices(context: SliceContext, request: SliceRequest): Promise<SlicePlan> {
  const { releases } = context;
  const earlier = await findEarlierBuild(releases, request);
  const proof = earlier?.index.proof ?? (await request.prove());
  const inputs = await mapInParallel(proof.sliced, (input, place) =>
    summariseInput(context, input, proof.lookups, earlier?.index.inputs[place]),
  );
  const totals = totalsBySlice(inputs);
  assertPartitionCount(request.table, totals.size);

  const toBuild = new Map<SliceId, string>();
  const reused = new Map<SliceId, BuiltSlice>();
  for (const [slice, { digests }] of totals) {
    const found = earlier ? await reusableSlice(releases, earlier, slice, digests) : request.reason;
    if (typeof found === 'string') toBuild.set(slice, found);
    else reused.set(slice, found);
  }

  const lookups: LookupSummary[] = [];
  for (const [place, lookup] of proof.lookups.entries()) {
    const before = earlier && (await earlierSummary(releases, earlier, place));
    if (before?.inputHash === inputHashOf(await context.inputFilesOf(lookup.relation))) {
      lookups.push(before);
      continue;
    }
    const path = joinLocation(layout.slices(request.table.name, request.buildId), `lookup-${place}`);
    const after = await summariseLookup(context, shapeOf(lookup, context.engine.dialect), path, before);
    lookups.push(after);
    const candidates = new Set(reused.keys());
    const affected = before
      ? await slicesAffectedBy(context, { lookup, before, after }, inputs, candidates)
      : candidates;
    for (const slice of affected) {
      reused.delete(slice);
      toBuild.set(slice, `${describeInput(lookup.relation)} changed`);
    }
  }

  if (earlier && proof.windows.length > 0) {
    // The inputs' slices, since an unfinished build has read some that it has not built.
    const summaries = earlier.index.inputs.flatMap((byId) => Object.values(byId));
    const all = new Set([...totals.keys(), ...summaries.flatMap(({ slices }) => slices.map(([slice]) => slice))]);
    const changed = [...all].filter((slice) => !reused.has(slice));
    for (const slice of slicesReading(changed, all, proof))
      if (reused.delete(slice)) toBuild.set(slice, 'a window reads a slice that changed');
  }

  // A batch's counts cannot be split among its slices, so it is reused whole or not at all.
  const changedBatches: ChangedBatch[] = [];
  for (const batch of earlier?.index.changedBatches ?? []) {
    if (batch.slices.every((slice) => reused.has(slice))) changedBatches.push(batch);
    else
      for (const slice of batch.slices)
        if (reused.delete(slice)) toBuild.set(slice, 'its changed values are counted again');
  }
  return { proof, inputs, lookups, totals, toBuild, reused, changedBatches };
}
