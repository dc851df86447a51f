// DuckDB's plan of some SQL, once names, macros and `*` are bound and before it is optimised. Only what we read is typed.
import type { Engine } from '../../engines/engine';
import type { ModelDefinition } from '../../modeling/definitions';
import type { Step } from '../../modeling/job';
import { mergeInputs, type RenderedSql } from '../../modeling/plan';
import { emptyInputs } from '../empty-inputs';
import { type Call, writtenCalls } from './written-calls';

export interface PlanType {
  readonly id: string;
  readonly type_info?: {
    readonly collation?: string;
    readonly alias?: string;
    readonly width?: number;
    readonly scale?: number;
  };
}

export interface PlanExpression {
  readonly expression_class: string;
  readonly type: string;
  /** For a reference: the position among the input's columns. */
  readonly index?: number;
  readonly alias?: string;
  /** The offset in the SQL, in bytes. Aggregates have none, and what a macro expands to has the macro's own. */
  readonly query_location?: number;
  readonly try_cast?: boolean;
  readonly name?: string;
  readonly child?: PlanExpression;
  readonly children?: readonly PlanExpression[];
  readonly left?: PlanExpression;
  readonly right?: PlanExpression;
  readonly partitions?: readonly PlanExpression[];
  readonly case_checks?: readonly { readonly when_expr: PlanExpression; readonly then_expr: PlanExpression }[];
  readonly else_expr?: PlanExpression;
  readonly order_bys?: object;
  readonly return_type?: PlanType;
  readonly value?: { readonly type?: PlanType; readonly is_null: boolean; readonly value?: unknown };
  /** For a call: what binding it made of its operands. */
  readonly function_data?: unknown;
  readonly original_arguments?: readonly unknown[];
  readonly is_operator?: boolean;
  /** For a window: its order and its frame. */
  readonly orders?: readonly {
    readonly type: string;
    readonly null_order: string;
    readonly expression: PlanExpression;
  }[];
  readonly arg_orders?: readonly unknown[];
  readonly start?: string;
  readonly end?: string;
  readonly start_expr?: PlanExpression;
  readonly end_expr?: PlanExpression;
  readonly offset_expr?: PlanExpression;
  readonly ignore_nulls?: boolean;
  readonly aggregate_type?: string;
  readonly distinct?: boolean;
  readonly filter?: PlanExpression;
  readonly filter_expr?: PlanExpression;
}

export interface PlanNode {
  readonly type: string;
  readonly children: readonly PlanNode[];
  readonly expressions?: readonly PlanExpression[];
  /** For a scan: its function, its table, all that table's columns, and those that it reads. */
  readonly name?: string;
  readonly function_data?: { readonly table?: string };
  readonly names?: readonly string[];
  readonly column_indexes?: readonly { readonly index: number }[];
  readonly join_type?: string;
  readonly condition?: PlanExpression;
  readonly conditions?: readonly {
    readonly left: PlanExpression;
    readonly right: PlanExpression;
    readonly comparison: string;
  }[];
  /** For a lateral join: the columns of its left side that its right side reads. */
  readonly duplicate_eliminated_columns?: readonly PlanExpression[];
  readonly chunk_types?: readonly PlanType[];
  readonly groups?: readonly PlanExpression[];
  readonly grouping_sets?: readonly (readonly number[])[];
  readonly grouping_functions?: readonly unknown[];
  readonly distinct_type?: string;
  readonly distinct_targets?: readonly PlanExpression[];
  readonly setop_all?: boolean;
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly predicate?: PlanExpression;
  readonly limit_val?: { readonly constant_integer?: number };
  readonly expr_types?: readonly unknown[];
  readonly projected_input?: readonly number[];
  /** Added by us, to the root: the calls in the text of the SQL. */
  readonly writtenCalls?: readonly Call[];
}

/** A plan, or DuckDB's error message. */
export type BoundPlan = PlanNode | string;

/** Reads what `json_serialize_plan` or `json_serialize_sql` gives. */
export function parseSerialized(text: string): { plans?: PlanNode[]; error_message?: string } {
  // DuckDB prints Infinity and NaN without quotes, which is not JSON.
  return JSON.parse(text.replace(/"value":(-?Infinity|NaN)\b/g, '"value":"$1"')) as object;
}

/** Plans each query over empty inputs. Needs the DuckDB engine. */
export async function boundPlans(
  engine: Engine,
  model: ModelDefinition,
  queries: readonly RenderedSql[],
): Promise<BoundPlan[]> {
  if (queries.length === 0) return [];
  const fn = engine.dialect;
  // Tables and not views, so that the plan shows a scan with each input's name.
  const tables = emptyInputs(model, mergeInputs(queries), fn).map((view): Step => ({ ...view, kind: 'cache' }));
  const plans = queries.map(
    ({ text }) => `json_serialize_plan(${fn.literal(text)}, optimize := false, skip_null := true)`,
  );
  const trees = queries.map(({ text }) => `json_serialize_sql(${fn.literal(text)}, skip_null := true)`);
  const [result] = await engine.run([...tables, { kind: 'query', sql: `select ${[...plans, ...trees].join(', ')}` }]);
  const parsed = (result?.rows[0] ?? []).map((text) => parseSerialized(text as string));
  return parsed.slice(0, queries.length).map(({ plans: [plan] = [], error_message: error = '' }, index) => {
    if (!plan) return error;
    const inputColumns = [...partsOf(plan)].flatMap((part) => (part as PlanNode).names ?? []);
    return { ...plan, writtenCalls: writtenCalls(parsed[queries.length + index] ?? {}, inputColumns) };
  });
}

/** Every operator and every expression in a part of a plan, lambdas' bodies included. */
export function* partsOf(part: object): Generator<PlanNode | PlanExpression> {
  const isExpression = 'expression_class' in part;
  const isOperator = 'type' in part && String(part.type).startsWith('LOGICAL_');
  if (isExpression || isOperator) yield part as PlanNode | PlanExpression;
  for (const value of Object.values(part) as unknown[])
    if (typeof value === 'object' && value !== null) yield* partsOf(value);
}
