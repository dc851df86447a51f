import { FORMULA_START } from '../../common/format';
import { formatCell, withScales } from '../../modeling/cells';
import { type Cell, type ResultSet, toObjects } from '../../modeling/job';
import { printable } from './terminal';

export const FORMATS = ['table', 'csv', 'json'] as const;
export type Format = (typeof FORMATS)[number];

const NUMBER = /^-?[\d,]+(\.\d+| of [\d,]+)?$/;
const WIDE_CHARACTER = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]/gu;

const widthOf = (text: string): number => [...text].length + (text.match(WIDE_CHARACTER)?.length ?? 0);

/** Aligned columns under a header. Columns of numbers align to the right. */
export function textTable(result: ResultSet): string {
  const { columns, rows } = withScales(result);
  const lines = [columns, ...rows].map((row) => row.map((cell) => printable(formatCell(cell)).replace(/[\n\t]/g, ' ')));
  const layout = columns.map((_, index) => ({
    width: lines.reduce((widest, line) => Math.max(widest, widthOf(line[index] ?? '')), 0),
    isNumeric: lines.slice(1).every((line) => !line[index] || NUMBER.test(line[index])),
  }));
  const align = (line: readonly string[]): string =>
    layout
      .map(({ width, isNumeric }, index) => {
        const text = line[index] ?? '';
        const padding = ' '.repeat(width - widthOf(text));
        return isNumeric ? padding + text : text + padding;
      })
      .join('  ')
      .trimEnd();
  return [lines[0] ?? [], layout.map(({ width }) => '-'.repeat(width)), ...lines.slice(1)].map(align).join('\n');
}

function csvField(cell: Cell): string {
  const text = formatCell(cell);
  const safe = typeof cell === 'string' && new RegExp(FORMULA_START).test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) || cell === '' ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function formatResult(result: ResultSet, format: Format): string {
  if (format === 'json') return JSON.stringify(toObjects(result), null, 2);
  if (format === 'table') return textTable(result);
  const { columns, rows } = withScales(result);
  return [columns, ...rows].map((row) => row.map(csvField).join(',')).join('\n');
}
