import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import { positionOf, positionsIn } from '../analysis/plan-columns';

const OPERATORS: Readonly<Record<string, readonly [string, string]>> = {
  COMPARE_EQUAL: ['=', '='],
  COMPARE_NOT_DISTINCT_FROM: ['is not distinct from', 'is not distinct from'],
  COMPARE_LESSTHAN: ['<', '>'],
  COMPARE_LESSTHANOREQUALTO: ['<=', '>='],
  COMPARE_GREATERTHAN: ['>', '<'],
  COMPARE_GREATERTHANOREQUALTO: ['>=', '<='],
};
/** Casts that keep every value, and that a comparison would make by itself. */
const WIDENINGS = ['INTEGER BIGINT', 'DATE TIMESTAMP'];

/** A join's condition that compares a column of the sliced side with one of the other. */
export interface Comparison {
  readonly own: number;
  readonly operator: string;
  readonly other: number;
  /** Both are compared as they are, with no cast. */
  readonly isPlain: boolean;
  /** What stands in for a null of the other column: a constant's text, or `true` if a null always matches. */
  readonly whenNull?: string | true | undefined;
}

export interface JoinConditions {
  readonly comparisons: readonly Comparison[];
  /** What all conditions read of the sliced side, and what those that are no such comparison read of the other. */
  readonly ownReads: readonly number[];
  readonly otherReads: readonly number[];
}

function unwidened(expression: PlanExpression | undefined): PlanExpression | undefined {
  const isWidening =
    expression?.type === 'OPERATOR_CAST' &&
    WIDENINGS.includes(`${expression.child?.return_type?.id} ${expression.return_type?.id}`);
  return isWidening ? expression.child : expression;
}

/** A column, or `coalesce` of one and a date or time that is written out. */
function bound(expression: PlanExpression | undefined): {
  position: number | undefined;
  whenNull?: string | undefined;
} {
  const inner = unwidened(expression);
  const [column, fallback, more] = inner?.type === 'OPERATOR_COALESCE' ? (inner.children ?? []) : [];
  if (!column) return { position: positionOf(inner) };
  const cast = unwidened(fallback);
  const text = cast?.type === 'OPERATOR_CAST' ? cast.child?.value?.value : undefined;
  const isTime =
    typeof text === 'string' &&
    (cast?.return_type?.id === 'TIMESTAMP' || (cast?.return_type?.id === 'DATE' && text.length === 10));
  return isTime && !more ? { position: positionOf(unwidened(column)), whenNull: text } : { position: undefined };
}

function compare(
  own: PlanExpression | undefined,
  operator: string | undefined,
  other: PlanExpression | undefined,
): Comparison | undefined {
  const [position, { position: otherPosition, whenNull }] = [positionOf(unwidened(own)), bound(other)];
  if (position === undefined || otherPosition === undefined || operator === undefined) return undefined;
  return {
    own: position,
    operator,
    other: otherPosition,
    whenNull,
    isPlain: own?.type === 'BOUND_REF' && other?.type === 'BOUND_REF',
  };
}

const conjunctsOf = (condition: PlanExpression): PlanExpression[] =>
  condition.type === 'CONJUNCTION_AND' ? (condition.children ?? []).flatMap(conjunctsOf) : [condition];

/** One part of a condition whose positions count through both sides, as `t < upto` or `upto is null or t < upto`. */
function compareAcross(part: PlanExpression, isOwn: (position: number) => boolean): Comparison | undefined {
  if (part.type === 'CONJUNCTION_OR' && part.children?.length === 2) {
    const test = part.children.find(({ type }) => type === 'OPERATOR_IS_NULL');
    const found = test && compareAcross(part.children.find((child) => child !== test) as PlanExpression, isOwn);
    return found && !found.whenNull && found.other === positionOf(test?.children?.[0])
      ? { ...found, whenNull: true }
      : undefined;
  }
  const [forward, backward] = OPERATORS[part.type] ?? [];
  return [compare(part.left, forward, part.right), compare(part.right, backward, part.left)].find(
    (found) => found && isOwn(found.own) && !isOwn(found.other),
  );
}

/** A join's conditions as `side` sees them. Each position counts within its own side. */
export function joinConditions(join: PlanNode, side: number, leftWidth: number): JoinConditions {
  const [comparisons, ownReads, otherReads]: [Comparison[], number[], number[]] = [[], [], []];
  for (const { left, right, comparison } of join.conditions ?? []) {
    const [own, other] = side === 0 ? [left, right] : [right, left];
    const found = compare(own, OPERATORS[comparison]?.[side], other);
    ownReads.push(...positionsIn(own));
    if (found) comparisons.push(found);
    else otherReads.push(...positionsIn(other));
  }
  const isOwn = (position: number): boolean => position < leftWidth === (side === 0);
  const within = (position: number): number => (position < leftWidth ? position : position - leftWidth);
  for (const part of join.condition ? conjunctsOf(join.condition) : []) {
    const found = compareAcross(part, isOwn);
    ownReads.push(...positionsIn(part).filter(isOwn).map(within));
    if (found) comparisons.push({ ...found, own: within(found.own), other: within(found.other) });
    else
      otherReads.push(
        ...positionsIn(part)
          .filter((position) => !isOwn(position))
          .map(within),
      );
  }
  return { comparisons, ownReads, otherReads };
}
