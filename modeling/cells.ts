import type { Cell, ResultSet } from './job';

export function formatCell(cell: Cell | undefined): string {
  if (cell === null || cell === undefined) return '';
  return typeof cell === 'object' ? JSON.stringify(cell) : String(cell);
}

function withPlaces(value: number, places: number): string {
  const shortest = String(value);
  const plain = shortest.includes('e')
    ? value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 21 })
    : shortest;
  const [whole, fraction = ''] = plain.split('.');
  return `${whole}.${fraction.padEnd(places, '0')}`;
}

/** Each decimal as text with all its places: 20.00, and not 20. */
export function withScales({ columns, rows, scales = [] }: ResultSet): ResultSet {
  const padded = (cell: Cell, index: number): Cell =>
    typeof cell === 'number' && scales[index] ? withPlaces(cell, scales[index]) : cell;
  return { columns, rows: rows.map((row) => row.map(padded)) };
}
