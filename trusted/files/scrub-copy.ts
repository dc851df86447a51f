// Takes the forgotten people out of one file, and stores what is left as its retained copy.
import { RefineryError } from '../../common/errors';
import { SqlError } from '../../engines/engine';
import type { ForgottenList } from '../../lake/releases/forgotten';
import { joinLocation } from '../../lake/stores/locations';
import { asOriginal, type SourceFile } from '../../lake/stores/store';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { Step } from '../../modeling/job';
import { readingRulesOf } from '../reading-rules';
import { numberedScanOf } from '../rows/batches';
import type { ReadContext } from '../rows/read-context';
import type { ReadSource } from '../rows/stored-source';
import { convertedRows } from '../rows/typed-rows';
import { storedValue } from './nested-fields';
import { openFiles } from './open-files';
import { type OpenedFile, TEXT_ROW } from './opened-file';
import { remarksOf } from './scrubbed-copy';

export interface ScrubContext extends Pick<ReadContext, 'releases' | 'duckdb' | 'scratch' | 'options' | 'signal'> {
  readonly list: ForgottenList;
}

const UNPARSED = 'it could not be parsed, and its text was dropped when a person was forgotten';

export interface Findings {
  readonly opened: OpenedFile;
  /** The rows in which the file itself still stores something of a forgotten person. */
  readonly held: number;
  /** The lines that cannot be parsed, and whose text is still there. */
  readonly unparsed: number;
}

/** `_rows` has every stored row, and `kept` selects what a scrubbed copy keeps of them. */
function scrubSql(
  context: ScrubContext,
  source: ReadSource,
  opened: OpenedFile,
): { steps: Step[]; counts: string; kept: string } {
  const reading = { ...context, engine: context.duckdb, store: context.releases.store, buildId: '' };
  const { batch, steps } = numberedScanOf(reading, { ...opened, conventions: {}, countsKeys: false });
  const rows = convertedRows(source, batch, {}, fn);
  const { key, subjects } = context.list;
  const tests = rows.columns.flatMap(({ name, definition: { identifies }, value }) => {
    const hashes = identifies === undefined ? [] : (subjects[identifies] ?? []);
    const test = `coalesce(sha256(${fn.literal(key)} || cast(${value} as varchar)) in (${hashes.map((hash) => fn.literal(hash)).join(', ')}), false)`;
    return hashes.length > 0 ? [{ name, test }] : [];
  });
  const any = (some: typeof tests): string => `(${some.map(({ test }) => test).join(' or ') || 'false'})`;
  const isRemoved = any(tests.filter(({ name }) => source.key?.includes(name)));
  const items = Object.entries(batch.layout.fields).map(([name, field]) => {
    const isBlank = any(tests.filter((each) => source.columns[name]?.personal === true || each.name === name));
    return `case when not ${isBlank} then ${storedValue(field, fn, true)} end as ${fn.identifier(name)}`;
  });
  const fault = `case when ${rows.unparsed} is not null then ${fn.literal(UNPARSED)} end as ${TEXT_ROW.fault}`;
  return {
    steps,
    counts: `select count_if(${any(tests)}), count(${batch.isText ? TEXT_ROW.text : 'null'}) from ${rows.from}`,
    kept: `select ${[...items, TEXT_ROW.line, fault].join(', ')} from ${rows.from} where not ${isRemoved} order by ${TEXT_ROW.line}`,
  };
}

async function count(context: ScrubContext, source: ReadSource, opened: OpenedFile): Promise<Findings> {
  if (!opened.hasRows) return { opened, held: 0, unparsed: 0 };
  const { steps, counts } = scrubSql(context, source, opened);
  try {
    const [result] = await context.duckdb.run([...steps, { kind: 'query', sql: counts }], context.signal);
    const [held = 0, unparsed = 0] = result?.rows[0]?.map(Number) ?? [];
    return { opened, held, unparsed };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const parsed = await opened.text?.fallBack?.();
    if (parsed) return count(context, source, { ...opened, ...parsed });
    // The engine's message may quote a row.
    throw new RefineryError('input', `${opened.file.location} cannot be read. Write it again or remove it.`);
  }
}

/** Reads a file for forgotten people. Throws an error of the kind `input` if it cannot be read. */
export async function searchFile(context: ScrubContext, source: ReadSource, file: SourceFile): Promise<Findings> {
  const { opened, problems } = await openFiles({ ...context, store: context.releases.store }, source, [file]);
  if (!opened[0]) throw new RefineryError('input', problems.join(' '));
  return count(context, source, opened[0]);
}

/** One atomic write, so a crash leaves either the old copy or the whole new one. */
export async function writeScrubbed(
  context: ScrubContext,
  source: ReadSource,
  opened: OpenedFile,
  location: string,
): Promise<void> {
  const { releases, duckdb, scratch, options, signal } = context;
  const { file, dialect, layout } = opened;
  const { size, etag } = asOriginal(file);
  const remarks = remarksOf({
    original: { size, etag },
    rules: readingRulesOf(source, options),
    dialect,
    types: Object.fromEntries(Object.entries(layout.fields).map(([name, { type }]) => [name, type])),
    hasOldCalendar: layout.hasOldCalendar,
  });
  const { steps, kept } = scrubSql(context, source, opened);
  const folder = scratch.newPath();
  await duckdb.run([...steps, { kind: 'write', sql: kept, location: folder, remarks }], signal);
  // This throws if the file was rewritten while it was being read.
  await releases.store.localCopy(file, signal);
  await releases.store.put(joinLocation(folder, 'part-0.parquet'), location, signal);
}
