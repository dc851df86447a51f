import { LIMITS } from '../../common/limits';
import type { Guess } from '../files/opened-file';
import { type CsvHeader, isBlank } from './csv-header';
import { CsvParser } from './csv-parser';
import { splitRecord } from './csv-records';
import { linesOf } from './decode';
import { numericColumns } from './json-parser';
import type { TextFile } from './text-file';

const LABEL = /^(?:grand |sub[- ]?)?(?:totals?|totais|soma|sum)\b[\p{L}\d ():./-]*$/iu;
/** Of two rows, the second may well equal the first. */
const FEWEST_ROWS_ABOVE = 2;

type Row = Readonly<Record<string, string | null>>;

const TOTAL_ROW: Guess = {
  code: 'total-row',
  finding:
    'its last row looks like a total of the others, and was read as any other row. Remove it, or leave it out in SQL',
};

/** A cell as a number with a decimal point, and as one with a decimal comma. */
function readingsOf(cell: string | null | undefined): number[] {
  const text = cell ?? '';
  return [text.replace(/[, ]/g, ''), text.replace(/[. ]/g, '').replace(',', '.')].map((each) => Number(each) || 0);
}

/** Calls `take` with each row of the file, and says whether the last record was one. */
async function eachRow(file: TextFile, header: CsvHeader, take: (row: Row) => void): Promise<boolean> {
  let endsWithRow = false;
  const sink = {
    matcher: file.matcher,
    row(_: unknown, row: Row): void {
      endsWithRow = true;
      take(row);
    },
    reject(): void {
      endsWithRow = false;
    },
  };
  const parser = new CsvParser(sink, file, header);
  for await (const lines of linesOf(file.text.path, header.lineEnd, LIMITS.recordCharacters)) {
    file.context.signal?.throwIfAborted();
    for (const line of lines) parser.push(line);
  }
  parser.end();
  return endsWithRow;
}

/**
 * A label alone proves nothing, since a firm may be called Total. The last row must add up, or describe nothing else.
 * The file is parsed for this only if its last line has a label, or nothing but numbers.
 */
export async function totalRowGuesses(file: TextFile, header: CsvHeader, lastLine: string): Promise<Guess[]> {
  const { fields } = splitRecord(lastLine, header.dialect);
  const cells = [...file.matcher.inTurn(header.names, file.file.location)].map(([column, [position = -1]]) => ({
    column,
    text: fields[position]?.trim() ?? '',
  }));
  const numeric = numericColumns(file.source);
  const label = cells.find(({ text }) => LABEL.test(text));
  const numbers = cells.filter((cell) => numeric.includes(cell.column) && cell !== label && cell.text !== '');
  const others = cells.filter((cell) => !numeric.includes(cell.column) && cell !== label);
  const isBare = others.length > 0 && others.every(({ text }) => text === '');
  if (numbers.length === 0 || (!label && !isBare)) return [];

  const sums = numbers.flatMap(({ column, text }) =>
    readingsOf(text).map((last, reading) => ({ column, reading, last, all: 0 })),
  );
  let [rows, bareRows] = [0, 0];
  const endsWithRow = await eachRow(file, header, (row) => {
    rows++;
    if (others.every(({ column }) => isBlank(row[column] ?? ''))) bareRows++;
    for (const sum of sums) sum.all += readingsOf(row[sum.column])[sum.reading] ?? 0;
  });
  // Ids 1, 2 and 3 add up too, so a row with a label that fills every column must add up in all its numbers.
  const addsUp = ({ column }: { column: string }): boolean =>
    sums.some((sum) => sum.column === column && Math.abs(sum.last / (sum.all - sum.last) - 1) < 1e-6);
  const isOnlyBareRow = isBare && bareRows === 1;
  const isTotal = numbers.every(addsUp)
    ? label !== undefined || isOnlyBareRow
    : label !== undefined && isOnlyBareRow && others.length > 1;
  return endsWithRow && rows > FEWEST_ROWS_ABOVE && isTotal ? [TOTAL_ROW] : [];
}
