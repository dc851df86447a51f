// Finds the rows that a correlated subquery, such as an `exists`, picks by comparing them with the outer row.
import type { PlanNode } from '../analysis/bound-plan';
import { childOf, kindOf, LEFT, type PlanColumns, RIGHT } from '../analysis/plan-columns';
import { fill, termOf } from '../analysis/terms';
import { type Comparison, comparisonsAcross, factsOf } from './join-conditions';

export interface Correlation {
  /** What the subquery's `from` gives. */
  readonly rows: PlanNode;
  readonly comparisons: readonly Comparison[];
  /** The scans in the rest of the subquery. */
  readonly otherScans: readonly PlanNode[];
}

/** Below these, the outer row could be that of another subquery. */
const OWN_SCOPE = /^(?:DELIM_JOIN|MATERIALIZED_CTE|RECURSIVE_CTE)$/;

/** DuckDB plans the `where` as a filter over the product of the subquery's rows and the outer values. */
export function correlationOf(columns: PlanColumns, join: PlanNode): Correlation | undefined {
  const outer = join.duplicate_eliminated_columns ?? [];
  function search(node: PlanNode): Correlation | undefined {
    if (OWN_SCOPE.test(kindOf(node))) return undefined;
    const [rows, values] = node.children[0]?.children ?? [];
    const isFilteredProduct = kindOf(node) === 'FILTER' && kindOf(childOf(node)) === 'CROSS_PRODUCT';
    if (
      isFilteredProduct &&
      rows &&
      values?.type === 'LOGICAL_DELIM_GET' &&
      values.chunk_types?.length === outer.length
    ) {
      const comparisons = comparisonsAcross(factsOf(node), RIGHT, columns.width(childOf(childOf(node), LEFT))).flatMap(
        (comparison) => {
          const sliced = fill(comparison.sliced, (position) => termOf(outer[position]));
          return sliced === undefined ? [] : [{ ...comparison, sliced }];
        },
      );
      return { rows, comparisons, otherScans: [] };
    }
    for (const child of node.children) {
      const found = search(child);
      if (!found) continue;
      const beside = node.children.filter((each) => each !== child).flatMap((each) => columns.scans(each));
      return { ...found, otherScans: [...found.otherScans, ...beside] };
    }
    return undefined;
  }
  return search(childOf(join, RIGHT));
}
