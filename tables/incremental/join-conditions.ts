// Reads a join's conditions as comparisons of a column of the sliced side with a column of the other side.
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import {
  type JoinSide,
  LEFT,
  oppositeOf,
  positionOf,
  positionsIn,
  positionsOnSide,
  positionWithinSide,
  sideOf,
} from '../analysis/plan-columns';

/** Each of DuckDB's comparisons in SQL: as it is, and with its operands swapped. */
const OPERATORS: Readonly<Record<string, { readonly asIs: string; readonly swapped: string }>> = {
  COMPARE_EQUAL: { asIs: '=', swapped: '=' },
  COMPARE_NOT_DISTINCT_FROM: { asIs: 'is not distinct from', swapped: 'is not distinct from' },
  COMPARE_LESSTHAN: { asIs: '<', swapped: '>' },
  COMPARE_LESSTHANOREQUALTO: { asIs: '<=', swapped: '>=' },
  COMPARE_GREATERTHAN: { asIs: '>', swapped: '<' },
  COMPARE_GREATERTHANOREQUALTO: { asIs: '>=', swapped: '<=' },
};

/** Casts that keep every value, and that a comparison would make by itself. */
const WIDENING_CASTS = ['INTEGER to BIGINT', 'DATE to TIMESTAMP'];

/** `<column of the sliced side> <operator> <column of the other side>`. */
export interface Comparison {
  readonly slicedPosition: number;
  readonly operator: string;
  readonly otherPosition: number;
  readonly hasNoCast: boolean;
  /** What a null in the other column counts as: a constant's text, or `true` if a null always matches. */
  readonly whenNull?: string | true | undefined;
}

/** Each position counts within its own side. */
export interface JoinConditions {
  readonly comparisons: readonly Comparison[];
  /** The columns of the sliced side that any condition reads, or that a lateral join hands to its other side. */
  readonly slicedReads: readonly number[];
  /** The columns of the other side that are read by conditions which are not among `comparisons`. */
  readonly otherReads: readonly number[];
}

export function isEquality({ operator, whenNull }: Comparison): boolean {
  return (operator === '=' || operator === 'is not distinct from') && whenNull === undefined;
}

function withoutWidening(expression: PlanExpression | undefined): PlanExpression | undefined {
  if (expression?.type !== 'OPERATOR_CAST') return expression;
  const cast = `${expression.child?.return_type?.id} to ${expression.return_type?.id}`;
  return WIDENING_CASTS.includes(cast) ? expression.child : expression;
}

/** The text of a constant such as `date '9999-12-31'`. */
function timeConstantOf(expression: PlanExpression | undefined): string | undefined {
  const cast = withoutWidening(expression);
  if (cast?.type !== 'OPERATOR_CAST') return undefined;
  const text = cast.child?.value?.value;
  if (typeof text !== 'string') return undefined;
  const type = cast.return_type?.id;
  const isPlainDate = type === 'DATE' && text.length === 'yyyy-mm-dd'.length;
  return type === 'TIMESTAMP' || isPlainDate ? text : undefined;
}

/** Reads a column, or `coalesce(column, <a constant date or time>)`. */
function otherOperandOf(expression: PlanExpression | undefined): { position: number; whenNull?: string } | undefined {
  const operand = withoutWidening(expression);
  if (operand?.type !== 'OPERATOR_COALESCE') {
    const position = positionOf(operand);
    return position === undefined ? undefined : { position };
  }
  const [column, fallback, ...more] = operand.children ?? [];
  const position = positionOf(withoutWidening(column));
  const whenNull = timeConstantOf(fallback);
  return position === undefined || whenNull === undefined || more.length > 0 ? undefined : { position, whenNull };
}

function asComparison(
  sliced: PlanExpression | undefined,
  operator: string | undefined,
  other: PlanExpression | undefined,
): Comparison | undefined {
  const slicedPosition = positionOf(withoutWidening(sliced));
  const otherOperand = otherOperandOf(other);
  if (slicedPosition === undefined || otherOperand === undefined || operator === undefined) return undefined;
  return {
    slicedPosition,
    operator,
    otherPosition: otherOperand.position,
    whenNull: otherOperand.whenNull,
    hasNoCast: sliced?.type === 'BOUND_REF' && other?.type === 'BOUND_REF',
  };
}

/** The terms that `and` joins. */
function termsOf(condition: PlanExpression): PlanExpression[] {
  return condition.type === 'CONJUNCTION_AND' ? (condition.children ?? []).flatMap(termsOf) : [condition];
}

/** Reads `time < valid_to`, or `valid_to is null or time < valid_to`. Its positions count through both sides. */
function termAsComparison(term: PlanExpression, isSliced: (position: number) => boolean): Comparison | undefined {
  if (term.type === 'CONJUNCTION_OR' && term.children?.length === 2) {
    const nullTest = term.children.find(({ type }) => type === 'OPERATOR_IS_NULL');
    const alternative = term.children.find((child) => child !== nullTest);
    if (!nullTest || !alternative) return undefined;
    const comparison = termAsComparison(alternative, isSliced);
    if (!comparison || comparison.whenNull) return undefined;
    const testsSameColumn = comparison.otherPosition === positionOf(nullTest.children?.[0]);
    return testsSameColumn ? { ...comparison, whenNull: true } : undefined;
  }
  const operator = OPERATORS[term.type];
  const readings = [
    asComparison(term.left, operator?.asIs, term.right),
    asComparison(term.right, operator?.swapped, term.left),
  ];
  return readings.find((each) => each && isSliced(each.slicedPosition) && !isSliced(each.otherPosition));
}

export function joinConditions(join: PlanNode, slicedSide: JoinSide, leftWidth: number): JoinConditions {
  const comparisons: Comparison[] = [];
  const slicedReads = positionsIn(join.duplicate_eliminated_columns ?? []);
  const otherReads: number[] = [];

  // A comparison join has a list of conditions, each with one operand from each side.
  for (const { left, right, comparison: type } of join.conditions ?? []) {
    const sliced = slicedSide === LEFT ? left : right;
    const other = slicedSide === LEFT ? right : left;
    const operator = slicedSide === LEFT ? OPERATORS[type]?.asIs : OPERATORS[type]?.swapped;
    const comparison = asComparison(sliced, operator, other);
    slicedReads.push(...positionsIn(sliced));
    if (comparison) comparisons.push(comparison);
    else otherReads.push(...positionsIn(other));
  }

  // Any other join has one condition over the columns of both sides.
  const isSliced = (position: number): boolean => sideOf(position, leftWidth) === slicedSide;
  for (const term of join.condition ? termsOf(join.condition) : []) {
    const comparison = termAsComparison(term, isSliced);
    slicedReads.push(...positionsOnSide(positionsIn(term), slicedSide, leftWidth));
    if (comparison)
      comparisons.push({
        ...comparison,
        slicedPosition: positionWithinSide(comparison.slicedPosition, leftWidth),
        otherPosition: positionWithinSide(comparison.otherPosition, leftWidth),
      });
    else otherReads.push(...positionsOnSide(positionsIn(term), oppositeOf(slicedSide), leftWidth));
  }
  return { comparisons, slicedReads, otherReads };
}
