import { formatCell, formatCount } from '../modeling/format';
import type { Cell, ResultSet } from '../modeling/job';
import { type Html, markup } from './html';

/** Years and ids read wrongly with thousands separators, so a column gets them only if it has a large number. */
const GROUPED_FROM = 10_000;

export function dataTable(
  { columns, rows }: ResultSet,
  groupsDigits: 'always' | 'if large' | 'never' = 'always',
): Html {
  const cellsOf = (index: number): Cell[] => rows.map((row) => row[index] ?? null);
  const isNumeric = columns.map((_, index) => cellsOf(index).some((cell) => typeof cell === 'number'));
  const isGrouped = columns.map(
    (_, index) =>
      groupsDigits === 'always' ||
      (groupsDigits === 'if large' && cellsOf(index).some((cell) => Math.abs(Number(cell)) >= GROUPED_FROM)),
  );
  const text = (cell: Cell, index: number): string =>
    typeof cell === 'number' && isGrouped[index] ? formatCount(cell) : formatCell(cell);
  const align = (index: number): string => (isNumeric[index] ? 'number' : 'text');
  return markup`<div class="scroll" tabindex="0"><table>
    <thead><tr>${columns.map((name, index) => markup`<th class="${align(index)}">${name}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => markup`<tr>${row.map((cell, index) => markup`<td class="${align(index)}">${text(cell, index)}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}
