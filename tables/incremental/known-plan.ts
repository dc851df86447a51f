// All that the proof knows of DuckDB's plans. Anything else could read a column, or mix slices, unseen.
import { partsOf, type PlanNode } from '../analysis/bound-plan';
import { Unprovable } from './proof';

const JOIN = 'join_type mark_index left_projection_map right_projection_map';
const COMPARISON_JOIN = `${JOIN} conditions mark_types duplicate_eliminated_columns delim_flipped`;
const SET_OPERATION = 'table_index column_count setop_all allow_out_of_order';
const CALL = 'name arguments original_arguments catalog_name schema_name has_serialize function_data';

const OPERATOR_FIELDS: Readonly<Record<string, string>> = {
  LOGICAL_GET: `${CALL} table_index returned_types names projection_ids table_filters projected_input column_indexes
    extra_info ordinality_idx parameters named_parameters input_table_types input_table_names`,
  LOGICAL_PROJECTION: 'table_index expressions',
  LOGICAL_FILTER: 'expressions projection_map',
  LOGICAL_ORDER_BY: 'orders projections',
  LOGICAL_LIMIT: 'limit_val offset_val',
  LOGICAL_DISTINCT: 'distinct_type distinct_targets order_by',
  LOGICAL_UNNEST: 'unnest_index expressions',
  LOGICAL_WINDOW: 'window_index expressions',
  LOGICAL_AGGREGATE_AND_GROUP_BY: `expressions group_index aggregate_index groupings_index groups grouping_sets
    grouping_functions distinct_validity`,
  LOGICAL_PIVOT: 'pivot_index bound_pivot',
  LOGICAL_COMPARISON_JOIN: COMPARISON_JOIN,
  LOGICAL_DELIM_JOIN: COMPARISON_JOIN,
  LOGICAL_ANY_JOIN: `${JOIN} condition`,
  LOGICAL_CROSS_PRODUCT: '',
  LOGICAL_POSITIONAL_JOIN: '',
  LOGICAL_UNION: SET_OPERATION,
  LOGICAL_EXCEPT: SET_OPERATION,
  LOGICAL_INTERSECT: SET_OPERATION,
  LOGICAL_MATERIALIZED_CTE: 'table_index column_count ctename materialize',
  LOGICAL_RECURSIVE_CTE: 'table_index column_count ctename union_all key_targets ref_recurring',
  LOGICAL_CTE_REF: 'table_index cte_index chunk_types bound_columns is_recurring',
  LOGICAL_DELIM_GET: 'table_index chunk_types',
  LOGICAL_EXPRESSION_GET: 'table_index expr_types expressions',
  LOGICAL_DUMMY_SCAN: 'table_index',
  LOGICAL_EMPTY_RESULT: 'return_types bindings',
};

const EXPRESSION_FIELDS: Readonly<Record<string, string>> = {
  BOUND_REF: 'index',
  BOUND_COLUMN_REF: 'binding depth',
  BOUND_CONSTANT: 'value',
  BOUND_CAST: 'child try_cast',
  BOUND_UNNEST: 'child',
  BOUND_COMPARISON: 'left right',
  BOUND_BETWEEN: 'input lower upper lower_inclusive upper_inclusive',
  BOUND_CONJUNCTION: '',
  BOUND_OPERATOR: '',
  BOUND_CASE: 'case_checks else_expr',
  BOUND_FUNCTION: `${CALL} is_operator`,
  BOUND_AGGREGATE: `${CALL} aggregate_type order_bys filter`,
  BOUND_WINDOW: `${CALL} partitions orders arg_orders ignore_nulls distinct filters start end exclude_clause start_expr
    end_expr offset_expr default_expr`,
};

const COMMON_FIELDS = 'type children expression_class alias query_location return_type writtenCalls';

/** The optimiser sets these, and they move columns or swap sides. The proof knows them only when they are unset. */
const UNSET_FIELDS = /^(?:(?:left_|right_)?projection_map|projection_ids|projections|delim_flipped)$/;
const JOIN_TYPES = /^(?:INNER|LEFT|RIGHT|FULL|OUTER|SEMI|ANTI|MARK|SINGLE|RIGHT_SEMI|RIGHT_ANTI)$/;

function hasKnownValue(field: string, value: unknown): boolean {
  if (field === 'join_type') return JOIN_TYPES.test(String(value));
  return !UNSET_FIELDS.test(field) || value === false || (Array.isArray(value) && value.length === 0);
}

function refusalOf(what: string): Unprovable {
  return new Unprovable(
    `SQL whose plan holds ${what}, which the proof does not know. Move that part to a table that is not incremental`,
  );
}

export function assertKnownPlan(plan: PlanNode): void {
  for (const part of partsOf(plan)) {
    const kind = 'expression_class' in part ? part.expression_class : part.type;
    const fields = OPERATOR_FIELDS[kind] ?? EXPRESSION_FIELDS[kind];
    if (fields === undefined) throw refusalOf(kind);
    const known = `${COMMON_FIELDS} ${fields}`.split(/\s+/);
    for (const [field, value] of Object.entries(part))
      if (!known.includes(field) || !hasKnownValue(field, value)) throw refusalOf(`"${field}" in ${kind}`);
  }
}
