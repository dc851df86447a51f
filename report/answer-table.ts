import { formatCount } from '../common/format';
import { isIdName } from '../common/names';
import type { Answer } from '../lake/releases/recorded-run';
import { withScales } from '../modeling/cells';
import type { Cell, ResultSet } from '../modeling/job';

/** Years read wrongly with thousands separators, so a column that is not charted gets them only for a large number. */
const GROUPED_FROM = 10_000;
const MOST_PLACES = 6;

function readableColumn({ chart }: Answer, name: string, cells: readonly Cell[]): readonly Cell[] {
  const texts = cells.map((cell) => (typeof cell === 'number' || typeof cell === 'string' ? String(cell) : cell));
  const numbers = texts.filter((text) => text !== null);
  const isCharted = Object.hasOwn(chart.y, name);
  const isLabel = name === chart.x || name === chart.series || isIdName(name);
  if (
    (isLabel && !isCharted) ||
    !numbers.every((text) => typeof text === 'string' && /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/.test(text))
  )
    return cells;
  const parts = (text: Cell): string[] => (text as string).split('.');
  const places = Math.min(MOST_PLACES, Math.max(0, ...new Set(numbers.map((text) => parts(text)[1]?.length ?? 0))));
  const isGrouped = isCharted || numbers.some((text) => Math.abs(Number(text)) >= GROUPED_FROM);
  return texts.map((text) => {
    if (text === null) return null;
    const [whole = '', fraction = ''] = parts(text);
    return (isGrouped ? formatCount(whole) : whole) + (places > 0 ? `.${fraction.padEnd(places, '0')}` : '');
  });
}

/** An answer as people read it: digits grouped, places aligned, and after each charted value what it rests on. */
export function answerTable(answer: Answer): ResultSet {
  const { chart, marks = {} } = answer;
  const { columns, rows } = withScales(answer.result);
  const counting = Object.values(chart.restsOn ?? {}).flatMap(({ count, of }) => [count, of]);
  const shown = columns.flatMap((name, index): [string, readonly Cell[]][] => {
    if (counting.includes(name) && !Object.hasOwn(chart.y, name)) return [];
    const values = readableColumn(
      answer,
      name,
      rows.map((row) => row[index] ?? null),
    );
    const basis = marks[name];
    if (!basis) return [[name, values]];
    const restsOn = basis.counts.map((count, row) => `${formatCount(count)} of ${formatCount(basis.of[row] ?? 0)}`);
    return [
      [name, values],
      [`${basis.unit} behind it`, restsOn],
    ];
  });
  return {
    columns: shown.map(([name]) => name),
    rows: rows.map((_, row) => shown.map(([, cells]) => cells[row] ?? null)),
  };
}

/** Says which charted columns have no known basis, if any. */
export function unknownBasis({ chart, marks = {} }: Answer): string | undefined {
  const unknown = Object.keys(chart.y).filter((name) => !marks[name]);
  return unknown.length > 0
    ? `How many rows each value of ${unknown.join(' and ')} rests on is not known. Declare it in the chart's restsOn.`
    : undefined;
}
