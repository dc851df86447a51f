/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
// Runs in the reader's browser, so that each chart fits the screen and no worker loads a charting library.
import { plot } from '@observablehq/plot';
import type { Answer } from '../../lake/releases/recorded-run';
import { toObjects } from '../../modeling/job';
import { bars, MOST_CATEGORIES } from './bars';
import { FONT, plain } from './labels';
import { lines } from './lines';
import { FEW_ROWS, isThin, type Point, unique } from './points';

type Drawn = Pick<Answer, 'chart' | 'marks' | 'result'>;

const COLOURS = ['#2f62c4', '#d9822b', '#19743f', '#b3261e', '#7a4fb5', '#0e8a94', '#8a6d3b', '#d6559c'];
/** For a chart without series, so that it never borrows the meaning of a colour. */
const NEUTRAL = '#5a6b85';

function pointsOf({ chart, marks, result }: Drawn, column: string): Point[] {
  const basis = marks?.[column];
  const rows = toObjects(result) as Record<string, string | number | null>[];
  const isCount = rows.every((row, index) => Number(row[column]) === basis?.counts[index]);
  return rows.map((row, index) => ({
    x: row[chart.x] ?? 'unknown',
    y: row[column] !== null && Number.isFinite(Number(row[column])) ? Number(row[column]) : null,
    series: chart.series === undefined ? '' : String(row[chart.series] ?? 'unknown'),
    count: basis?.counts[index],
    of: basis?.of[index],
    isCount,
  }));
}

const containers = [...document.querySelectorAll<HTMLElement>('[data-answer]')].map((container) => ({
  container,
  answer: JSON.parse(container.dataset['answer'] ?? '') as Drawn,
}));

// A series has one colour on the whole page.
const allSeries = unique(containers.flatMap(({ answer }) => pointsOf(answer, '').map(({ series }) => series))).filter(
  Boolean,
);

function colourOf(series: string): string {
  const index = allSeries.indexOf(series);
  return series === '' ? NEUTRAL : (COLOURS[index] ?? `hsl(${(index * 137.5) % 360}, 55%, ${30 + (index % 3) * 14}%)`);
}

function caption(points: readonly Point[], isLine: boolean, unit: string | undefined): string {
  const counts = points.flatMap(({ y, count, isCount }) => (y === null || isCount ? [] : (count ?? [])));
  const categories = unique(points.map(({ x }) => x)).length;
  const [least, most] = [Math.min(...counts), Math.max(...counts)].map((count) => plain.format(count));
  return [
    counts.length > 0 &&
      (isLine
        ? `A larger dot rests on more ${unit}, from ${least} to ${most}. Point at one for its count.`
        : `In brackets: the ${unit} that the value rests on, out of those in its group.`),
    points.some(isThin) && `${isLine ? 'A hollow dot' : 'A faint bar'} rests on fewer than ${FEW_ROWS}.`,
    !isLine && categories > MOST_CATEGORIES && `The first ${MOST_CATEGORIES} of ${categories} are drawn.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function draw(container: HTMLElement, answer: Drawn): void {
  const { chart } = answer;
  const panels = Object.entries(chart.y).map(([column, title]) => {
    const panel = document.createElement('div');
    panel.append(
      Object.assign(document.createElement('h4'), { textContent: `${title}, by ${chart.xTitle ?? chart.x}` }),
    );
    return { panel, column };
  });
  // The panels must be in the page before their width is known.
  container.replaceChildren(...panels.map(({ panel }) => panel));

  for (const { panel, column } of panels) {
    const points = pointsOf(answer, column);
    if (points.every(({ y }) => y === null)) {
      panel.append('No row has a value for this.');
      continue;
    }
    const [width, unit, isLine] = [panel.clientWidth, answer.marks?.[column]?.unit, chart.kind === 'line'];
    const domain = unique(points.map(({ series }) => series));
    const color = { domain, range: domain.map(colourOf), legend: chart.series !== undefined };
    panel.append(
      plot({
        ...(isLine ? lines(points, width, unit ?? '') : bars(points, width)),
        width,
        color,
        style: { font: FONT },
      }),
      Object.assign(document.createElement('p'), { className: 'quiet', textContent: caption(points, isLine, unit) }),
    );
  }
}

let drawnWidth = 0;
function drawAll(): void {
  if (innerWidth === drawnWidth) return;
  drawnWidth = innerWidth;
  for (const { container, answer } of containers) draw(container, answer);
}
drawAll();
addEventListener('resize', drawAll);
