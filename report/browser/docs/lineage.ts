import type { DocumentedInput, DocumentedRelation } from '../../docs/documented';
import { reach, relations } from './project';

/** A column that another depends on, or that depends on it. */
export interface Traced {
  readonly relation: DocumentedRelation;
  readonly column: string;
  readonly isDirect: boolean;
  /** The columns one step further from the chosen one. */
  readonly next: readonly DocumentedInput[];
}

type Steps = Map<string, DocumentedInput[]>;

const keyOf = ([id, column]: readonly string[]): string => JSON.stringify([id, column]);

const steps: Record<'upstream' | 'downstream', Steps> = { upstream: new Map(), downstream: new Map() };
for (const { id, columns } of relations.values()) {
  for (const { name, inputs } of columns) {
    steps.upstream.set(keyOf([id, name]), [...inputs]);
    for (const input of inputs) {
      const reader: DocumentedInput = [id, name, input[2]];
      if (!steps.downstream.get(keyOf(input))?.push(reader)) steps.downstream.set(keyOf(input), [reader]);
    }
  }
}

/** The column itself, and then its lineage, nearest first. A column is direct if every step of some way to it is. */
export function trace({ id }: DocumentedRelation, name: string, way: keyof typeof steps): Traced[] {
  const from = (key: string): DocumentedInput[] => steps[way].get(key) ?? [];
  const direct = reach(keyOf([id, name]), (key) =>
    from(key)
      .filter(([, , kind]) => kind === 'direct')
      .map(keyOf),
  );
  return [...reach(keyOf([id, name]), (key) => from(key).map(keyOf)).keys()].flatMap((key) => {
    const [owner, column] = JSON.parse(key) as [string, string];
    const relation = relations.get(owner);
    return relation ? { relation, column, isDirect: direct.has(key), next: from(key) } : [];
  });
}
