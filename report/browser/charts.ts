/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
// Runs in the reader's browser, so that each chart fits the screen and no worker loads a charting library.
import { axisFy, axisY, barX, dot, line, plot, type PlotOptions, ruleX, text } from '@observablehq/plot';
import type { Chart } from '../../modeling/definitions';
import { type ResultSet, toObjects } from '../../modeling/job';

const COLOURS = ['#2f62c4', '#d9822b', '#19743f', '#b3261e', '#7a4fb5', '#0e8a94', '#8a6d3b', '#5a6575'];
const FONT_SIZE = 12;
const FONT = `${FONT_SIZE}px system-ui, sans-serif`;
const LABEL_GAP = 12;
const MOST_BARS = 40;

interface Point {
  readonly x: string | number;
  readonly y: number;
  readonly series: string;
}

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const plain = new Intl.NumberFormat('en', { maximumFractionDigits: 2 });
const short = (value: number): string => (Math.abs(value) >= 10_000 ? compact : plain).format(value);
const unique = <T>(values: readonly T[]): T[] => [...new Set(values)];

const ruler = document.createElement('canvas').getContext('2d');
if (ruler) ruler.font = FONT;
const widthOf = (label: string): number => ruler?.measureText(label).width ?? label.length * FONT_SIZE;

/** A label on one line or two. Only what two cannot hold is cut. */
function fitLabel(label: string, room: number): string {
  const cut = (line: string): string => {
    let kept = line.slice(0, 200);
    if (widthOf(kept) <= room) return kept;
    while (kept && widthOf(`${kept}…`) > room) kept = kept.slice(0, -1);
    return `${kept}…`;
  };
  const words = label.split(/\s+/);
  const overflow = words.findIndex((_, index) => index > 0 && widthOf(words.slice(0, index + 1).join(' ')) > room);
  return (overflow < 0 ? [words] : [words.slice(0, overflow), words.slice(overflow)])
    .map((line) => cut(line.join(' ')))
    .join('\n');
}

/** Horizontal, so that long labels stay readable. With series, each category is a group of bars. */
function bars(all: readonly Point[], width: number, series: readonly string[]): PlotOptions {
  const categories = unique(all.map((point) => String(point.x))).slice(0, MOST_BARS);
  // Two rows may bear one label, as namesakes do. They share a group, and are not stacked.
  const points = all
    .filter((point) => categories.includes(String(point.x)))
    .map((point, index, kept) => {
      const repeats = kept
        .slice(0, index)
        .filter((other) => other.x === point.x && other.series === point.series).length;
      return { ...point, x: String(point.x), slot: series.indexOf(point.series) + repeats * series.length };
    });
  const room = Math.min(width * 0.4, Math.ceil(Math.max(...categories.map(widthOf))));
  const marginLeft = room + LABEL_GAP;
  const labels = {
    label: null,
    tickSize: 0,
    anchor: 'left',
    tickFormat: (label: string) => fitLabel(label, room),
  } as const;
  const rowHeight = categories.some((label) => widthOf(label) > room) ? 32 : 26;
  const slots = unique(points.map((point) => point.slot)).length;
  const place = { fy: 'x', y: 'slot' };
  const negative = points.filter((point) => point.y < 0);
  return {
    marginLeft,
    marginRight: 52,
    marginTop: 0,
    marginBottom: 4,
    height: 4 + categories.length * (slots > 1 ? slots * 16 + 10 : rowHeight),
    x: { axis: null },
    y: { axis: null, type: 'band', padding: 0.08 },
    fy: { domain: categories, padding: 0.2 },
    marks: [
      axisFy(labels),
      barX(points, { ...place, x1: 0, x2: 'y', fill: 'series' }),
      negative.length > 0 ? ruleX([0], { stroke: '#98a2b3' }) : null,
      text(points, {
        ...place,
        x: (point: Point) => Math.max(0, point.y),
        text: (point: Point) => short(point.y),
        textAnchor: 'start',
        dx: 4,
      }),
    ],
  };
}

function lines(all: readonly Point[], width: number): PlotOptions {
  const isDated = all.every(({ x }) => /^\d{4}-\d\d-\d\d$/.test(String(x)));
  const points = all.map((point) => ({ ...point, x: isDated ? new Date(point.x) : point.x }));
  const xs = unique(all.map((point) => point.x));
  const isNumeric = xs.every((x) => typeof x === 'number');
  const room = Math.floor(width / 60);
  return {
    height: 240,
    marginLeft: 50,
    x: { label: null, inset: 10, ...(isNumeric && { tickFormat: 'd', ticks: xs.length <= room ? xs : room - 2 }) },
    y: { grid: true, nice: true },
    marks: [
      axisY({ label: null, ticks: 5, tickFormat: short }),
      line(points, { x: 'x', y: 'y', stroke: 'series', z: 'series' }),
      xs.length <= 60 ? dot(points, { x: 'x', y: 'y', fill: 'series', r: 2.5 }) : null,
    ],
  };
}

function draw(container: HTMLElement): void {
  const { chart, ...result } = JSON.parse(container.dataset['answer'] ?? '') as ResultSet & { chart: Chart };
  const rows = toObjects(result) as Record<string, string | number | null>[];
  const series = unique(rows.map((row) => String(row[chart.series ?? ''] ?? '')));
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
    const points = rows
      .filter((row) => row[column] !== null && Number.isFinite(Number(row[column])))
      .map((row) => ({
        x: row[chart.x] ?? 'unknown',
        y: Number(row[column]),
        series: String(row[chart.series ?? ''] ?? ''),
      }));
    const width = panel.clientWidth;
    const color = { domain: series, range: COLOURS, legend: chart.series !== undefined };
    const shape = (): PlotOptions => (chart.kind === 'line' ? lines(points, width) : bars(points, width, series));
    panel.append(
      points.length === 0 ? 'No row has a value for this.' : plot({ ...shape(), width, color, style: { font: FONT } }),
    );
  }
}

let drawnWidth = 0;
function drawAll(): void {
  if (innerWidth === drawnWidth) return;
  drawnWidth = innerWidth;
  document.querySelectorAll<HTMLElement>('[data-answer]').forEach(draw);
}

drawAll();
addEventListener('resize', drawAll);
