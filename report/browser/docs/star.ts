/// <reference lib="dom" />
import type { DocumentedModel, DocumentedRelation } from '../../docs/documented';
import type { Content } from '../../html';
import { type Arrow, type Box, graph, legend, MOST_BOXES } from './graph';
import { note } from './parts';
import { reach, relationsOf } from './project';

/** Labels take room, so a star holds fewer boxes than other graphs. */
const MOST_IN_STAR = MOST_BOXES / 2;

/** The foreign keys of a whole model, or those within `steps` of one table. */
export function star(model: DocumentedModel, centre?: DocumentedRelation, steps = 1): Content {
  const keys = model.relations.flatMap(({ id, keys: own }) =>
    own.map(({ parent, columns, cardinality }) => ({ from: id, to: parent, label: [columns.join(', '), cardinality] })),
  );
  const parents = (id: string): string[] => keys.filter(({ from }) => from === id).map(({ to }) => to);
  const children = (id: string): string[] => keys.filter(({ to }) => to === id).map(({ from }) => from);
  // A shared dimension leads to every other fact, so only a bridge is followed back from one.
  const next = (id: string): string[] => [
    ...parents(id),
    ...children(id).filter((child) => id === centre?.id || relationsOf([child])[0]?.kind === 'bridge'),
  ];
  const near = centre
    ? relationsOf([...reach(centre.id, next)].filter(([, away]) => away <= steps).map(([id]) => id))
    : model.relations.filter(
        ({ id, kind }) =>
          ['fact', 'dimension', 'bridge'].includes(kind) ||
          children(id).some((child) => relationsOf([child])[0]?.kind !== 'intermediate'),
      );
  const shown = centre ? near.slice(0, MOST_IN_STAR) : near;
  const ids = new Set(shown.map(({ id }) => id));
  const drawn = keys.filter(({ from, to }) => ids.has(from) && ids.has(to));
  if (drawn.length === 0) return false;

  // Where there is room, dimensions that only one table points at go on both of its sides.
  const isLeaf = (id: string): boolean => drawn.filter(({ from, to }) => from === id || to === id).length === 1;
  const arrows = drawn.map((key): Arrow => {
    const siblings = drawn.filter(({ from }) => from === key.from);
    const leaves = siblings.filter(({ to }) => isLeaf(to)).slice(0, Math.floor(siblings.length / 2));
    return { ...key, pointsLeft: innerWidth > 1000 && siblings.length > 2 && leaves.includes(key) };
  });
  const boxes = shown.map((relation): Box => ({ relation, look: relation === centre ? 'centre' : undefined }));
  return [
    graph('Foreign keys', model.name, boxes, arrows),
    legend(boxes),
    note(near.length > shown.length && `The nearest ${shown.length} of ${near.length} tables are drawn.`),
  ];
}
