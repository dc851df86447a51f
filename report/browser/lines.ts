import { axisY, dot, line, type PlotOptions } from '@observablehq/plot';
import { plain, short } from './labels';
import { isThin, type Point, unique } from './points';

/** Months differ in length, so a gap is well over the least step. */
const GAP = 1.5;

/** Numbers each unbroken stretch of each series, so that no line runs across a time with no value. */
function stretches<Placed extends Point & { readonly at: number }>(
  points: readonly Placed[],
): (Placed & { stretch: number })[] {
  const positions = unique(points.map(({ at }) => at)).sort((first, second) => first - second);
  const step = positions.slice(1).reduce((least, at, index) => Math.min(least, at - (positions[index] ?? 0)), Infinity);
  const series = unique(points.map((point) => point.series));
  let stretch = 0;
  return points
    .filter(({ y }) => y !== null)
    .sort((first, second) => series.indexOf(first.series) - series.indexOf(second.series) || first.at - second.at)
    .map((point, index, all) => {
      const before = all[index - 1];
      if (before && (before.series !== point.series || point.at - before.at > GAP * step)) stretch++;
      return { ...point, stretch };
    });
}

export function lines(all: readonly Point[], width: number, unit: string): PlotOptions {
  const xs = unique(all.map((point) => point.x));
  const isDated = xs.every((x) => /^\d{4}-\d\d-\d\d$/.test(String(x)));
  const isNumeric = xs.every((x) => typeof x === 'number');
  const atOf = (x: Point['x']): number => (isDated ? Date.parse(String(x)) : isNumeric ? Number(x) : xs.indexOf(x));
  const points = stretches(all.map((point) => ({ ...point, at: atOf(point.x) })));
  const x = (point: Point): Date | Point['x'] => (isDated ? new Date(point.x) : point.x);
  const title = ({ x: label, y, series, count, of }: Point): string =>
    `${series} ${label}: ${plain.format(y ?? 0)}`.trim() +
    (count === undefined ? '' : `, from ${plain.format(count)} of ${plain.format(of ?? 0)} ${unit}`);
  const room = Math.floor(width / 60);
  const largest = Math.max(3, Math.min(7, width / xs.length));
  const most = points.reduce((greatest, { count = 0 }) => Math.max(greatest, count), 1);
  const r = ({ count, isCount }: Point): number =>
    count === undefined || isCount ? 2 : Math.max(1.5, largest * Math.sqrt(count / most));
  return {
    height: 240,
    marginLeft: 50,
    x: {
      label: null,
      inset: 10,
      ...(isNumeric ? { tickFormat: 'd', ticks: xs.length <= room ? xs : room - 2 } : !isDated && { domain: xs }),
    },
    y: { grid: true, nice: true },
    r: { type: 'identity' },
    marks: [
      axisY({ label: null, ticks: 5, tickFormat: short }),
      line(points, { x, y: 'y', stroke: 'series', z: 'stretch', strokeWidth: 1.2 }),
      dot(
        points.filter((point) => !isThin(point)),
        { x, y: 'y', r, title, fill: 'series' },
      ),
      dot(points.filter(isThin), { x, y: 'y', r: 2.2, title, stroke: 'series', strokeWidth: 1, fill: 'white' }),
    ],
  };
}
