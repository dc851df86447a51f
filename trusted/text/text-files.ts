import { appendFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import type { Scratch } from '../../common/scratch';
import { escapeGlob } from '../../engines/duckdb/duckdb-engine';
import type { Engine } from '../../engines/engine';
import type { Store } from '../../lake/stores/store';
import { type DataType, type Field, parseType } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/definitions';
import { duckdbDialect, duckdbType } from '../../modeling/dialects/duckdb';
import { type DatedFile, type FileContent, type FileGroup, PARSED } from '../files/file-group';
import { ColumnMatcher } from '../files/match-columns';
import { cellConverter, storedType } from './cells';
import { CsvParser } from './csv-parser';
import { detectEncoding, FileFault, linesOf } from './decode';
import { JsonParser } from './json-parser';
import type { LineParser, RowSink } from './row-sink';

const CSV_NAME = /\.[ctp]sv(?:\.gz)?$/i;
const JSON_NAME = /\.(?:json|jsonl|ndjson)(?:\.gz)?$/i;
const KEPT_OF_A_REJECTED_LINE = 100_000;

export interface TextContext {
  readonly store: Store;
  readonly engine: Engine;
  readonly scratch: Scratch;
  readonly encoding: string | undefined;
  readonly signal: AbortSignal | undefined;
}

/** Parses a source's CSV and JSON files, one at a time, into one group that is then read as Parquet is. */
export class TextFiles {
  /** Files that are not Unicode, and whose encoding nobody named. */
  readonly guessed: string[] = [];
  private readonly files: DatedFile[] = [];
  private readonly matcher: ColumnMatcher;
  private readonly converters: [string, (value: unknown) => unknown][];
  private spool: string | undefined;

  constructor(
    private readonly context: TextContext,
    private readonly source: SourceDefinition,
  ) {
    this.matcher = new ColumnMatcher(source);
    this.converters = Object.entries(source.columns).map(([name, column]) => [name, cellConverter(column)]);
  }

  async add(file: DatedFile): Promise<FileContent> {
    const { store, signal, encoding: named } = this.context;
    try {
      const path = await store.localCopy(file, signal);
      const encoding = await detectEncoding(path, named);
      if (named === undefined && !encoding.startsWith('utf-')) this.guessed.push(file.location);
      const content = await this.parse(file, path, encoding, false);
      await store.localCopy(file, signal);
      this.files.push(file);
      return content;
    } catch (error) {
      throw error instanceof FileFault
        ? new RefineryError('input', `${file.location} cannot be read: ${error.message}.`)
        : error;
    }
  }

  /** Undefined if no file was added. */
  async toGroup(): Promise<FileGroup | undefined> {
    const { engine, store, scratch, signal } = this.context;
    if (this.spool === undefined) return undefined;
    const fields = Object.entries(this.source.columns).map(([name, { type }]): Field => ({
      name,
      type: storedType(parseType(type)),
    }));
    const bookkeeping: [string, DataType['kind']][] = [
      [PARSED.file, 'int'],
      [PARSED.line, 'bigint'],
      [PARSED.fault, 'string'],
      [PARSED.text, 'string'],
    ];
    const fn = duckdbDialect;
    const types = [...fields, ...bookkeeping.map(([name, kind]) => ({ name, type: { kind } as DataType }))].map(
      ({ name, type }) => [name, fn.literal(duckdbType(type))] as const,
    );
    const sql = `select * from read_json(${fn.literal(escapeGlob(this.spool))}, format = 'newline_delimited', columns = ${fn.struct(Object.fromEntries(types))}, maximum_object_size = ${2 * LIMITS.recordCharacters}, hive_partitioning = false)`;
    const location = scratch.newPath();
    await engine.run([{ kind: 'write', sql, location }], signal);
    await rm(this.spool);
    return {
      files: this.files,
      fields: Object.fromEntries(fields.map((field) => [field.name, field])),
      parsed: await store.list(location),
    };
  }

  private async parse(file: DatedFile, path: string, encoding: string, quotesAreText: boolean): Promise<FileContent> {
    if (this.spool === undefined) await writeFile((this.spool = this.context.scratch.newPath()), '');
    const { spool } = this;
    const spoolStart = (await stat(spool)).size;
    const batch: string[] = [];
    let rows = 0;
    const flush = (): Promise<void> => {
      rows += batch.length;
      return appendFile(spool, batch.splice(0).join(''));
    };

    const sink = this.sinkFor(file, batch);
    let parser: LineParser | undefined;
    const chooseParser = (start: string): number => {
      const isJson = JSON_NAME.test(file.path) || (!CSV_NAME.test(file.path) && /^\s*[[{]/.test(start));
      parser = isJson ? new JsonParser(sink, file.location) : new CsvParser(sink, file.location, quotesAreText);
      return isJson ? LIMITS.documentCharacters : LIMITS.recordCharacters;
    };
    for await (const lines of linesOf(path, encoding, chooseParser)) {
      this.context.signal?.throwIfAborted();
      for (const line of lines) parser?.push(line);
      await flush();
    }
    const names = parser?.end() ?? [];
    await flush();

    if (parser instanceof CsvParser && parser.misreadQuotes()) {
      await truncate(spool, spoolStart);
      return this.parse(file, path, encoding, true);
    }
    const columns = names.flatMap((name) => this.matcher.columnOf(name) ?? []);
    // A lone line that names no column is a file without a header, not a header without rows.
    if (rows === 0 && names.length > 0 && columns.length === 0)
      throw new FileFault('it has no header with any of the expected columns. Add one, or remove the file');
    return { file, rows, names, columns };
  }

  private sinkFor(file: DatedFile, batch: string[]): RowSink {
    const index = this.files.length;
    return {
      matcher: this.matcher,
      row: (line, values) => {
        const row: Record<string, unknown> = { [PARSED.file]: index, [PARSED.line]: line };
        for (const [name, convert] of this.converters)
          row[name] = convert(Object.hasOwn(values, name) ? values[name] : file.folderValues[name]);
        const text = JSON.stringify(row);
        if (text.length > LIMITS.recordCharacters)
          throw new FileFault(
            `a row at line ${line} is longer than the limit of ${LIMITS.recordCharacters} characters. Shorten it`,
          );
        batch.push(`${text}\n`);
      },
      reject: (line, text, reason) => {
        const kept = text.slice(0, KEPT_OF_A_REJECTED_LINE).toWellFormed();
        batch.push(
          `${JSON.stringify({ [PARSED.file]: index, [PARSED.line]: line, [PARSED.fault]: reason, [PARSED.text]: kept })}\n`,
        );
      },
    };
  }
}
