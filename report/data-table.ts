import { formatCount } from '../common/format';
import { formatCell, withScales } from '../modeling/cells';
import type { Cell, ResultSet } from '../modeling/job';
import { type Html, markup } from './html';

export function dataTable(result: ResultSet, groupsDigits: 'always' | 'never' = 'always'): Html {
  const { columns, rows } = withScales(result);
  const isNumber = (cell: Cell | undefined): boolean => /^-?[\d,.]+(?: of [\d,]+)?$/.test(formatCell(cell));
  const isNumeric = columns.map((_, index) => rows.every((row) => row[index] === null || isNumber(row[index])));
  const text = (cell: Cell): string =>
    typeof cell === 'number' && groupsDigits === 'always' ? formatCount(cell) : formatCell(cell);
  const align = (index: number): string => (isNumeric[index] ? 'number' : 'text');
  return markup`<div class="scroll" tabindex="0"><table>
    <thead><tr>${columns.map((name, index) => markup`<th class="${align(index)}">${name}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => markup`<tr>${row.map((cell, index) => markup`<td class="${align(index)}">${text(cell)}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}
