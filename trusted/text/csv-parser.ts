import { type CsvRecord, CsvSplitter, splitRecord } from './csv-records';
import type { LineParser, RowSink } from './row-sink';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title and notes may stand above the header. */
const LINES_TO_FIND_HEADER = 50;

interface Header {
  readonly index: number;
  readonly delimiter: string;
  readonly names: readonly string[];
  readonly known: number;
}

const isBlank = (field: string): boolean => field.trim() === '';

/** Finds the header and the delimiter by the declared columns, and passes on the rows below it. */
export class CsvParser implements LineParser {
  private readonly head: string[] = [];
  private names: readonly string[] = [];
  private splitter: CsvSplitter | undefined;

  constructor(
    private readonly sink: RowSink,
    private readonly location: string,
    private readonly quotesAreText: boolean,
  ) {}

  push(line: string): void {
    if (this.splitter) this.splitter.push(line);
    else if (this.head.push(line) >= LINES_TO_FIND_HEADER) this.start();
  }

  end(): readonly string[] {
    if (!this.splitter) this.start();
    this.splitter?.end();
    return this.names;
  }

  misreadQuotes(): boolean {
    return this.splitter?.misreadQuotes() ?? false;
  }

  /** The first line that names the most declared columns. If none names any, the first that is not blank. */
  private findHeader(): Header | undefined {
    let best: Header | undefined;
    for (const [index, line] of this.head.entries()) {
      for (const delimiter of isBlank(line) ? [] : DELIMITERS) {
        const names = splitRecord(line, delimiter).fields;
        const known = new Set(names.flatMap((name) => this.sink.matcher.columnOf(name) ?? [])).size;
        const isBetter =
          !best ||
          known > best.known ||
          (known === best.known && index === best.index && names.length > best.names.length);
        if (isBetter) best = { index, delimiter, names, known };
      }
    }
    return best;
  }

  private start(): void {
    const header = this.findHeader();
    if (!header) return;
    const { index, delimiter, names } = header;
    const positions = [...this.sink.matcher.match(names, this.location)];
    const width = names.findLastIndex((name) => !isBlank(name)) + 1;
    const headerText = this.head[index];

    const onRecord = ({ line, text, fields }: CsvRecord): void => {
      // Files that were joined end to end repeat their header.
      if (fields.every(isBlank) || text === headerText || text === `\uFEFF${headerText}`) return;
      const fits =
        fields.length === names.length ||
        (fields.length >= width && fields.slice(width).every(isBlank) && names.length > width);
      if (!fits) return this.sink.reject(line, text, `has ${fields.length} fields, and the header has ${names.length}`);
      const values: Record<string, unknown> = {};
      for (const [column, position] of positions) values[column] = fields[position];
      this.sink.row(line, values);
    };
    this.names = names;
    this.splitter = new CsvSplitter(delimiter, names.length, index + 2, this.quotesAreText, onRecord);
    for (const line of this.head.slice(index + 1)) this.splitter.push(line);
  }
}
