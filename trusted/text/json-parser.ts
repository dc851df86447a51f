import { messageOf } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { isNumeric, parseType } from '../../modeling/column-types';
import type { DecimalMark, SourceDefinition } from '../../modeling/sources';
import type { Guess } from '../files/opened-file';
import { hasTombstones, isTombstone } from '../files/tombstones';
import { FileFault } from './decode';
import { RowFinder } from './json-rows';
import { cellText, isRecord, parseJsonValues } from './json-values';
import type { LineParser, RowSink } from './row-sink';
import { objectAsTextGuess, RowValues } from './row-values';
import type { TextFile } from './text-file';

const MOST_NAMES_REMEMBERED = 500;

export function numericColumns(source: SourceDefinition): string[] {
  return Object.entries(source.columns).flatMap(([name, { type }]) => (isNumeric(parseType(type)) ? [name] : []));
}

export function markOf(source: SourceDefinition, column: string): DecimalMark | undefined {
  return source.columns[column]?.decimalMark ?? source.decimalMark;
}

/** Passes on the rows of any JSON: lines, broken ones among them, or whole documents. */
export class JsonParser implements LineParser {
  private readonly names = new Set<string>();
  private readonly finder: RowFinder;
  private readonly numeric: readonly string[];
  private readonly values: RowValues;
  private readonly isFeed: boolean;
  /** By text column, how many objects it got. */
  private readonly objects = new Map<string, number>();
  private lineNumber: number | null = null;
  private readonly document: string[] = [];
  private documentLength = 0;

  constructor(
    private readonly sink: RowSink,
    private readonly file: Pick<TextFile, 'source' | 'file'>,
    private readonly isLines: boolean,
  ) {
    this.finder = new RowFinder(file.source, sink.matcher);
    this.numeric = numericColumns(file.source);
    this.values = new RowValues(sink.matcher, file.file.location);
    this.isFeed = hasTombstones(file.source);
  }

  push(line: string): void {
    if (!this.isLines) return this.collect(line);
    this.lineNumber = (this.lineNumber ?? 0) + 1;
    if (line.trim() === '') return;
    let values: unknown[];
    try {
      values = parseJsonValues(line);
    } catch (error) {
      if (error instanceof FileFault) throw error;
      return this.sink.reject(this.lineNumber, line.replace(/\r$/, ''), 'is not valid JSON');
    }
    this.takeDocument(values);
  }

  end(): readonly string[] {
    if (!this.isLines) this.takeDocument(this.parseDocument());
    return [...new Set([...this.names, ...this.values.untriedPaths()])];
  }

  guesses(): Guess[] {
    return [...this.values.guesses(), ...[...this.objects].map(([column, count]) => objectAsTextGuess(column, count))];
  }

  private collect(line: string): void {
    this.documentLength += line.length + 1;
    if (this.documentLength > LIMITS.documentCharacters)
      throw new FileFault(
        `it is one JSON document of more than the limit of ${LIMITS.documentCharacters} characters. Write it as JSON Lines`,
      );
    this.document.push(line);
  }

  private parseDocument(): unknown {
    try {
      return parseJsonValues(this.document.splice(0).join('\n'));
    } catch (error) {
      if (error instanceof FileFault) throw error;
      throw new FileFault(
        `it is not valid JSON (${messageOf(error).replace(/, \.*".*/s, '')}). If it is truncated, write it again. If it is CSV, set the source's format`,
      );
    }
  }

  private takeDocument(value: unknown): void {
    if (Array.isArray(value)) for (const item of value) this.takeDocument(item);
    else for (const row of isRecord(value) ? this.finder.rowsOf(value) : [value]) this.takeRow(row);
  }

  private takeRow(row: unknown): void {
    if (this.isFeed && isTombstone(row)) return;
    if (!isRecord(row)) return this.sink.reject(this.lineNumber, JSON.stringify(row), 'is not a JSON object');
    const { source } = this.file;
    const { names, values } = this.values.read(row);
    const cells: Record<string, string | null> = {};
    for (const [column, value] of values) {
      cells[column] = cellText(value, this.numeric.includes(column), markOf(source, column));
      if (isRecord(value) && source.columns[column]?.type === 'string')
        this.objects.set(column, (this.objects.get(column) ?? 0) + 1);
    }
    const hasRoom = this.names.size < MOST_NAMES_REMEMBERED;
    for (const name of names) if (hasRoom || this.sink.matcher.columnOf(name) !== undefined) this.names.add(name);
    if (values.size === 0 && names.length > 0)
      this.sink.reject(this.lineNumber, JSON.stringify(row), 'has none of the declared columns');
    else this.sink.row(this.lineNumber, cells);
  }
}
