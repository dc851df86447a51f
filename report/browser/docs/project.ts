/// <reference lib="dom" />
import type { DocumentedProject, DocumentedRelation, RelationId } from '../../docs/documented';

export const project = JSON.parse(document.getElementById('refinery-docs')?.textContent ?? '') as DocumentedProject;

export const relations: ReadonlyMap<RelationId, DocumentedRelation> = new Map(
  project.models.flatMap((model) => model.relations.map((relation) => [relation.id, relation])),
);

/** Leaves out those of models that the page lacks. */
export const relationsOf = (ids: Iterable<RelationId>): DocumentedRelation[] =>
  [...ids].flatMap((id) => relations.get(id) ?? []);

export const readersOf = (id: RelationId): RelationId[] =>
  [...relations.values()].filter(({ reads }) => reads.includes(id)).map((reader) => reader.id);

export const readBy = (id: RelationId): readonly RelationId[] => relations.get(id)?.reads ?? [];

/** All that some steps lead to, nearest first, each with its number of steps. */
export function reach(start: string, next: (from: string) => readonly string[]): Map<string, number> {
  const found = new Map([[start, 0]]);
  for (const [from, steps] of found) for (const to of next(from)) if (!found.has(to)) found.set(to, steps + 1);
  return found;
}
