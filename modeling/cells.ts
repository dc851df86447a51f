import type { Cell, ResultSet } from './job';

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
