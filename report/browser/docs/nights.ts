/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import { axisY, barY, plot, ruleY } from '@observablehq/plot';
import { counted, formatCount, formatDuration } from '../../../common/format';
import { sumOf } from '../../../common/groups';
import type { DocumentedRelation, Night } from '../../docs/documented';
import { type Content, markup } from '../../html';
import { FONT, short } from '../labels';
import { unique } from '../points';
import { listing, tag, timeOf } from './parts';

const COLOURS: Record<Night['outcome'], string> = {
  published: '#19743f',
  unchanged: '#2f62c4',
  rollback: '#7a4fb5',
  failed: '#b3261e',
};
const NIGHTS_LISTED = 7;

/** A bar for each night. It is drawn once its width is known. */
function chart(title: string, nights: readonly Night[], valueOf: (night: Night) => number | undefined): Content {
  const bars = nights.map((night) => ({ time: timeOf(night.endedAt), outcome: night.outcome, value: valueOf(night) }));
  return markup`<div><h4>${title}</h4><div data-bars="${JSON.stringify(bars)}" role="img" aria-label="${title}, by run"></div></div>`;
}

export function drawCharts(): void {
  for (const container of document.querySelectorAll<HTMLElement>('[data-bars]')) {
    const given = JSON.parse(container.dataset['bars'] ?? '') as {
      time: string;
      outcome: Night['outcome'];
      value?: number;
    }[];
    const bars = given.map((bar, index) => ({ ...bar, index }));
    const most = Math.max(1, ...bars.map(({ value = 0 }) => value));
    const every = Math.ceil(Math.max(bars.length, NIGHTS_LISTED) / 4);
    container.replaceChildren(
      plot({
        width: container.clientWidth,
        height: 130,
        marginLeft: 48,
        marginRight: 16,
        style: { font: FONT },
        x: {
          type: 'band',
          label: null,
          // A few runs keep narrow bars.
          domain: Array.from({ length: Math.max(bars.length, NIGHTS_LISTED) }, (_, index) => index),
          ticks: bars.map(({ index }) => index).filter((index) => index % every === 0),
          tickFormat: (index: number) => bars[index]?.time.slice(5, 10),
        },
        y: { domain: [0, most], grid: 2 },
        marks: [
          axisY({ label: null, ticks: Math.min(2, Math.floor(most)), tickFormat: short }),
          barY(bars, {
            x: 'index',
            y: 'value',
            fill: ({ outcome }: (typeof bars)[number]) => COLOURS[outcome],
            title: ({ time, outcome, value = 0 }: (typeof bars)[number]) =>
              `${time}, ${outcome}: ${formatCount(value)}`,
          }),
          ruleY([0], { stroke: '#8592a6' }),
        ],
      }),
    );
  }
}

function outcomeLegend(nights: readonly Night[]): Content {
  const items = unique(nights.map(({ outcome }) => outcome)).map(
    (outcome) => markup`<span><i style="background:${COLOURS[outcome]}"></i> ${outcome}</span> `,
  );
  return markup`<p class="legend">${items}</p>`;
}

const rowsIn = ({ rows }: Night, { name, kind }: DocumentedRelation): number | undefined =>
  kind !== 'source' && Object.hasOwn(rows, name) ? rows[name] : undefined;

const countsOf = (nights: readonly Night[], table: DocumentedRelation): number[] =>
  nights.flatMap((night) => rowsIn(night, table) ?? []);

/** A table's rows over the nights, small enough for a line of a list. Its scale starts at 0. */
export function sparkline(nights: readonly Night[], table: DocumentedRelation): Content {
  const counts = countsOf(nights, table);
  const most = Math.max(1, ...counts);
  const points = counts.map((count, index) => `${(72 * index) / (counts.length - 1)},${17 - (16 * count) / most}`);
  return (
    counts.length > 1 &&
    markup`<svg class="spark" width="72" height="18" role="img" aria-label="From ${counts[0]} to ${counts.at(-1)} rows"><polyline points="${points.join(' ')}"/></svg>`
  );
}

export function rowsChart(nights: readonly Night[], table: DocumentedRelation): Content {
  return (
    countsOf(nights, table).length > 1 &&
    markup`<div class="charts">${chart('Rows', nights, (night) => rowsIn(night, table))}</div>${outcomeLegend(nights)}`
  );
}

const warningsOf = ({ notices }: Night): number =>
  sumOf(notices, ({ level, count }) => (level === 'warning' ? count : 0));

function nightList(nights: readonly Night[]): Content {
  const rows = nights.map(({ endedAt, outcome, milliseconds, notices }) => {
    const items = notices.map(
      ({ code, level, meaning, subject, count }) =>
        markup`<li>${tag(code, level === 'error' ? 'failed' : 'caution')}${subject}${count > 1 && ` (${count} times)`} <small>${meaning}</small></li>`,
    );
    const total = counted(
      sumOf(notices, ({ count }) => count),
      'notice',
    );
    const list = markup`<ul>${items}</ul>`;
    return [
      timeOf(endedAt),
      tag(outcome),
      milliseconds !== undefined && formatDuration(milliseconds),
      items.length > 3 ? markup`<details><summary>${total}</summary>${list}</details>` : items.length > 0 && list,
    ];
  });
  return listing({ Ended: 'moment', Outcome: '', Duration: 'number', 'Warnings and errors': 'prose' }, rows);
}

export function nightsOf(nights: readonly Night[]): Content {
  const newestFirst = nights.toReversed();
  const earlier = newestFirst.slice(NIGHTS_LISTED);
  return (
    nights.length > 0 && [
      markup`<div class="charts">
        ${chart('Duration, in seconds', nights, ({ milliseconds }) => milliseconds && milliseconds / 1000)}
        ${chart('Rows in all tables', nights, ({ rows }) => sumOf(Object.values(rows), Number) || undefined)}
        ${chart('Warnings', nights, warningsOf)}
      </div>`,
      outcomeLegend(nights),
      nightList(newestFirst.slice(0, NIGHTS_LISTED)),
      earlier.length > 0 &&
        markup`<details><summary>${counted(earlier.length, 'earlier run')}</summary>${nightList(earlier)}</details>`,
    ]
  );
}
