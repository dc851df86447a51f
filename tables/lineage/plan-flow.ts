// Follows the columns of a plan's scans up to its result.
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import { childOf, isJoin, kindOf, LEFT, RIGHT } from '../analysis/plan-columns';
import type { LineageKind } from './lineage';

/** `counted` is direct, but the value only says how many there are. */
type Bearing = LineageKind | 'counted';

const WEAKEST_FIRST: readonly (Bearing | undefined)[] = [undefined, 'indirect', 'counted', 'direct'];

/** What a value rests on. The keys are those that the caller gives to the columns and rows of scans. */
export interface Origin {
  readonly kinds: ReadonlyMap<string, Bearing>;
  /** The value is that of a direct input, as it is. */
  readonly isUntouched: boolean;
}

export interface Flow {
  readonly columns: readonly Origin[];
  /** What decides which rows there are, and their order. It bears on every column. */
  readonly rows: Origin;
}

/** The plan has a part that cannot be followed. */
export class UnclearPlan extends Error {}

/** What lineage reads of a plan, beside what other analyses do. */
interface Operator extends PlanNode {
  readonly predicate?: PlanExpression;
  readonly order_by?: object;
  readonly orders?: object;
  readonly limit_val?: object;
  readonly offset_val?: object;
  readonly union_all?: boolean;
  readonly key_targets?: readonly PlanExpression[];
  readonly expr_types?: readonly unknown[];
  readonly projected_input?: readonly number[];
  readonly input_table_types?: readonly unknown[];
}

interface ColumnBinding {
  readonly table_index: number;
  readonly column_index: number;
}

/** The parts of an aggregate or a window that only choose or order its rows. */
const INDIRECT_PARTS = /^(?:filter|filter_expr|order_bys|orders|arg_orders|partitions|start_expr|end_expr)$/;
const COUNTS = /^(?:count|approx_count_distinct|count_if|countif)$/;
/** Table functions whose rows come from their arguments alone. */
const GENERATORS = /^(?:range|generate_series|unnest|repeat|repeat_row|json_each|json_tree)$/;

/** A value that is computed from others. */
export function computedFrom(origins: readonly Origin[]): Origin {
  const kinds = new Map<string, Bearing>();
  for (const origin of origins)
    for (const [key, kind] of origin.kinds)
      if (WEAKEST_FIRST.indexOf(kind) > WEAKEST_FIRST.indexOf(kinds.get(key))) kinds.set(key, kind);
  return { kinds, isUntouched: false };
}

export function indirectly(origins: readonly Origin[]): Origin {
  const keys = origins.flatMap(({ kinds }) => [...kinds.keys()]);
  return { kinds: new Map(keys.map((key) => [key, 'indirect'])), isUntouched: false };
}

function countOf({ kinds }: Origin): Origin {
  return {
    kinds: new Map([...kinds].map(([key, kind]) => [key, kind === 'direct' ? 'counted' : kind])),
    isUntouched: false,
  };
}

/** The same value, which others help to choose. */
export function chosenBy(value: Origin, others: readonly Origin[]): Origin {
  return { ...computedFrom([value, indirectly(others)]), isUntouched: value.isUntouched };
}

const CONSTANT = computedFrom([]);

function withRowsChosenBy({ columns, rows }: Flow, others: readonly Origin[]): Flow {
  return { columns, rows: indirectly([rows, ...others]) };
}

/** The rows of several queries, one after another. */
function stacked(flows: readonly Flow[]): Flow {
  const columns = (flows[0]?.columns ?? []).map((_, position): Origin => {
    const branches = flows.map((flow) => columnAt(flow.columns, position));
    return { ...computedFrom(branches), isUntouched: branches.every(({ isUntouched }) => isUntouched) };
  });
  return { columns, rows: indirectly(flows.map(({ rows }) => rows)) };
}

function columnAt(columns: readonly Origin[] | undefined, position: number | undefined): Origin {
  const column = columns?.[position ?? NaN];
  if (!column) throw new UnclearPlan('its plan names a column in a way that cannot be followed');
  return column;
}

function summary({ columns, rows }: Flow): string {
  return JSON.stringify([...columns, rows].map(({ kinds, isUntouched }) => [[...kinds].sort(), isUntouched]));
}

export class PlanFlow {
  /** By DuckDB's number for each query that `with` names. */
  private readonly namedQueries = new Map<number | undefined, Flow>();
  /** By DuckDB's number for each operator. Below a table function, expressions name columns by it. */
  private readonly outputs = new Map<number | undefined, readonly Origin[]>();

  /** `scan` gives the flow of the columns that a scan of an input reads. */
  constructor(private readonly scan: (node: PlanNode) => Flow) {}

  /** `outer` are the columns that a lateral join or a correlated subquery hands to its right side. */
  of(node: PlanNode, outer: readonly Origin[] = []): Flow {
    const flow = isJoin(node) || kindOf(node) === 'POSITIONAL_JOIN' ? this.join(node, outer) : this.other(node, outer);
    this.outputs.set(node.table_index, flow.columns);
    return flow;
  }

  private valueOf(part: object | undefined, columns: readonly Origin[]): Origin {
    if (part === undefined) return CONSTANT;
    const { type, index, binding, name: called = '' } = part as PlanExpression & { binding?: ColumnBinding };
    if (type === 'BOUND_REF') return columnAt(columns, index);
    if (type === 'BOUND_COLUMN_REF') return columnAt(this.outputs.get(binding?.table_index), binding?.column_index);
    const operands = Object.entries(part as Record<string, unknown>).flatMap(([name, value]) => {
      // A lambda's body numbers its own parameters. The columns that it reads are among the call's operands.
      if (typeof value !== 'object' || value === null || name === 'function_data') return [];
      const operand = this.valueOf(value, columns);
      return INDIRECT_PARTS.test(name) ? indirectly([operand]) : operand;
    });
    const isCount = /^(?:BOUND|WINDOW)_AGGREGATE$/.test(type) && COUNTS.test(called);
    return isCount ? countOf(computedFrom(operands)) : computedFrom(operands);
  }

  private valuesOf(parts: readonly (object | undefined)[] | undefined, { columns }: Flow): Origin[] {
    return (parts ?? []).map((part) => this.valueOf(part, columns));
  }

  private other(node: Operator, outer: readonly Origin[]): Flow {
    const kind = kindOf(node);
    switch (kind) {
      case 'DUMMY_SCAN':
        return { columns: [CONSTANT], rows: CONSTANT };
      case 'DELIM_GET':
        return { columns: this.ofWidth(node, outer), rows: CONSTANT };
      case 'GET':
        return node.function_data?.table === undefined ? this.tableFunction(node, outer) : this.scan(node);
      case 'CTE_REF': {
        const { columns = [], rows = CONSTANT } = this.namedQueries.get(node.cte_index) ?? {};
        return { columns: this.ofWidth(node, columns), rows };
      }
      case 'MATERIALIZED_CTE':
        this.namedQueries.set(node.table_index, this.of(childOf(node), outer));
        return this.of(childOf(node, 1), outer);
      case 'RECURSIVE_CTE':
        return this.recursion(node, outer);
      case 'UNION':
      case 'INTERSECT':
      case 'EXCEPT': {
        const sides = node.children.map((child) => this.of(child, outer));
        const all = stacked(sides);
        if (kind === 'UNION' && node.setop_all) return all;
        return withRowsChosenBy(kind === 'EXCEPT' ? (sides[LEFT] as Flow) : all, [all.rows, ...all.columns]);
      }
      default:
        if (node.children.length !== 1) throw new UnclearPlan(`its plan has a step of the kind ${kind}`);
        return this.overOneInput(node, this.of(childOf(node), outer));
    }
  }

  private ofWidth({ chunk_types: types = [] }: PlanNode, columns: readonly Origin[]): readonly Origin[] {
    if (types.length !== columns.length) throw new UnclearPlan('its plan has a subquery that cannot be followed');
    return columns;
  }

  private overOneInput(node: Operator, input: Flow): Flow {
    const values = this.valuesOf(node.expressions, input);
    switch (kindOf(node)) {
      case 'PROJECTION':
        return { columns: values, rows: input.rows };
      case 'FILTER':
        return withRowsChosenBy(input, values);
      case 'WINDOW':
        return { columns: [...input.columns, ...values], rows: input.rows };
      case 'UNNEST':
        return withRowsChosenBy({ columns: [...input.columns, ...values], rows: input.rows }, values);
      case 'AGGREGATE_AND_GROUP_BY':
        return this.aggregation(node, input, values);
      case 'DISTINCT':
        return withRowsChosenBy(input, this.valuesOf([node.distinct_targets, node.order_by], input));
      case 'ORDER_BY':
      case 'LIMIT':
      case 'SAMPLE':
        return withRowsChosenBy(input, this.valuesOf([node.orders, node.limit_val, node.offset_val], input));
      case 'EXPRESSION_GET': {
        const rowsOfValues = node.expressions as unknown as readonly (readonly PlanExpression[])[];
        return stacked(rowsOfValues.map((row) => ({ columns: this.valuesOf(row, input), rows: input.rows })));
      }
      default:
        throw new UnclearPlan(`its plan has a step of the kind ${kindOf(node)}`);
    }
  }

  private aggregation(node: Operator, input: Flow, aggregates: readonly Origin[]): Flow {
    const groups = this.valuesOf(node.groups, input);
    // There is always one row, so what chose the input's rows bears only on these values.
    if (groups.length === 0) return { columns: aggregates.map((each) => chosenBy(each, [input.rows])), rows: CONSTANT };
    const groupings = (node.grouping_functions ?? []).map(() => CONSTANT);
    return withRowsChosenBy({ columns: [...groups, ...aggregates, ...groupings], rows: input.rows }, groups);
  }

  private tableFunction(node: Operator, outer: readonly Origin[]): Flow {
    if (!GENERATORS.test(node.name ?? '')) throw new UnclearPlan(`it reads rows from ${node.name}()`);
    const input = node.children.length > 0 ? this.of(childOf(node), outer) : { columns: [], rows: CONSTANT };
    const value = computedFrom(input.columns.slice(0, node.input_table_types?.length));
    const own = Array.from({ length: Math.max(1, node.column_indexes?.length ?? 0) }, () => value);
    const passed = (node.projected_input ?? []).map((position) => columnAt(input.columns, position));
    return withRowsChosenBy({ columns: [...own, ...passed], rows: input.rows }, [value]);
  }

  /** Goes round until a round adds nothing. */
  private recursion(node: Operator, outer: readonly Origin[]): Flow {
    let flow = this.of(childOf(node), outer);
    for (;;) {
      this.namedQueries.set(node.table_index, flow);
      const all = stacked([flow, this.of(childOf(node, 1), outer)]);
      const next = withRowsChosenBy(all, node.union_all && !node.key_targets?.length ? [] : all.columns);
      if (summary(next) === summary(flow)) return next;
      flow = next;
    }
  }

  private join(node: Operator, outer: readonly Origin[]): Flow {
    const left = this.of(childOf(node, LEFT), outer);
    const handed = kindOf(node) === 'DELIM_JOIN' ? this.valuesOf(node.duplicate_eliminated_columns, left) : outer;
    const right = this.of(childOf(node, RIGHT), handed);
    const both = { columns: [...left.columns, ...right.columns], rows: left.rows };
    const comparisons = (node.conditions ?? []).map((condition) => {
      const sides = [this.valueOf(condition.left, left.columns), this.valueOf(condition.right, right.columns)];
      // DuckDB ties a correlated subquery to its row with this comparison. The others are the author's `in` or `any`.
      return condition.comparison === 'COMPARE_NOT_DISTINCT_FROM' ? indirectly(sides) : computedFrom(sides);
    });
    const conditions = [...comparisons, ...this.valuesOf([node.condition, node.predicate, node.expressions], both)];
    const matching = [...conditions, right.rows];
    switch (node.join_type ?? 'INNER') {
      // A subquery that gives a value leaves the rows as they are.
      case 'MARK':
        return { columns: [...left.columns, chosenBy(computedFrom(conditions), matching)], rows: left.rows };
      case 'SINGLE':
        return { ...left, columns: [...left.columns, ...right.columns.map((each) => chosenBy(each, matching))] };
      case 'SEMI':
      case 'ANTI':
        return withRowsChosenBy(left, matching);
      case 'RIGHT_SEMI':
      case 'RIGHT_ANTI':
        return withRowsChosenBy(right, [...conditions, left.rows]);
      default:
        return withRowsChosenBy(both, matching);
    }
  }
}
