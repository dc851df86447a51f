import { fingerprint } from '../../common/fingerprint';
import { groupBy, sumOf } from '../../common/groups';
import { type Engine, engineFor } from '../../engines/engine';
import type { Step } from '../../modeling/job';
import { scannedLayout, scannedName } from '../files/clashing-names';
import { type Layout, type OpenedFile, TEXT_ROW } from '../files/opened-file';
import { liveRowSteps } from './live-rows';
import type { ReadContext } from './read-context';
import type { FileProfile } from './source-index';
import type { Batch } from './typed-rows';

/** Smaller files are converted together, since planning a query costs more than reading one of them. */
const BYTES_PER_CONVERSION = 32 * 1024 * 1024;
/** They share a converted file, so all are converted again when one of them goes. */
const FILES_PER_CONVERSION = 1000;

type Conventions = FileProfile['conventions'];

/** A file to read, and the conventions to read it by. */
export interface FileToRead extends OpenedFile {
  readonly conventions: Conventions;
  /** Whether it matters if the file has several rows of one key. */
  readonly countsKeys: boolean;
}

export const layoutIdOf = (layout: Layout): string => fingerprint(layout).slice(0, 12);

/** Groups the files that one query can read. */
export function batchesOf(files: readonly FileToRead[]): FileToRead[][] {
  return groupBy(files, ({ layout, text, conventions }) => JSON.stringify([layout, text?.id, conventions]));
}

/** The same groups, cut to the bytes and the number of files that one conversion should have. */
export function conversionBatchesOf(files: readonly FileToRead[]): FileToRead[][] {
  const batches: FileToRead[][] = [];
  for (const group of batchesOf(files)) {
    let batch: FileToRead[] | undefined;
    let bytes = 0;
    for (const each of group) {
      if (!batch || bytes + each.file.size > BYTES_PER_CONVERSION || batch.length === FILES_PER_CONVERSION) {
        batch = [];
        bytes = 0;
        batches.push(batch);
      }
      batch.push(each);
      bytes += each.file.size;
    }
  }
  return batches;
}

/** One file's stored rows with their places in `TEXT_ROW.line`. Only DuckDB reads a file in its order. */
export function numberedScanOf(context: ReadContext, file: FileToRead): ReturnType<typeof scanOf> {
  const { batch, steps } = scanOf(context, [file], true);
  if (file.text) return { engine: context.duckdb, batch, steps };
  const sql = `select *, row_number() over () as ${TEXT_ROW.line} from ${batch.from}`;
  const numbered: Step = { kind: 'view', name: '_numbered', sql };
  return { engine: context.duckdb, batch: { ...batch, from: numbered.name }, steps: [...steps, numbered] };
}

/** A batch's stored rows, and the engine that can read them. */
export function scanOf(
  context: ReadContext,
  files: readonly FileToRead[],
  withLines = false,
): { engine: Engine; batch: Batch; steps: Step[] } {
  const { layout, text } = files[0] as FileToRead;
  const batch = {
    layout: scannedLayout(layout),
    files: files.map(({ file }) => file),
    from: '_stored',
    isText: text !== undefined,
  };
  if (layout.hasDeletes) return { engine: context.duckdb, batch, steps: liveRowSteps(files, batch.from) };
  const renames = layout.clashingNames?.map((name) => [name, scannedName(layout, name)] as const);
  const step: Step = text
    ? {
        kind: 'view',
        name: batch.from,
        sql: text.select(
          files.map((each) => each.text?.path ?? ''),
          withLines,
        ),
      }
    : { kind: 'scan', name: batch.from, files: batch.files, ...(renames && { renames }) };
  // Spark would move old dates to its own calendar before we saw them.
  if (text || renames || layout.needsDuckDb || layout.hasOldCalendar)
    return { engine: context.duckdb, batch, steps: [step] };
  const bytes = sumOf(batch.files, ({ size }) => size);
  return { engine: engineFor(context, bytes), batch, steps: [step] };
}
