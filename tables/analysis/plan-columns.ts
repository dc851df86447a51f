// How columns flow through a plan. An expression names a column by its position among its operator's inputs.
import { partsOf, type PlanExpression, type PlanNode } from './bound-plan';

/** One column of one source, table or set of versions. */
export interface Origin {
  readonly relation: string;
  readonly column: string;
}

export const kindOf = ({ type }: PlanNode): string => type.replace('LOGICAL_', '');
export const isJoin = (node: PlanNode): boolean =>
  /^(?:(?:COMPARISON|ANY|DELIM|ASOF)_JOIN|CROSS_PRODUCT)$/.test(kindOf(node));
export const childOf = (node: PlanNode, index = 0): PlanNode => node.children[index] as PlanNode;
export const positionOf = (expression: PlanExpression | undefined): number | undefined =>
  expression?.type === 'BOUND_REF' ? expression.index : undefined;

/** Whether a side of a join can be filled with nulls, or has no part in its output. */
export function isOptionalSide({ join_type: kind = 'INNER' }: PlanNode, side: number): boolean {
  return kind !== 'INNER' && (kind === 'FULL' || kind === 'OUTER' || kind.startsWith('RIGHT') === (side === 0));
}

/** The positions that some expressions read. A lambda's body counts its own way, which can only add to these. */
export function positionsIn(expressions: object): number[] {
  return [...partsOf(expressions)].flatMap((part) => positionOf(part as PlanExpression) ?? []);
}

export function scannedColumns({ names = [], column_indexes: read = [] }: PlanNode): string[] {
  return read.flatMap(({ index }) => names[index] ?? []);
}

export class PlanColumns {
  private readonly definitions = new Map<number | undefined, PlanNode>();

  constructor(plan: PlanNode) {
    for (const part of partsOf(plan) as Iterable<PlanNode>)
      if (kindOf(part) === 'MATERIALIZED_CTE') this.definitions.set(part.table_index, childOf(part));
  }

  /** The operator itself, past `with` and the names that it gives. */
  resolve(node: PlanNode): PlanNode {
    if (kindOf(node) === 'MATERIALIZED_CTE') return this.resolve(childOf(node, 1));
    const definition = kindOf(node) === 'CTE_REF' ? this.definitions.get(node.cte_index) : undefined;
    return definition ? this.resolve(definition) : node;
  }

  /** The number of columns that an operator gives. NaN where that is not known. */
  width(given: PlanNode): number {
    const node = this.resolve(given);
    const kind = kindOf(node);
    const own = node.expressions?.length ?? 0;
    if (isJoin(node)) {
      const [left, right] = [this.width(childOf(node)), this.width(childOf(node, 1))];
      const widths: Record<string, number> = {
        SEMI: left,
        ANTI: left,
        MARK: left + 1,
        RIGHT_SEMI: NaN,
        RIGHT_ANTI: NaN,
      };
      return widths[node.join_type ?? ''] ?? left + right;
    }
    if (kind === 'GET') return node.children.length > 0 ? NaN : Math.max(1, node.column_indexes?.length ?? 0);
    if (kind === 'PROJECTION') return own;
    if (kind === 'AGGREGATE_AND_GROUP_BY')
      return (node.groups?.length ?? 0) + own + (node.grouping_functions?.length ?? 0);
    if (kind === 'WINDOW' || kind === 'UNNEST') return this.width(childOf(node)) + own;
    return /^(?:FILTER|DISTINCT|ORDER_BY|LIMIT|UNION|EXCEPT|INTERSECT)$/.test(kind) ? this.width(childOf(node)) : NaN;
  }

  /** Where an output column's values come from, if they pass untouched. */
  trace(given: PlanNode, position: number | undefined): Origin[] | undefined {
    const node = this.resolve(given);
    const kind = kindOf(node);
    if (position === undefined) return undefined;
    if (kind === 'GET') {
      const [relation, column] = [
        node.function_data?.table,
        node.names?.[node.column_indexes?.[position]?.index ?? -1],
      ];
      return relation && column ? [{ relation, column }] : undefined;
    }
    if (kind === 'PROJECTION') return this.trace(childOf(node), positionOf(node.expressions?.[position]));
    if (kind === 'AGGREGATE_AND_GROUP_BY')
      return (node.grouping_sets?.length ?? 0) > 1
        ? undefined
        : this.trace(childOf(node), positionOf(node.groups?.[position]));
    if (kind === 'UNION') {
      const branches = node.children.map((child) => this.trace(child, position));
      return branches.every((origins) => origins !== undefined) ? branches.flat() : undefined;
    }
    if (!isJoin(node) && !/^(?:FILTER|DISTINCT|ORDER_BY|WINDOW|UNNEST)$/.test(kind)) return undefined;
    const left = this.width(childOf(node));
    if (position < left) return isOptionalSide(node, 0) ? undefined : this.trace(childOf(node), position);
    return isJoin(node) && position >= left && !isOptionalSide(node, 1)
      ? this.trace(childOf(node, 1), position - left)
      : undefined;
  }

  /** Every scan of an input below an operator. */
  scans(given: PlanNode): PlanNode[] {
    const node = this.resolve(given);
    return [
      ...(node.function_data?.table === undefined ? [] : [node]),
      ...node.children.flatMap((child) => this.scans(child)),
    ];
  }
}
