import type { SourceDefinition } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import type { Guess } from '../files/opened-file';
import { type CsvHeader, isBlank } from './csv-header';
import { type CsvRecord, CsvSplitter, splitRecord } from './csv-records';
import { cellText } from './json-values';
import { markOf, numericColumns } from './json-parser';
import type { LineParser, RowSink } from './row-sink';
import { RowValues } from './row-values';
import type { TextFile } from './text-file';

/** Whether each declared column is one field as it stands. */
export function hasPlainFields(matcher: ColumnMatcher, names: readonly string[], location: string): boolean {
  const turns = [...matcher.inTurn(names, location).values()];
  return turns.every(({ length }) => length === 1) && matcher.pathsInto(names).length === 0;
}

/** Passes on the rows of any CSV, well formed or not. */
export class CsvParser implements LineParser {
  private readonly splitter: CsvSplitter;
  private linesAbove: number;
  private readonly found = new Set<string>();
  private names: readonly string[];
  private positions: readonly [string, number[]][];
  /** Set if a column is more than one field: it has several aliases here, or lies in a cell's JSON. */
  private readonly values: RowValues | undefined;
  private readonly source: SourceDefinition;
  private readonly location: string;
  private readonly numeric: readonly string[];
  /** The fewest fields of any record. */
  narrowest = Infinity;

  constructor(
    private readonly sink: RowSink,
    { source, file }: Pick<TextFile, 'source' | 'file'>,
    private readonly header: CsvHeader,
  ) {
    const { dialect, names, lines, hasTrailingDelimiter } = header;
    this.linesAbove = lines;
    this.source = source;
    this.location = file.location;
    this.numeric = numericColumns(source);
    this.names = names;
    this.positions = [...sink.matcher.inTurn(names, file.location)];
    this.values = hasPlainFields(sink.matcher, names, file.location)
      ? undefined
      : new RowValues(sink.matcher, file.location);
    this.splitter = new CsvSplitter(dialect, names.length + Number(hasTrailingDelimiter), lines + 1, (record) =>
      this.take(record),
    );
  }

  push(line: string): void {
    if (this.linesAbove-- <= 0) this.splitter.push(line);
  }

  end(): readonly string[] {
    this.splitter.end();
    const { names } = this.header;
    const paths = [...this.found, ...(this.values?.untriedPaths() ?? [])];
    return [...names, ...new Set(paths.filter((path) => !names.includes(path)))];
  }

  guesses(): Guess[] {
    return this.values?.guesses() ?? [];
  }

  misreadQuotes(): boolean {
    return this.splitter.misreadQuotes();
  }

  private take({ line, text, fields, isCut }: CsvRecord): void {
    if (isCut) return this.sink.reject(line, text, 'ends inside a quoted field, so the file may be truncated');
    if (fields.every(isBlank) || this.takeHeader(text, fields)) return;
    const { names, hasTrailingDelimiter, fewestFields = names.length } = this.header;
    this.narrowest = Math.min(this.narrowest, fields.length);
    const width = names.findLastIndex((name) => !isBlank(name)) + 1;
    const mayHaveMore = names.length > width || (hasTrailingDelimiter && fields.length === width + 1);
    const fits =
      (fields.length >= fewestFields && fields.length <= names.length) ||
      (mayHaveMore && fields.length >= width && fields.slice(width).every(isBlank));
    if (!fits) return this.sink.reject(line, text, `has ${fields.length} fields, and the header has ${names.length}`);
    this.sink.row(line, Object.fromEntries(this.cellsOf(fields)));
  }

  private cellsOf(fields: readonly string[]): [string, string | null][] {
    if (!this.values) return this.positions.map(([column, [position = -1]]) => [column, fields[position] ?? null]);
    const { names, values } = this.values.read(Object.fromEntries(this.names.map((name, at) => [name, fields[at]])));
    for (const name of names) this.found.add(name);
    return [...values].map(([column, value]) => [
      column,
      cellText(value, this.numeric.includes(column), markOf(this.source, column)),
    ]);
  }

  /** Files that were joined end to end repeat their header, perhaps in another order. */
  private takeHeader(text: string, fields: readonly string[]): boolean {
    const { names, dialect } = this.header;
    const found = text.startsWith('\uFEFF') ? splitRecord(text.slice(1), dialect).fields : fields;
    if (
      found.length !== names.length ||
      !found.every((field) => names.includes(field)) ||
      !names.every((name) => found.includes(name))
    )
      return false;
    this.names = found;
    this.positions = [...this.sink.matcher.inTurn(found, this.location)];
    return true;
  }
}
