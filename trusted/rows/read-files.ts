import { RefineryError } from '../../common/errors';
import { sumOf } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { type Engine, OutOfMemoryError, SqlError } from '../../engines/engine';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { ColumnMatcher } from '../files/match-columns';
import { type Guess, type Layout, TEXT_ROW } from '../files/opened-file';
import { gapsOf, undeclaredOf } from '../files/review-columns';
import { withTakenOut } from '../files/scrubbed-copy';
import { likelyConventions } from '../values/conventions';
import { FIRST_DOUBTFUL_SIGN, SIGN } from '../values/marks';
import { batchesOf, conversionBatchesOf, type FileToRead, layoutIdOf, numberedScanOf, scanOf } from './batches';
import { convertedScan, writeConvertedFiles } from './converted-files';
import { withErasedColumn } from './forgetting';
import {
  filesWithForgotten,
  type ForgottenScan,
  listSteps,
  rowsAfterForgetting,
  scanForgotten,
} from './forgotten-rows';
import { findPlainColumns, isWide, withPlainSigns } from './plain-columns';
import type { ReadContext } from './read-context';
import { filesThatMayRepeat, NO_REPEATS } from './repeats';
import { EMPTY_SCAN, type FileScan, markedRows, markNames, scanRows } from './scan-rows';
import type { FileProfile } from './source-index';
import { keepsLines, LINE, type ReadSource, storedList } from './stored-source';
import { type Batch, convertedRows, plainRows, type TypedRows, USABLE } from './typed-rows';

/** A look at the first rows of a large batch often saves reading all of it the wrong way. */
const PEEK = { fromBytes: 2 * 1024 * 1024, rows: 2000 };

const PARALLEL_CONVERSIONS = 2;

/** Nested fields that are null in every row, which is how a misspelt name shows. */
function emptyFieldGuesses(layout: Layout, { emptyFields, nulls, read }: FileScan): Guess[] {
  // No schema lists a map's keys, so only its rows can show a mistyped one.
  const emptyKeys = Object.entries(layout.fields)
    .filter(([column, { inside = [] }]) => inside.some(({ isKey }) => isKey) && nulls[column] === read)
    .map(([, { name, inside = [] }]) => [name, ...inside.map((step) => step.name)].join('.'));
  return [...emptyFields, ...emptyKeys].map((field) => ({
    code: 'field-empty',
    finding: `the field ${field} has no value in any row. Look if it has another name there`,
  }));
}

/** How each column with an ambiguous value was read: as asked, or else by default. */
function conventionsUsed(asked: FileProfile['conventions'], signs: FileScan['signs']): FileProfile['conventions'] {
  return Object.fromEntries(
    Object.entries(signs)
      .filter(([, { bits }]) => bits >= FIRST_DOUBTFUL_SIGN)
      .map(([column, { bits }]) => [column, asked[column] ?? (bits & SIGN.doubtfulDate ? 'dmy' : 'point')]),
  );
}

/** Adds the signs of the forgotten rows. The examples go, since a wide source may have taken one from such a row. */
function withSignsOf(forgotten: ForgottenScan | undefined, scan: FileScan, plain: ReadonlySet<string>): FileScan {
  if (!forgotten) return scan;
  const signs = Object.keys({ ...scan.signs, ...forgotten.signs }).map((column) => {
    const { bits = 0, example } = scan.signs[column] ?? {};
    return [
      column,
      { bits: bits | (forgotten.signs[column] ?? 0), example: plain.has(column) ? undefined : example },
    ] as const;
  });
  return { ...scan, signs: Object.fromEntries(signs) };
}

/** Reads files and gives the profile of each. Small files share a query, which does not change their profiles. */
export class FileReader {
  /** By location: how each file was opened in the end. */
  readonly opened = new Map<string, FileToRead>();
  private readonly matcher: ColumnMatcher;
  /** The source as converted files hold it. */
  private readonly source: ReadSource;

  constructor(
    private readonly context: ReadContext,
    private readonly declared: ReadSource,
    private readonly onRead: (file: FileProfile['file']) => void,
  ) {
    this.matcher = new ColumnMatcher(declared);
    this.source = withErasedColumn(declared);
  }

  async read(files: readonly FileToRead[]): Promise<FileProfile[]> {
    const profiles = files.filter(({ hasRows }) => !hasRows).map((file) => this.toProfile(file, EMPTY_SCAN));
    const withRows = files.filter(({ hasRows }) => hasRows);
    const { readsEveryParquet } = this.context.engine.capabilities;
    const mayReadInPlace = ({ text, layout }: FileToRead): boolean =>
      !text &&
      !keepsLines(this.source) &&
      !layout.hasDeletes &&
      !layout.clashingNames &&
      (readsEveryParquet || !layout.needsDuckDb);
    for (const batch of batchesOf(withRows.filter(mayReadInPlace)))
      profiles.push(...(await this.bisectOnError(batch, (some) => this.readInPlace(some))));

    const done = new Set(profiles.map(({ file }) => file.location));
    const toConvert = withRows.filter(({ file }) => !done.has(file.location));
    const converted = await mapInParallel(
      keepsLines(this.source) ? toConvert.map((file) => [file]) : conversionBatchesOf(toConvert),
      (batch) => this.bisectOnError(batch, (some) => this.convert(some)),
      PARALLEL_CONVERSIONS,
    );
    return [...profiles, ...converted.flat()];
  }

  private toProfile(
    opened: FileToRead,
    scan: FileScan,
    { inPlace, converted, forgotten: found }: Pick<FileProfile, 'inPlace' | 'converted' | 'forgotten'> = {},
  ): FileProfile {
    const { file, dialect, layout } = opened;
    const { read, rejected, faults, nulls, keyRange, mayRepeatRows, mayRepeatKeys, newest } = scan;
    const { forgotten, signs } = withTakenOut(opened, found, scan.signs);
    // The only values of a field may have been those of the forgotten.
    const ofFields = forgotten ? [] : emptyFieldGuesses(layout, scan);
    const guesses = [...(opened.guesses ?? []), ...(scan.guesses ?? []), ...ofFields];
    this.opened.set(file.location, opened);
    this.onRead(file);
    return {
      file,
      dialect,
      read,
      rejected,
      forgotten,
      faults,
      nulls,
      signs,
      keyRange,
      mayRepeatRows,
      mayRepeatKeys,
      newest,
      cleaned: scan.cleaned,
      sketch: scan.sketch,
      deletes: scan.deletes,
      missedDeletes: scan.missedDeletes,
      firstLoadRows: scan.firstLoadRows,
      truncates: scan.truncates,
      keyless: scan.keyless,
      placeholders: scan.placeholders,
      undeclared: undeclaredOf(opened, this.matcher),
      inPlace,
      converted,
      conventions: conventionsUsed(opened.conventions, signs),
      gaps: gapsOf(this.declared, opened, this.matcher),
      guesses: guesses.length > 0 ? guesses : undefined,
    };
  }

  /** An engine's message may not say which file it failed on, so halves are tried until one file is left. */
  private async bisectOnError(
    files: readonly FileToRead[],
    read: (files: readonly FileToRead[]) => Promise<FileProfile[]>,
  ): Promise<FileProfile[]> {
    try {
      return await read(files);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const middle = Math.ceil(files.length / 2);
      if (files.length > 1)
        return [
          ...(await this.bisectOnError(files.slice(0, middle), read)),
          ...(await this.bisectOnError(files.slice(middle), read)),
        ];
      const only = files[0] as FileToRead;
      const parsed = await only.text?.fallBack?.();
      if (parsed) return this.read([{ ...only, ...parsed }]);
      if (error instanceof OutOfMemoryError)
        throw new RefineryError('service', `While reading ${only.file.location}: ${error.message}`);
      throw new RefineryError(
        'input',
        `${only.file.location} cannot be read (${error.message.split('\n')[0]}). Write it again or remove it.`,
      );
    }
  }

  /** Scans the first rows of the first file. Undefined where that would cost more than it may save. */
  private async peek(
    files: readonly FileToRead[],
    read: (batch: Batch, fn: Dialect) => TypedRows,
  ): Promise<FileScan | undefined> {
    const { engine, batch, steps } = scanOf(this.context, files.slice(0, 1));
    if (
      !engine.capabilities.hasCheapQueries ||
      isWide(this.source) ||
      sumOf(files, ({ file }) => file.size) < PEEK.fromBytes
    )
      return undefined;
    const rows = read({ ...batch, from: `(select * from ${batch.from} limit ${PEEK.rows})` }, engine.dialect);
    const view: Step = { kind: 'view', name: '_marked', sql: markedRows(this.source, rows, engine.dialect) };
    const context = { engine, signal: this.context.signal };
    const scans = await scanRows(context, this.source, [...steps, view], rows.columns, 'rows and keys');
    return scans.get(0);
  }

  /** Scans `_marked` once. If the first rows had no repeated key, a look at the keys first may spare hashing whole rows. */
  private async scan(
    engine: Engine,
    files: readonly FileToRead[],
    steps: readonly Step[],
    { columns }: TypedRows,
    firstRows: FileScan | undefined,
  ): Promise<Map<number, FileScan>> {
    const { source } = this;
    const context = { engine, signal: this.context.signal };
    if (firstRows?.mayRepeatKeys !== false) {
      const counting = files.some(({ countsKeys }) => countsKeys) ? 'rows and keys' : 'rows';
      return scanRows(context, source, steps, columns, counting);
    }
    const rowsOf = await filesThatMayRepeat(context, source, steps);
    const scans = await scanRows(context, source, steps, columns, { rowsOf });
    return new Map(
      [...scans].map(([index, scan]) => [index, rowsOf.includes(index) ? scan : { ...scan, ...NO_REPEATS }]),
    );
  }

  /** The indexes of those files of a batch that hold a forgotten person. */
  private async holdersAmong(files: readonly FileToRead[]): Promise<ReadonlySet<number>> {
    const { source, context } = this;
    if (!source.forgetting?.identifiers.length) return new Set();
    const { engine, batch, steps } = scanOf({ ...context, engine: context.duckdb }, files);
    const identifying = Object.entries(source.columns).filter(([, { identifies }]) => identifies !== undefined);
    const narrow = { ...source, columns: Object.fromEntries(identifying) };
    const rows = convertedRows(narrow, batch, files[0]?.conventions ?? {}, engine.dialect);
    return filesWithForgotten(context, source, steps, rows);
  }

  /** The profiles of the files that need no conversion. The others are left out. */
  private async readInPlace(given: readonly FileToRead[]): Promise<FileProfile[]> {
    const { source } = this;
    const holders = await this.holdersAmong(given);
    const files = given.filter((_, index) => !holders.has(index));
    if (files.length === 0) return [];
    const { engine, batch, steps } = scanOf(this.context, files);
    const read = (columns: SourceDefinition, some: Batch): TypedRows => plainRows(columns, some, engine.dialect);
    if (read(source, batch).columns.some(({ holds }) => holds === 'false')) return [];
    const plain = await findPlainColumns(source, { engine, batch, steps }, {}, read, this.context.signal);
    const rows = read(source, { ...batch, plainColumns: plain.names });
    const firstRows = await this.peek(files, (some, fn) => plainRows(source, some, fn));
    if (firstRows?.notPlain.length) return [];

    const view: Step = { kind: 'view', name: '_marked', sql: markedRows(source, rows, engine.dialect) };
    const scans = await this.scan(engine, files, [...steps, view], rows, firstRows);
    const layout = layoutIdOf(batch.layout);
    return files.flatMap((file, index) => {
      const scan = withPlainSigns(source, scans.get(index) ?? EMPTY_SCAN, plain, index);
      const { notPlain, padded, marked } = scan;
      return notPlain.length > 0 ? [] : this.toProfile(file, scan, { inPlace: { layout, padded, marked } });
    });
  }

  /** Converts every value once, and then counts from the converted files. */
  private async convert(given: readonly FileToRead[]): Promise<FileProfile[]> {
    const { source } = this;
    const firstRows = await this.peek(given, (some, fn) => convertedRows(source, some, {}, fn));
    const likely = likelyConventions(firstRows?.signs ?? {});
    const files = given.map((file) => ({ ...file, conventions: { ...likely, ...file.conventions } }));
    const holdsForgotten = (await this.holdersAmong(files)).size > 0;
    // Text may have rows that cannot be parsed, and those may hold anyone.
    const filters = holdsForgotten || Boolean(files[0]?.text && source.forgetting?.identifiers.length);
    const context = filters ? { ...this.context, engine: this.context.duckdb } : this.context;
    const { engine, batch, steps } = keepsLines(source)
      ? numberedScanOf(context, files[0] as FileToRead)
      : scanOf(context, files);
    const fn = engine.dialect;
    const conventions = files[0]?.conventions ?? {};
    const read = (declared: SourceDefinition, some: Batch): TypedRows => convertedRows(declared, some, conventions, fn);
    const plain = await findPlainColumns(source, { engine, batch, steps }, conventions, read, context.signal);
    const rows = read(source, { ...batch, plainColumns: plain.names });
    const columns = [storedList(source, fn), ...markNames(rows.columns), USABLE].join(', ');
    const forgotten = holdsForgotten ? await scanForgotten(context, source, steps, rows) : undefined;
    const extras = keepsLines(source) ? [`${TEXT_ROW.line} as ${LINE}`] : [];
    const converted = await writeConvertedFiles({ ...context, engine }, source.name, {
      steps: filters ? [...steps, ...listSteps(source)] : steps,
      sql: filters ? rowsAfterForgetting(source, rows, () => extras) : markedRows(source, rows, fn, extras),
      columns,
      indexes: [...files.keys()],
      mayShare: true,
    });
    // Text is not read through a scan, which would notice a file that was rewritten meanwhile.
    if (batch.isText) await mapInParallel(batch.files, (file) => context.store.localCopy(file));

    const { files: written, index: owner } = convertedScan(context.releases, [...converted], fn);
    const readBack: Step[] = [
      { kind: 'scan', name: '_written', files: written },
      {
        kind: 'view',
        name: '_marked',
        sql: `select ${columns}, ${owner} as ${FILE_INDEX} from _written`,
      },
    ];
    const scans = written.length > 0 ? await this.scan(engine, files, readBack, rows, firstRows) : undefined;
    return files.map((file, index) => {
      const scan = withPlainSigns(source, scans?.get(index) ?? EMPTY_SCAN, plain, index);
      return this.toProfile(file, withSignsOf(forgotten?.get(index), scan, plain.names), {
        converted: converted.get(index),
        forgotten: forgotten?.get(index)?.counts,
      });
    });
  }
}
