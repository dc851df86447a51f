// Reads a join's conditions as comparisons of a value of the sliced side with a value of the other side.
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import { type JoinSide, LEFT, oppositeOf, positionOf, positionsIn, positionsOnSide } from '../analysis/plan-columns';
import { exactTermOf, holesOf, shifted, type Term } from '../analysis/terms';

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

/** `<value of the sliced side> <operator> <value of the other side>`. */
export interface Comparison {
  readonly sliced: Term;
  /** As in SQL, or `in`: an equality in which a null on either side has a say in the answer too. */
  readonly operator: string;
  readonly other: Term;
  /** Whether both are compared in the type that they have. */
  readonly hasNoCast: boolean;
  /** What a null in the other value counts as: a constant's text, or `true` if a null always matches. */
  readonly whenNull?: string | true | undefined;
}

/** What a filter above an operator demands of its rows. */
export interface Facts {
  /** Each in both of its readings, since it is not yet known which side is sliced. */
  readonly comparisons: readonly Comparison[];
  /** The positions of the columns that must be true. */
  readonly trueColumns: readonly number[];
}

export const NO_FACTS: Facts = { comparisons: [], trueColumns: [] };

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

export function withoutWidening(expression: PlanExpression | undefined): PlanExpression | undefined {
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

/** Reads a value, and takes `coalesce(value, <a constant date or time>)` apart, which any engine can then compare. */
function otherOperandOf(expression: PlanExpression | undefined): { other: Term | undefined; whenNull?: string } {
  const operand = withoutWidening(expression);
  const [value, fallback, ...more] = operand?.type === 'OPERATOR_COALESCE' ? (operand.children ?? []) : [];
  const whenNull = timeConstantOf(fallback);
  if (whenNull === undefined || more.length > 0) return { other: exactTermOf(operand) };
  return { other: exactTermOf(withoutWidening(value)), whenNull };
}

function asComparison(
  first: PlanExpression | undefined,
  operator: string | undefined,
  second: PlanExpression | undefined,
): Comparison[] {
  const sliced = exactTermOf(withoutWidening(first));
  const { other, whenNull } = otherOperandOf(second);
  if (sliced === undefined || other === undefined || operator === undefined) return [];
  if (holesOf(sliced).length === 0 || holesOf(other).length === 0) return [];
  const hasNoCast = first === withoutWidening(first) && second === withoutWidening(second);
  return [{ sliced, operator, other, whenNull, hasNoCast }];
}

/** The terms that `and` joins. */
function termsOf(condition: PlanExpression): PlanExpression[] {
  return condition.type === 'CONJUNCTION_AND' ? (condition.children ?? []).flatMap(termsOf) : [condition];
}

/** Reads `time < valid_to`, or `valid_to is null or time < valid_to`, with each operand in turn as the sliced one. */
function readingsOf(term: PlanExpression): Comparison[] {
  if (term.type === 'CONJUNCTION_OR' && term.children?.length === 2) {
    const nullTest = term.children.find(({ type }) => type === 'OPERATOR_IS_NULL');
    const alternative = term.children.find((child) => child !== nullTest);
    if (!nullTest || !alternative) return [];
    return readingsOf(alternative)
      .filter(({ other, whenNull }) => !whenNull && other === exactTermOf(nullTest.children?.[0]))
      .map((comparison) => ({ ...comparison, whenNull: true }));
  }
  const operator = OPERATORS[term.type];
  return [
    ...asComparison(term.left, operator?.asIs, term.right),
    ...asComparison(term.right, operator?.swapped, term.left),
  ];
}

/** What a filter demands, with what those `above` it do. */
export function factsOf({ expressions = [] }: PlanNode, above = NO_FACTS): Facts {
  const terms = expressions.flatMap(termsOf);
  return {
    comparisons: [...above.comparisons, ...terms.flatMap(readingsOf)],
    trueColumns: [...above.trueColumns, ...terms.flatMap((term) => positionOf(term) ?? [])],
  };
}

/** The comparisons whose operands lie on these sides of a join, with each position counted within its side. */
function between(
  comparisons: readonly Comparison[],
  first: JoinSide,
  second: JoinSide,
  leftWidth: number,
): Comparison[] {
  const liesOn = (term: Term, side: JoinSide): boolean =>
    holesOf(term).every((position) => (side === LEFT ? position < leftWidth : position >= leftWidth));
  const within = (term: Term, side: JoinSide): Term => (side === LEFT ? term : shifted(term, -leftWidth));
  return comparisons
    .filter(({ sliced, other }) => liesOn(sliced, first) && liesOn(other, second))
    .map((each) => ({ ...each, sliced: within(each.sliced, first), other: within(each.other, second) }));
}

export function comparisonsAcross(
  facts: Pick<Facts, 'comparisons'>,
  slicedSide: JoinSide,
  leftWidth: number,
): Comparison[] {
  return between(facts.comparisons, slicedSide, oppositeOf(slicedSide), leftWidth);
}

export function factsOnSide({ comparisons, trueColumns }: Facts, side: JoinSide, leftWidth: number): Facts {
  return {
    comparisons: between(comparisons, side, side, leftWidth),
    trueColumns: positionsOnSide(trueColumns, side, leftWidth),
  };
}

export function isInner({ join_type: type = 'INNER' }: PlanNode): boolean {
  return type === 'INNER';
}

export function joinConditions(join: PlanNode, slicedSide: JoinSide, leftWidth: number, facts: Facts): JoinConditions {
  const comparisons: Comparison[] = [];
  const slicedReads = positionsIn(join.duplicate_eliminated_columns ?? []);
  const otherReads: number[] = [];
  // A mark join is an `in`. Unless a filter keeps only the rows for which it is true, null and false differ.
  const heedsNulls = join.join_type === 'MARK' && !facts.trueColumns.includes(leftWidth);

  // A comparison join has a list of conditions, each with one operand from each side.
  for (const { left, right, comparison: type } of join.conditions ?? []) {
    const sliced = slicedSide === LEFT ? left : right;
    const other = slicedSide === LEFT ? right : left;
    const operator = slicedSide === LEFT ? OPERATORS[type]?.asIs : OPERATORS[type]?.swapped;
    const [comparison] = asComparison(sliced, operator, other);
    slicedReads.push(...positionsIn(sliced));
    if (comparison && !heedsNulls) comparisons.push(comparison);
    else otherReads.push(...positionsIn(other));
    if (heedsNulls && comparison && isEquality(comparison) && join.conditions?.length === 1)
      comparisons.push({ ...comparison, operator: 'in' });
  }

  // Any other join has one condition over the columns of both sides.
  for (const term of join.condition ? termsOf(join.condition) : []) {
    const [comparison] = comparisonsAcross({ comparisons: readingsOf(term) }, slicedSide, leftWidth);
    slicedReads.push(...positionsOnSide(positionsIn(term), slicedSide, leftWidth));
    if (comparison && !heedsNulls) comparisons.push(comparison);
    else otherReads.push(...positionsOnSide(positionsIn(term), oppositeOf(slicedSide), leftWidth));
  }

  // Over an inner join, as in `from a, b`, a condition in `where` is as good as one in `on`.
  if (isInner(join)) comparisons.push(...comparisonsAcross(facts, slicedSide, leftWidth));
  return { comparisons, slicedReads, otherReads };
}
