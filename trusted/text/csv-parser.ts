import { type CsvHeader, isBlank } from './csv-header';
import { type CsvRecord, CsvSplitter, splitRecord } from './csv-records';
import type { LineParser, RowSink } from './row-sink';

/** Passes on the rows of any CSV, well formed or not. */
export class CsvParser implements LineParser {
  private readonly splitter: CsvSplitter;
  private linesAbove: number;
  private positions: readonly [string, number][];

  constructor(
    private readonly sink: RowSink,
    private readonly location: string,
    private readonly header: CsvHeader,
  ) {
    const { dialect, names, lines, hasTrailingDelimiter } = header;
    this.linesAbove = lines;
    this.positions = [...sink.matcher.match(names, location)];
    this.splitter = new CsvSplitter(dialect, names.length + Number(hasTrailingDelimiter), lines + 1, (record) =>
      this.take(record),
    );
  }

  push(line: string): void {
    if (this.linesAbove-- <= 0) this.splitter.push(line);
  }

  end(): readonly string[] {
    this.splitter.end();
    return this.header.names;
  }

  misreadQuotes(): boolean {
    return this.splitter.misreadQuotes();
  }

  private take({ line, text, fields, isCut }: CsvRecord): void {
    if (isCut) return this.sink.reject(line, text, 'ends inside a quoted field, so the file may be truncated');
    if (fields.every(isBlank) || this.takeHeader(text, fields)) return;
    const { names, hasTrailingDelimiter } = this.header;
    const width = names.findLastIndex((name) => !isBlank(name)) + 1;
    const mayHaveMore = names.length > width || (hasTrailingDelimiter && fields.length === width + 1);
    const fits =
      fields.length === names.length || (mayHaveMore && fields.length >= width && fields.slice(width).every(isBlank));
    if (!fits) return this.sink.reject(line, text, `has ${fields.length} fields, and the header has ${names.length}`);
    this.sink.row(
      line,
      Object.fromEntries(this.positions.map(([column, position]) => [column, fields[position] ?? null])),
    );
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
    this.positions = [...this.sink.matcher.match(found, this.location)];
    return true;
  }
}
