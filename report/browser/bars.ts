import { axisFy, barX, type PlotOptions, ruleX, text } from '@observablehq/plot';
import { fitLabel, plain, short, widthOf } from './labels';
import { isThin, type Point, unique } from './points';

const LABEL_GAP = 12;
export const MOST_CATEGORIES = 40;
const MOST_SERIES_TO_FILL = 4;

function valueLabel({ y, count, of, isCount }: Point): string {
  const value = y === null ? 'no value' : short(y);
  if (count === undefined || of === undefined) return value;
  return isCount ? `${value} of ${plain.format(of)}` : `${value} (${plain.format(count)} of ${plain.format(of)})`;
}

/** Horizontal, so that long labels stay readable. With series, each category is a group of bars. */
export function bars(all: readonly Point[], width: number): PlotOptions {
  const categories = unique(all.map((point) => String(point.x))).slice(0, MOST_CATEGORIES);
  const series = unique(all.map((point) => point.series));
  // Two rows may bear one label, as namesakes do. They share a group, and are not stacked.
  const points = all
    .filter((point) => categories.includes(String(point.x)))
    .map((point, index, kept) => {
      const repeats = kept
        .slice(0, index)
        .filter((other) => other.x === point.x && other.series === point.series).length;
      const slot = series.indexOf(point.series) + repeats * series.length;
      return { ...point, x: String(point.x), slot, label: valueLabel(point), opacity: isThin(point) ? 0.3 : 1 };
    });
  // An empty slot would read as zero, though the query may only have left the row out.
  const absent = (series.length <= MOST_SERIES_TO_FILL ? categories : []).flatMap((x) =>
    series.flatMap((_, slot) => (points.some((point) => point.x === x && point.slot === slot) ? [] : [{ x, slot }])),
  );

  const room = Math.min(width * 0.36, Math.ceil(Math.max(...categories.map(widthOf))));
  const rowHeight = categories.some((label) => widthOf(label) > room) ? 32 : 26;
  const slots = unique(points.map((point) => point.slot)).length;
  const place = { fy: 'x', y: 'slot' };
  const beside = { ...place, textAnchor: 'start', dx: 4 } as const;
  const valued = points.filter(({ y }) => y !== null);
  return {
    marginLeft: room + LABEL_GAP,
    marginRight: Math.ceil(Math.max(...points.map(({ label }) => widthOf(label)))) + LABEL_GAP,
    marginTop: 0,
    marginBottom: 4,
    height: 4 + categories.length * (slots > 1 ? slots * 16 + 10 : rowHeight),
    x: { axis: null },
    y: { axis: null, type: 'band', padding: 0.08 },
    fy: { domain: categories, padding: 0.2 },
    opacity: { type: 'identity' },
    marks: [
      axisFy({ label: null, tickSize: 0, anchor: 'left', tickFormat: (label: string) => fitLabel(label, room) }),
      barX(valued, { ...place, x1: 0, x2: 'y', fill: 'series', fillOpacity: 'opacity' }),
      valued.some(({ y }) => Number(y) < 0) ? ruleX([0], { stroke: '#98a2b3' }) : null,
      text(points, { ...beside, x: ({ y }: Point) => Math.max(0, y ?? 0), text: 'label' }),
      text(absent, { ...beside, x: 0, text: () => 'not in the answer', fill: '#667085', fontStyle: 'italic' }),
    ],
  };
}
