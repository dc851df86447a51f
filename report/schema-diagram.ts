import { counted } from '../common/format';
import type { RecordedTable } from '../lake/releases/recorded-run';
import { type Html, markup } from './html';

/** The height of a table's box with the space around it, in pixels. */
const ROW = 72;

interface Anchor {
  readonly x: number;
  readonly y: number;
}

function box([name, { kind, rows, description }]: readonly [string, RecordedTable]): Html {
  const count = rows === undefined ? 'not built' : counted(rows, 'row');
  // A long name may break after an underscore.
  const breakable = name.split(/(?<=_)/).map((part) => markup`${part}<wbr>`);
  return markup`<div class="entity ${kind}" title="${description}"><b>${breakable}</b><span>${count}</span></div>`;
}

/** Facts and bridges on the left, dimensions on the right, and a line per foreign key. Only the lines stretch. */
export function schemaDiagram(tables: Readonly<Record<string, RecordedTable>>): Html {
  const entries = Object.entries(tables);
  const sides = [
    entries.filter(([, { kind }]) => kind !== 'dimension'),
    entries.filter(([, { kind }]) => kind === 'dimension'),
  ];
  const height = ROW * Math.max(...sides.map((side) => side.length));
  const anchors = new Map<string, Anchor>(
    sides.flatMap((side, column) =>
      side.map(([name], index) => [name, { x: column * 100, y: (height * (index + 0.5)) / side.length }]),
    ),
  );
  const lines = entries.flatMap(([name, { columns }]) =>
    columns.map(({ references }) => {
      const [from, to] = [anchors.get(name), anchors.get(references?.split('.')[0] ?? '')];
      return from && to && markup`<path d="M${from.x} ${from.y} C50 ${from.y} 50 ${to.y} ${to.x} ${to.y}"/>`;
    }),
  );
  const [left, right] = sides.map((side) => markup`<div class="side">${side.map(box)}</div>`);
  return markup`<div class="schema" style="height:${height}px">
    ${left}<svg viewBox="0 0 100 ${height}" preserveAspectRatio="none" role="img" aria-label="Foreign keys">${lines}</svg>${right}
  </div>
  <p class="legend"><i class="fact"></i> fact <i class="bridge"></i> bridge <i class="dimension"></i> dimension</p>`;
}
