// Follows a value down a plan to the inputs from whose rows it is computed.
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import type { PlanNode } from '../analysis/bound-plan';
import {
  childOf,
  isJoin,
  isLateral,
  isOptionalSide,
  kindOf,
  LEFT,
  type PlanColumns,
  RIGHT,
} from '../analysis/plan-columns';
import { exactTermOf, fill, holesOf, keepsNull, onlyHoleOf, shifted, type Term, termOf } from '../analysis/terms';
import type { Origin, RowValue } from './proof';

/** Operators whose output starts with their input's columns, untouched. */
const PASSES_COLUMNS_ON = /^(?:FILTER|DISTINCT|ORDER_BY|WINDOW|UNNEST)$/;

export function valueInScan({ names, column_indexes: read }: PlanNode, term: Term): RowValue | undefined {
  const nameAt = (position: number): string | undefined => names?.[read?.[position]?.index ?? -1];
  const position = onlyHoleOf(term);
  if (position !== undefined) return nameAt(position);
  const sql = fill(term, (each) => {
    const name = nameAt(each);
    return name && duckdbDialect.identifier(name);
  });
  return sql === undefined ? undefined : { sql };
}

/**
 * Where a value of an operator's rows comes from. A union gives one origin for each branch. With `skipsNulls`, the rows
 * in which the value is null are of no interest, so it may come from the optional side of a join.
 */
export function originsOf(columns: PlanColumns, top: PlanNode, value: Term, skipsNulls: boolean): Origin[] | undefined {
  function trace(given: PlanNode, term: Term | undefined, path: string): Origin[] | undefined {
    if (term === undefined) return undefined;
    const node = columns.resolve(given);
    const kind = kindOf(node);
    const below = (inner: Term | undefined, index = 0): Origin[] | undefined =>
      trace(childOf(node, index), inner, `${path}/${index}`);
    const liesInFirstInput = (): boolean => holesOf(term).every((position) => position < columns.width(childOf(node)));

    if (kind === 'GET') {
      const relation = node.function_data?.table;
      const found = valueInScan(node, term);
      return relation && found ? [{ relation, value: found, path }] : undefined;
    }
    if (kind === 'PROJECTION') return below(fill(term, (position) => termOf(node.expressions?.[position])));
    if (kind === 'AGGREGATE_AND_GROUP_BY') {
      // With several grouping sets, a column is null in the sets that lack it. With no groups, a row comes from nothing.
      if ((node.grouping_sets?.length ?? 0) > 1 || !node.groups?.length) return undefined;
      return below(fill(term, (position) => exactTermOf(node.groups?.[position])));
    }
    if (kind === 'UNION') {
      const branches = node.children.map((_, index) => below(term, index));
      return branches.every((origins) => origins !== undefined) ? branches.flat() : undefined;
    }
    if (!isJoin(node)) return PASSES_COLUMNS_ON.test(kind) && liesInFirstInput() ? below(term) : undefined;

    const side = liesInFirstInput() ? LEFT : RIGHT;
    if (isOptionalSide(node, side) && !(skipsNulls && holesOf(term).length > 0 && keepsNull(term))) return undefined;
    if (node.join_type?.startsWith('RIGHT_')) return undefined;
    if (side === LEFT) return below(term);
    const leftWidth = columns.width(childOf(node));
    const liesRight = holesOf(term).every((position) => position >= leftWidth);
    return liesRight && node.join_type !== 'MARK' && !isLateral(node)
      ? below(shifted(term, -leftWidth), RIGHT)
      : undefined;
  }
  return trace(top, value, '');
}
