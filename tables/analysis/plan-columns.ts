// How columns flow through a plan. An expression names a column by its position among its operator's inputs.
import { partsOf, type PlanExpression, type PlanNode } from './bound-plan';

/** The sides of a join, as indexes of its children. Its output has the left side's columns, then the right side's. */
export const LEFT = 0;
export const RIGHT = 1;
export type JoinSide = typeof LEFT | typeof RIGHT;

const JOINS = /^(?:(?:COMPARISON|ANY|DELIM|ASOF)_JOIN|CROSS_PRODUCT)$/;
/** Operators that give as many columns as their first input has. */
const KEEPS_WIDTH = /^(?:FILTER|DISTINCT|ORDER_BY|LIMIT|UNION|EXCEPT|INTERSECT)$/;

export function kindOf({ type }: PlanNode): string {
  return type.replace('LOGICAL_', '');
}

export function isJoin(node: PlanNode): boolean {
  return JOINS.test(kindOf(node));
}

export function isLateral(join: PlanNode): boolean {
  return kindOf(join) === 'DELIM_JOIN';
}

export function childOf(node: PlanNode, index = 0): PlanNode {
  return node.children[index] as PlanNode;
}

/** The position of the column, if the expression is nothing but a column. */
export function positionOf(expression: PlanExpression | undefined): number | undefined {
  return expression?.type === 'BOUND_REF' ? expression.index : undefined;
}

export function oppositeOf(side: JoinSide): JoinSide {
  return side === LEFT ? RIGHT : LEFT;
}

function sideOf(position: number, leftWidth: number): JoinSide {
  return position < leftWidth ? LEFT : RIGHT;
}

function positionWithinSide(position: number, leftWidth: number): number {
  return position < leftWidth ? position : position - leftWidth;
}

/** Those of a join's positions that lie on one side, counted within that side. */
export function positionsOnSide(positions: readonly number[], side: JoinSide, leftWidth: number): number[] {
  return positions
    .filter((position) => sideOf(position, leftWidth) === side)
    .map((position) => positionWithinSide(position, leftWidth));
}

/** Whether a side of a join can be filled with nulls, or has no part in its output. */
export function isOptionalSide({ join_type: type = 'INNER' }: PlanNode, side: JoinSide): boolean {
  if (type === 'INNER') return false;
  if (type === 'FULL' || type === 'OUTER') return true;
  const preservedSide = type.startsWith('RIGHT') ? RIGHT : LEFT;
  return side !== preservedSide;
}

/** The positions that some expressions read. A lambda numbers its own parameters too, so this may give too many. */
export function positionsIn(expressions: object): number[] {
  return [...partsOf(expressions)].flatMap((part) => positionOf(part as PlanExpression) ?? []);
}

export function scannedColumns({ names = [], column_indexes: read = [] }: PlanNode): string[] {
  return read.flatMap(({ index }) => names[index] ?? []);
}

export class PlanColumns {
  /** The queries that `with` names, by DuckDB's number for each. */
  private readonly namedQueries = new Map<number | undefined, PlanNode>();

  constructor(plan: PlanNode) {
    for (const part of partsOf(plan) as Iterable<PlanNode>)
      if (kindOf(part) === 'MATERIALIZED_CTE') this.namedQueries.set(part.table_index, childOf(part));
  }

  /** The operator that gives the rows: the main query of a `with`, or the query that a name stands for. */
  resolve(node: PlanNode): PlanNode {
    if (kindOf(node) === 'MATERIALIZED_CTE') return this.resolve(childOf(node, 1));
    const named = kindOf(node) === 'CTE_REF' ? this.namedQueries.get(node.cte_index) : undefined;
    return named ? this.resolve(named) : node;
  }

  /** The number of columns that an operator gives. NaN where that is not known, so that every comparison fails. */
  width(given: PlanNode): number {
    const node = this.resolve(given);
    const kind = kindOf(node);
    const expressions = node.expressions?.length ?? 0;
    if (isJoin(node)) return this.widthOfJoin(node);
    if (kind === 'GET') return node.children.length > 0 ? NaN : Math.max(1, node.column_indexes?.length ?? 0);
    if (kind === 'PROJECTION') return expressions;
    if (kind === 'AGGREGATE_AND_GROUP_BY')
      return (node.groups?.length ?? 0) + expressions + (node.grouping_functions?.length ?? 0);
    if (kind === 'WINDOW' || kind === 'UNNEST') return this.width(childOf(node)) + expressions;
    return KEEPS_WIDTH.test(kind) ? this.width(childOf(node)) : NaN;
  }

  private widthOfJoin(join: PlanNode): number {
    const left = this.width(childOf(join, LEFT));
    switch (join.join_type) {
      case 'SEMI':
      case 'ANTI':
        return left;
      case 'MARK':
        return left + 1;
      case 'RIGHT_SEMI':
      case 'RIGHT_ANTI':
        return NaN;
      default:
        return left + this.width(childOf(join, RIGHT));
    }
  }

  /** Every scan of an input below an operator. */
  scans(given: PlanNode): PlanNode[] {
    const node = this.resolve(given);
    const below = node.children.flatMap((child) => this.scans(child));
    return node.function_data?.table === undefined ? below : [node, ...below];
  }
}
