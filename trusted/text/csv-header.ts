import type { SourceDefinition } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import { type CsvDialect, splitRecord } from './csv-records';
import type { Utf8Text } from './decode';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title and notes may stand above the header. */
const LINES_TO_FIND_HEADER = 50;
const MOST_LINES_OF_A_HEADER = 10;

/** What the start of a CSV file shows. */
export interface CsvHeader {
  readonly dialect: CsvDialect;
  readonly lineEnd: string;
  readonly names: readonly string[];
  /** How many lines stand above the first row. */
  readonly lines: number;
  /** The first rows end with a delimiter that the header lacks. */
  readonly hasTrailingDelimiter: boolean;
}

export const isBlank = (field: string): boolean => field.trim() === '';

/** The header is the first record that names the most declared columns. That also gives the delimiter. */
export function findHeader(
  { head, isWhole }: Utf8Text,
  source: SourceDefinition,
  matcher: ColumnMatcher,
): CsvHeader | undefined {
  const { header = true, quote = '"', escape } = source;
  // A Mac file ends its lines with a carriage return, and may have line feeds inside its quotes.
  const lineEnd =
    /^[^\n]*\r[^\r\n][^]*\r/.test(head) && !head.replace(/"[^"]*(?:"|$)/g, '').includes('\n')
      ? '\r'
      : head.includes('\n')
        ? '\n'
        : '\r';
  const all = head.split(lineEnd).map((line) => line.replace(/\r$/, ''));
  const lines = isWhole || all.length === 1 ? all : all.slice(0, -1);
  const given = header === true ? undefined : header || Object.keys(source.columns);

  let best: { dialect: CsvDialect; names: readonly string[]; lines: number; score: number; start: number } | undefined;
  for (const [start, line] of lines.slice(0, LINES_TO_FIND_HEADER).entries()) {
    for (const delimiter of isBlank(line) ? [] : source.delimiter ? [source.delimiter] : DELIMITERS) {
      const dialect = { delimiter, quote, escape };
      let [end, split] = [start + 1, splitRecord(line, dialect)];
      while (split.isOpen && end < Math.min(lines.length, start + MOST_LINES_OF_A_HEADER))
        split = splitRecord(lines.slice(start, ++end).join('\n'), dialect);
      if (split.isOpen) [end, split] = [start + 1, splitRecord(line, dialect)];
      const { fields } = split;
      const score = given
        ? Number(fields.length === given.length)
        : new Set(fields.flatMap((name) => matcher.columnOf(name) ?? [])).size;
      const isWider = !given && score === best?.score && start === best.start && fields.length > best.names.length;
      if (!best || score > best.score || isWider)
        best = { dialect, names: given ?? fields, lines: given ? 0 : end, score, start };
    }
  }
  if (!best) return undefined;
  const { dialect, names } = best;
  const rows = lines.slice(best.lines, best.lines + LINES_TO_FIND_HEADER).filter((line) => !isBlank(line));
  const endsEmpty = (line: string): boolean =>
    line.endsWith(dialect.delimiter) && splitRecord(line, dialect).fields.length === names.length + 1;
  return { dialect, names, lineEnd, lines: best.lines, hasTrailingDelimiter: rows.length > 0 && rows.every(endsEmpty) };
}
