import type { Cell, ResultSet } from './job';

/** With commas between thousands, whatever the machine's locale. */
export function formatCount(count: number | string): string {
  return String(count).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.max(0, milliseconds) / 1000;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s`;
}

export function formatCell(cell: Cell | undefined): string {
  if (cell === null || cell === undefined) return '';
  return typeof cell === 'object' ? JSON.stringify(cell) : String(cell);
}

/** For tables that people read: each decimal as text with all its places, 20.00 and not 20. */
export function withScales({ columns, rows, scales = [] }: ResultSet): ResultSet {
  const padded = (cell: Cell, index: number): Cell =>
    typeof cell === 'number' && scales[index]
      ? cell.toLocaleString('en', {
          useGrouping: false,
          minimumFractionDigits: Math.min(20, scales[index]),
          maximumFractionDigits: 20,
        })
      : cell;
  return { columns, rows: rows.map((row) => row.map(padded)) };
}

/** SQL from a template literal, without the indentation of the code around it. */
export function dedent(text: string): string {
  const indent = /^\n*( *)/.exec(text)?.[1]?.length ?? 0;
  return text.replace(new RegExp(`^ {1,${Math.max(1, indent)}}`, 'gm'), '').trim();
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

/** Text that a spreadsheet would run as a formula. A plain negative number is none. */
export const FORMULA_START = '^(?:[=+@\\t\\r]|-$|-[0-9.]*[^0-9.])';
