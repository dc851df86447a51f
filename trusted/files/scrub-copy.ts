// Takes the forgotten people out of one file, and stores what is left as its retained copy.
import { RefineryError } from '../../common/errors';
import { SqlError } from '../../engines/engine';
import { readForgotten } from '../../lake/releases/forgotten';
import type { SourceRecord } from '../../lake/releases/source-record';
import { joinLocation } from '../../lake/stores/locations';
import { asOriginal, type SourceFile } from '../../lake/stores/store';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { onlyNumber, type Step } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { readingRulesOf } from '../reading-rules';
import { type FileToRead, numberedScanOf } from '../rows/batches';
import { ERASED, forgettingOf, withErasedColumn } from '../rows/forgetting';
import { erasedIdentifiers, isErased, listSteps, rowsAfterForgetting, scanForgotten } from '../rows/forgotten-rows';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, readIndex } from '../rows/source-index';
import { asRead, type ReadSource } from '../rows/stored-source';
import { type Batch, convertedRows, type TypedRows } from '../rows/typed-rows';
import { storedValue } from './nested-fields';
import { openFiles } from './open-files';
import { SCRUBBED_ROW, type TakenOut, TEXT_ROW } from './opened-file';
import type { Scrubbers, ScrubTarget } from './retained-files';
import { holdsMore, remarksOf, withTakenOut } from './scrubbed-copy';

export type ScrubContext = Pick<ReadContext, 'releases' | 'duckdb' | 'scratch' | 'options' | 'signal'>;

const UNPARSED = 'it could not be parsed, and its text was dropped when a person was forgotten';

export interface Findings {
  readonly opened: FileToRead;
  /** The file itself still stores something of a forgotten person. */
  readonly holdsSomeone: boolean;
  /** All that its scrubbed copy lacks. */
  readonly takenOut: TakenOut;
  /** The lines that cannot be parsed, and whose text is still there. */
  readonly unparsed: number;
}

/** A file's stored rows with their lines, and how the source reads them. */
function scanOfFile(
  context: ScrubContext,
  source: ReadSource,
  opened: FileToRead,
): { batch: Batch; steps: Step[]; rows: TypedRows } {
  const reading = { ...context, engine: context.duckdb, store: context.releases.store, buildId: '' };
  const { batch, steps } = numberedScanOf(reading, opened);
  return { batch, steps, rows: convertedRows(withErasedColumn(source), batch, opened.conventions, fn) };
}

/** The values as they were stored, and not as they were read, so that other rules can still be applied to them. */
function scrubbedRows(declared: ReadSource, { layout }: Batch, rows: TypedRows): string {
  const source = withErasedColumn(declared);
  const fields = Object.entries(layout.fields);
  const extras = [
    ...fields.map(([, field], index) => `${storedValue(field, fn, true)} as _stored_${index}`),
    TEXT_ROW.line,
  ];
  const items = [
    // A row that cannot be parsed may hold anyone, in any field.
    ...fields.map(
      ([name], index) =>
        `case when _parsed and not ${isErased(source, name)} then _stored_${index} end as ${fn.identifier(name)}`,
    ),
    TEXT_ROW.line,
    `case when not _parsed then ${fn.literal(UNPARSED)} end as ${TEXT_ROW.fault}`,
    `${erasedIdentifiers(source)} as ${SCRUBBED_ROW.identifiers}`,
    `${fn.cast(ERASED in source.columns ? ERASED : 'null', 'bigint')} as ${SCRUBBED_ROW.hash}`,
  ];
  return `select ${items.join(', ')} from (${rowsAfterForgetting(source, rows, () => extras)}) order by ${TEXT_ROW.line}`;
}

async function search(context: ScrubContext, source: ReadSource, opened: FileToRead): Promise<Findings> {
  const before = opened.takenOut ?? { removed: 0, erased: {}, signs: {} };
  if (!opened.hasRows) return { opened, holdsSomeone: false, takenOut: before, unparsed: 0 };
  const { batch, steps, rows } = scanOfFile(context, source, opened);
  try {
    const found = (await scanForgotten(context, withErasedColumn(source), steps, rows)).get(0);
    const countLines: Step = { kind: 'query', sql: `select count(${TEXT_ROW.text}) from ${batch.from}` };
    const [unparsed] = batch.isText ? await context.duckdb.run([...steps, countLines], context.signal) : [];
    const { forgotten } = withTakenOut(opened, found?.counts, {});
    const { removed, erased, hadFaults } = forgotten ?? before;
    const added = Object.entries(found?.signs ?? {}).map(
      ([name, bits]) => [name, bits | (before.signs[name] ?? 0)] as const,
    );
    return {
      opened,
      holdsSomeone: holdsMore(forgotten, opened.takenOut),
      takenOut: { removed, erased, hadFaults, signs: { ...before.signs, ...Object.fromEntries(added) } },
      unparsed: onlyNumber(unparsed),
    };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const parsed = await opened.text?.fallBack?.();
    if (parsed) return search(context, source, { ...opened, ...parsed });
    // The engine's message may quote a row.
    throw new RefineryError('input', `${opened.file.location} cannot be read. Write it again or remove it.`);
  }
}

/** Reads a file for forgotten people. Throws an error of the kind `input` if it cannot be read. */
export async function searchFile(
  context: ScrubContext,
  source: ReadSource,
  file: SourceFile,
  conventions: FileToRead['conventions'] = {},
): Promise<Findings> {
  const { opened, problems } = await openFiles({ ...context, store: context.releases.store }, source, [file]);
  if (!opened[0]) throw new RefineryError('input', problems.join(' '));
  return search(context, source, { ...opened[0], conventions, countsKeys: false });
}

/** One atomic write, so a crash leaves either the old copy or the whole new one. */
export async function writeScrubbed(
  context: ScrubContext,
  source: ReadSource,
  { opened, takenOut }: Findings,
  location: string,
): Promise<void> {
  const { releases, duckdb, scratch, options, signal } = context;
  const { file, dialect, layout } = opened;
  const { size, etag } = asOriginal(file);
  const remarks = remarksOf({
    original: { size, etag },
    rules: readingRulesOf(source, options),
    takenOut,
    dialect,
    types: Object.fromEntries(Object.entries(layout.fields).map(([name, { type }]) => [name, type])),
    hasOldCalendar: layout.hasOldCalendar,
  });
  const { batch, steps, rows } = scanOfFile(context, source, opened);
  const folder = scratch.newPath();
  const write: Step = { kind: 'write', sql: scrubbedRows(source, batch, rows), location: folder, remarks };
  await duckdb.run([...steps, ...listSteps(source), write], signal);
  // This throws if the file was rewritten while it was being read.
  await releases.store.localCopy(file, signal);
  await releases.store.put(joinLocation(folder, 'part-0.parquet'), location, signal);
  await releases.store.removeFolder(folder);
}

/** For the files in which a run found forgotten people. */
export async function scrubbersOf(
  context: ScrubContext,
  defined: SourceDefinition,
  record: SourceRecord,
): Promise<Scrubbers> {
  if (!record.forgotten) return new Map();
  const { releases, options } = context;
  const list = await readForgotten(releases.store, releases.refined);
  const source = { ...asRead(defined, false), forgetting: forgettingOf(defined, list) };
  const rules = readingRulesOf(source, options);
  const scrub = async (
    { forgotten, conventions }: IndexedFile,
    { from, location, note }: ScrubTarget,
  ): Promise<void> => {
    // While the file is in Trusted, its copy can still gain a column that was declared since.
    const isCurrent = from.isRetained ? !holdsMore(forgotten, note?.takenOut) : note?.rules === rules;
    if (!isCurrent)
      await writeScrubbed(context, source, await searchFile(context, source, from, conventions), location);
  };
  const { files } = await readIndex(releases, record);
  return new Map(
    files.filter(({ forgotten }) => forgotten).map((each) => [each.file.location, (target) => scrub(each, target)]),
  );
}
