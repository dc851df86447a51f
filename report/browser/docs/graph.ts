/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';
import type { DocumentedRelation, RelationId } from '../../docs/documented';
import { type Content, type Html, markup } from '../../html';
import { widthOf } from '../labels';
import { KINDS, rowsOf } from './parts';
import { addressOf } from './routes';

/** More boxes than this cannot be read, so a larger graph is cut to a neighbourhood. */
export const MOST_BOXES = 28;
const [TITLE_HEIGHT, LINE_HEIGHT, WIDEST_BOX, LEAST_ZOOM] = [42, 17, 250, 0.8];
const COLUMNS_SHOWN = 6;

export interface Box {
  readonly relation: DocumentedRelation;
  readonly look?: 'centre' | 'dim' | undefined;
  readonly columns?: readonly { readonly name: string; readonly look: string }[] | undefined;
}

export interface Arrow {
  readonly from: RelationId;
  readonly to: RelationId;
  readonly look?: string | undefined;
  readonly label?: readonly string[];
  readonly pointsLeft?: boolean;
}

function subtitleOf(relation: DocumentedRelation, home: string): string {
  return [relation.model !== home && relation.model, relation.kind, rowsOf(relation)].filter(Boolean).join(' · ');
}

function sizeOf({ relation, columns = [] }: Box, home: string): NodeLabel {
  const widths = [
    widthOf(relation.name) * 1.16,
    widthOf(subtitleOf(relation, home)) * 0.94,
    ...columns.slice(0, COLUMNS_SHOWN).map(({ name }) => widthOf(name)),
  ];
  const lines = Math.min(columns.length, COLUMNS_SHOWN + 1);
  return {
    width: Math.min(WIDEST_BOX, Math.ceil(Math.max(...widths)) + 22),
    height: TITLE_HEIGHT + (lines > 0 ? lines * LINE_HEIGHT + 4 : 0),
  };
}

function drawBox(
  { relation, look, columns = [] }: Box,
  { x = 0, y = 0, width, height }: NodeLabel,
  home: string,
): Html {
  const lines = columns
    .slice(0, COLUMNS_SHOWN)
    .map(
      (column) => markup`<a class="${column.look}" href="${addressOf(relation.id, column.name)}">${column.name}</a>`,
    );
  return markup`<div class="node ${relation.kind} ${look}" style="left:${x - width / 2}px;top:${y - height / 2}px;width:${width}px;height:${height}px">
    <a class="title" href="${addressOf(relation.id)}" title="${relation.name}${relation.description && `: ${relation.description}`}"><b>${relation.name}</b><small>${subtitleOf(relation, home)}</small></a>
    ${lines}${columns.length > COLUMNS_SHOWN && markup`<span>and ${columns.length - COLUMNS_SHOWN} more</span>`}
  </div>`;
}

/** From the side of one box to the side of the other, level wherever it passes the boxes between them. */
function pathOf(
  left: NodeLabel,
  right: NodeLabel,
  bends: readonly Point[],
  ranks: ReadonlyMap<number, number>,
): Point[] {
  const side = ({ x = 0, y = 0, width }: NodeLabel, sign: number): Point[] => [
    { x: x + (sign * width) / 2, y },
    { x: x + sign * ((ranks.get(x) ?? width) / 2 + 6), y },
  ];
  const between = bends.flatMap(({ x, y }) => [-1, 1].map((sign) => ({ x: x + (sign * (ranks.get(x) ?? 0)) / 2, y })));
  return [...side(left, 1), ...between, ...side(right, -1).reverse()];
}

function curveThrough(points: readonly Point[]): string {
  const segments = points.map(({ x, y }, index) => {
    const before = points[index - 1];
    return before ? `C${(before.x + x) / 2} ${before.y} ${(before.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`;
  });
  return segments.join('');
}

/** Boxes from left to right. Those of another model than `home` say which. */
export function graph(title: string, home: string, boxes: readonly Box[], allArrows: readonly Arrow[]): Html {
  const placed = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  const isLabelled = allArrows.some(({ label }) => label);
  placed.setGraph({ rankdir: 'LR', nodesep: 14, edgesep: 8, ranksep: isLabelled ? 64 : 44, marginx: 14, marginy: 14 });
  for (const box of boxes) placed.setNode(box.relation.id, sizeOf(box, home));
  const arrows = allArrows
    .filter(({ from, to }) => from !== to && placed.hasNode(from) && placed.hasNode(to))
    .map((arrow, index) => {
      const [v, w] = arrow.pointsLeft ? [arrow.to, arrow.from] : [arrow.from, arrow.to];
      const size = arrow.label && { width: Math.max(...arrow.label.map(widthOf)), height: 30, labelpos: 'c' as const };
      placed.setEdge(v, w, { ...size }, String(index));
      return { ...arrow, v, w, name: String(index) };
    });
  layout(placed);

  // The width of the widest box or label at each position.
  const ranks = new Map<number, number>();
  const sized = [...placed.nodes().map((id) => placed.node(id)), ...placed.edges().map((edge) => placed.edge(edge))];
  for (const { x, width = 0 } of sized) if (x !== undefined) ranks.set(x, Math.max(width, ranks.get(x) ?? 0));

  const lines = arrows.map(({ v, w, name, look, pointsLeft }) => {
    const bends = (placed.edge(v, w, name).points ?? []).slice(1, -1).filter(({ x }) => ranks.has(x));
    const points = pathOf(placed.node(v), placed.node(w), bends, ranks);
    return markup`<path class="edge ${look}" d="${curveThrough(pointsLeft ? points.reverse() : points)}" marker-end="url(#tip)"/>`;
  });
  const labels = arrows.map(({ v, w, name, label }) => {
    const { x = 0, y = 0 } = placed.edge(v, w, name);
    return (
      label &&
      markup`<g>${label.map((text, line) => markup`<text x="${x}" y="${y - 4 + line * 17}">${text}</text>`)}</g>`
    );
  });
  // The Tab key follows the order of reading.
  const inOrder = boxes
    .map((box) => ({ box, at: placed.node(box.relation.id) }))
    .sort((first, second) => (first.at.x ?? 0) - (second.at.x ?? 0) || (first.at.y ?? 0) - (second.at.y ?? 0));
  const { width = 0, height = 0 } = placed.graph();
  return markup`<div class="graph" role="group" aria-label="${title}" tabindex="0"><div class="canvas" style="width:${width}px;height:${height}px">
    <svg width="${width}" height="${height}" aria-hidden="true">
      <marker id="tip" markerUnits="userSpaceOnUse" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 0L8 4L0 8z" fill="#5a6575"/></marker>
      ${lines}${labels}
    </svg>
    ${inOrder.map(({ box, at }) => drawBox(box, at, home))}
  </div></div><p class="quiet" hidden>Scroll sideways for the rest of the graph.</p>`;
}

export function legend(boxes: readonly Box[], more?: Content): Html {
  const kinds = KINDS.filter((kind) => boxes.some(({ relation }) => relation.kind === kind));
  return markup`<p class="legend">${kinds.map((kind) => markup`<span><i class="${kind}"></i> ${kind}</span> `)}${more}</p>`;
}

/** Shrinks each graph as far as it stays legible, and scrolls to the box that it is about. */
export function fitGraphs(): void {
  for (const canvas of document.querySelectorAll<HTMLElement>('.canvas')) {
    const frame = canvas.parentElement as HTMLElement;
    canvas.style.zoom = String(
      Math.max(LEAST_ZOOM, Math.min(1, (frame.clientWidth - 2) / parseFloat(canvas.style.width))),
    );
    frame.nextElementSibling?.toggleAttribute('hidden', frame.scrollWidth <= frame.clientWidth + 1);
    const [centre, around] = [canvas.querySelector('.centre')?.getBoundingClientRect(), frame.getBoundingClientRect()];
    if (!centre) continue;
    frame.scrollBy(
      centre.x + centre.width / 2 - around.x - around.width / 2,
      centre.y + centre.height / 2 - around.y - around.height / 2,
    );
  }
}
