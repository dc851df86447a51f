// How far along a partition column a window reads.
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import { childOf, kindOf, type PlanColumns } from '../analysis/plan-columns';
import { exactTermOf, rewritten, type Term } from '../analysis/terms';
import { withoutWidening } from './join-conditions';
import { type Frame, Unprovable } from './proof';

/** In the window's own order. Null is no limit. */
type Extent = readonly [back: number | null, ahead: number | null];

const DAYS_AT_MOST: Readonly<Record<string, number>> = { day: 1, week: 7, month: 31, year: 366 };
const ORDERS: Readonly<Record<string, Frame['order']>> = {
  DATE: 'date',
  TIMESTAMP: 'date',
  INTEGER: 'int',
  BIGINT: 'int',
  VARCHAR: 'string',
};
/** What may stand around the window's order in a partition column, since it never turns that order round. */
const KEEPS_ORDER =
  /^(?:\(cast\(|\("date_trunc"\(\(cast\('\w+' as VARCHAR\)\), )+@(?: as (?:DATE|TIMESTAMP)\)\)|\)\))+$/;
const GIVES_A_ROW_FOR_ANY = /^(?:PROJECTION|AGGREGATE_AND_GROUP_BY|WINDOW|ORDER_BY|DISTINCT)$/;

/** A constant that is whole and not negative, or the most days that a constant interval can have. */
function amountOf(expression: PlanExpression | undefined): number | undefined {
  if (!expression) return undefined;
  const { type, name = '', child, children, value } = expression;
  if (type === 'OPERATOR_CAST' || name === 'trunc') return amountOf(child ?? children?.[0]);
  const daysInUnit = DAYS_AT_MOST[/^to_(\w+)s$/.exec(name)?.[1] ?? ''];
  const count = daysInUnit && amountOf(children?.[0]);
  if (daysInUnit) return count && count * daysInUnit;
  if (!/^(?:INTEGER|BIGINT|VARCHAR)$/.test(value?.type?.id ?? '')) return undefined;
  const [, digits, unit = 'day'] = /^(\d+)(?: (day|week|month|year)s?)?$/.exec(String(value?.value)) ?? [];
  return digits === undefined ? undefined : Number(digits) * (DAYS_AT_MOST[unit] ?? 1);
}

/** How far one end of a frame lies outwards from the current row. Undefined if it could lie on either side. */
function distanceOf(bound: string, offset: PlanExpression | undefined, outwards: string): number | null | undefined {
  if (bound.startsWith('UNBOUNDED')) return null;
  if (bound.startsWith('CURRENT_ROW')) return 0;
  // The end of a range is planned as the current value, plus or minus the offset.
  const amount = amountOf(bound.endsWith('RANGE') ? withoutWidening(offset)?.children?.[1] : offset);
  if (amount === undefined) return undefined;
  return bound.includes(outwards) ? amount : 0;
}

function extentOf(window: PlanExpression): Extent | undefined {
  const { type, start = '', end = '' } = window;
  if (/^WINDOW_(?:AGGREGATE|(?:FIRST|LAST|NTH)_VALUE)$/.test(type)) {
    const back = distanceOf(start, window.start_expr, 'PRECEDING');
    const ahead = distanceOf(end, window.end_expr, 'FOLLOWING');
    return [back ?? null, ahead ?? null].some((each) => each !== null) && back !== undefined && ahead !== undefined
      ? [back, ahead]
      : undefined;
  }
  if (window.arg_orders?.length) return undefined;
  if (/^WINDOW_(?:ROW_NUMBER|RANK|RANK_DENSE)$/.test(type)) return [null, 0];
  const offset = window.offset_expr ? amountOf(window.offset_expr) : 1;
  if (offset === undefined || !/^WINDOW_(?:LAG|LEAD)$/.test(type)) return undefined;
  const distance = window.ignore_nulls ? null : offset;
  return type === 'WINDOW_LAG' ? [distance, 0] : [0, distance];
}

/** Whether each slice of the input is sure to give a row, so that some rows span at most as many slices. */
function dropsNoSlice(columns: PlanColumns, given: PlanNode): boolean {
  const node = columns.resolve(given);
  if (kindOf(node) === 'GET') return true;
  return (GIVES_A_ROW_FOR_ANY.test(kindOf(node)) || node.join_type === 'LEFT') && dropsNoSlice(columns, childOf(node));
}

export function windowRefusal({ name, type }: PlanExpression, why: string): Unprovable {
  return new Unprovable(
    `the window ${name ?? type.replace('WINDOW_', '').toLowerCase()}() over (...), which ${why}. Add the partition columns to its "partition by", or move it to a table that is not incremental`,
  );
}

/** The frame of a window over `input`. Undefined if it stays within a slice. Throws if it may read any slice. */
export function frameOf(
  columns: PlanColumns,
  input: PlanNode,
  window: PlanExpression,
  by: readonly Term[],
): Frame | undefined {
  const keys = (window.partitions ?? []).flatMap((key) => exactTermOf(key) ?? []).map((key) => [key, ''] as const);
  if (by.every((term) => rewritten(term, keys) !== undefined)) return undefined;

  const [first] = window.orders ?? [];
  const ordered = withoutWidening(first?.expression);
  const orderTerm = exactTermOf(ordered) ?? '';
  const order = ORDERS[ordered?.return_type?.id ?? ''];
  const column = by.findIndex(
    (term) => term === orderTerm || (order === 'date' && KEEPS_ORDER.test(rewritten(term, [[orderTerm, '@']]) ?? '')),
  );
  if (!first || !order || column < 0)
    throw windowRefusal(window, 'crosses slices and is not ordered by a partition column');
  const extent = extentOf(window);
  if (!extent) throw windowRefusal(window, 'may read every slice');

  const bounds = /LAG|LEAD/.test(window.type) ? ['EXPR_ROWS'] : [window.start, window.end];
  const offsets = bounds.filter((bound) => bound?.startsWith('EXPR'));
  const isRange = by[column] === orderTerm && offsets.every((bound) => bound?.endsWith('RANGE'));
  const countsSlices =
    offsets.every((bound) => bound?.endsWith('ROWS')) &&
    by.length === 1 &&
    !window.partitions?.length &&
    dropsNoSlice(columns, input);
  const unit = isRange && offsets.length > 0 ? 'values' : 'slices';
  const [back = null, ahead = null] = extent.map((each) =>
    each === 0 || unit === 'values' || countsSlices ? each : null,
  );
  const ascends = first.type === 'ASCENDING';
  const nullIsGreatest = ascends === (first.null_order === 'NULLS LAST');
  return { column, order, unit, nullIsGreatest, below: ascends ? back : ahead, above: ascends ? ahead : back };
}
