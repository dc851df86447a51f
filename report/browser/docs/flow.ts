// The graph from sources to views, and a column's lineage in it.
import { groupBy } from '../../../common/groups';
import type { DocumentedColumn, DocumentedModel, DocumentedRelation } from '../../docs/documented';
import { type Content, markup } from '../../html';
import { unique } from '../points';
import { type Arrow, type Box, graph, legend, MOST_BOXES } from './graph';
import { trace, type Traced } from './lineage';
import { columnLink, joined, link, note } from './parts';
import { reach, readBy, readersOf, relationsOf } from './project';

const TITLE = 'From sources to views';

const readingArrows = (shown: readonly DocumentedRelation[]): Arrow[] =>
  shown.flatMap(({ id, reads }) => reads.map((from) => ({ from, to: id })));

/** What a relation is made from and what is made from it, nearest first. */
function neighboursOf({ id }: DocumentedRelation): DocumentedRelation[] {
  const found = [...reach(id, readBy), ...reach(id, readersOf)].sort((first, second) => first[1] - second[1]);
  return relationsOf(unique(found.map(([each]) => each)));
}

/** Each box takes a line of its own beside a much-read table, so a neighbourhood is kept small. */
const MOST_NEIGHBOURS = 16;

const cutNote = (shown: number, all: number): Content =>
  note(all > shown && `The nearest ${shown} of ${all} are drawn. Choose one to go on from there.`);

/** A whole model, or the neighbourhood of one relation. */
export function flow(model: DocumentedModel, centre?: DocumentedRelation): Content {
  const all = centre ? neighboursOf(centre) : model.relations;
  const shown = centre && all.length > MOST_BOXES ? all.slice(0, MOST_NEIGHBOURS) : all;
  const boxes = shown.map((relation): Box => ({ relation, look: relation === centre ? 'centre' : undefined }));
  return [graph(TITLE, model.name, boxes, readingArrows(shown)), legend(boxes), cutNote(shown.length, all.length)];
}

function columnList(title: string, traced: readonly Traced[], isOpen: boolean): Content {
  const items = groupBy(traced, ({ relation }) => relation.id).map((group) => {
    const { relation } = group[0] as Traced;
    const columns = joined(group.map(({ column }) => columnLink(relation, column)));
    return markup`<li><b>${link(relation)}</b> <small>${relation.kind} of ${relation.model}</small> ${columns}</li>`;
  });
  return (
    traced.length > 0 &&
    markup`<details ${isOpen && items.length <= 8 && 'open'}><summary>${title} (${traced.length})</summary><ul>${items}</ul></details>`
  );
}

/** The graph may be cut, but these lists are whole. */
function lineageLists(upstream: readonly Traced[], downstream: readonly Traced[]): Content {
  const side = (
    id: string,
    [, ...traced]: readonly Traced[],
    direct: string,
    indirect: string,
    none: string,
  ): Content =>
    markup`<div id="${id}">${traced.length === 0 && note(none)}
      ${columnList(
        direct,
        traced.filter(({ isDirect }) => isDirect),
        true,
      )}
      ${columnList(
        indirect,
        traced.filter(({ isDirect }) => !isDirect),
        false,
      )}</div>`;
  return markup`<div class="sides">
    ${side('upstream', upstream, 'Computed from', 'Filtered, joined, grouped or ordered by', 'It comes from no other column on this page.')}
    ${side('downstream', downstream, 'Used to compute', 'Filters, joins, groups or orders', 'No other column on this page depends on it.')}
  </div>`;
}

function doubts(traced: readonly Traced[]): Content {
  const doubted = traced.flatMap(({ relation, column }) => {
    const reason = relation.columns.find(({ name }) => name === column)?.unknown;
    return reason === undefined ? [] : { relation, reason };
  });
  return unique(doubted.map(({ relation, reason }) => `${relation.name} (${reason})`)).map(
    (where) =>
      markup`<p><span class="badge caution">uncertain</span> Every column that may count is shown for ${where}.</p>`,
  );
}

/** A relation's neighbourhood, with the lineage of one of its columns lit. */
export function litFlow(centre: DocumentedRelation, { name }: DocumentedColumn): Content {
  const [upstream, downstream] = [trace(centre, name, 'upstream'), trace(centre, name, 'downstream')];
  const traced = [...upstream, ...downstream.slice(1)].sort((a, b) => Number(b.isDirect) - Number(a.isDirect));
  const lit = unique(traced.map(({ relation }) => relation));
  const all = unique([...lit, ...neighboursOf(centre)]);
  const shown = all.length > MOST_BOXES ? lit.slice(0, MOST_NEIGHBOURS) : all;

  const looks = new Map<string, string>();
  for (const way of [upstream, downstream]) {
    for (const { relation, isDirect, next } of way) {
      for (const [other, , kind] of next) {
        const pair = way === upstream ? `${other} ${relation.id}` : `${relation.id} ${other}`;
        if (looks.get(pair) !== 'direct') looks.set(pair, isDirect ? kind : 'indirect');
      }
    }
  }
  const arrows = readingArrows(shown).map((arrow) => ({
    ...arrow,
    look: looks.get(`${arrow.from} ${arrow.to}`) ?? 'dim',
  }));
  const boxes = shown.map((relation): Box => {
    const columns = traced
      .filter((each) => each.relation === relation)
      .map((each) => ({
        name: each.column,
        look: each === upstream[0] ? 'chosen' : each.isDirect ? 'direct' : 'indirect',
      }));
    return { relation, columns, look: relation === centre ? 'centre' : columns.length === 0 ? 'dim' : undefined };
  });
  const lines = markup`<span><i class="line"></i> gives the value</span> <span><i class="line dashed"></i> filters, joins, groups or orders</span>`;
  return [
    doubts(traced),
    graph(TITLE, centre.model, boxes, arrows),
    legend(boxes, lines),
    cutNote(shown.length, lit.length),
    lineageLists(upstream, downstream),
  ];
}
