// Carries keys and dependencies up a bound plan, and judges each sum, average and count on the way.
import type { ModelDefinition } from '../../modeling/definitions';
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import { childOf, isJoin, isLateral, kindOf, LEFT, PlanColumns, RIGHT, scannedColumns } from '../analysis/plan-columns';
import { type Condition, Expressions } from './expressions';
import { inputRows } from './input-rows';
import { type Call, causeOfRepeat, type Repeat, repeatIn } from './repeats';
import { newValue, type Origin, RowFacts, type Rows, type Value } from './row-facts';

const CALLS: Readonly<Record<string, Call>> = {
  sum: 'sum',
  fsum: 'sum',
  kahan_sum: 'sum',
  avg: 'avg',
  mean: 'avg',
  count: 'count',
  count_star: 'count',
  count_if: 'count',
  countif: 'count',
};
const PICKS_ONE = /^(?:min|max|any_value|first|last|arbitrary)$/;
/** A named query is followed at each use, which can double the work at each level. */
const MOST_OPERATORS = 3000;

export class PlanRows {
  readonly repeats: Repeat[] = [];
  private readonly facts = new RowFacts();
  private readonly expressions = new Expressions(this.facts);
  /** The left sides of the lateral joins that are open. */
  private readonly outer: Rows[] = [];
  private operators = 0;

  /** `views` has each view's plan, with its columns in their declared order. */
  constructor(
    private readonly model: ModelDefinition,
    private readonly views: ReadonlyMap<string, PlanNode>,
  ) {}

  get isComplete(): boolean {
    return this.operators <= MOST_OPERATORS;
  }

  rowsOfPlan(plan: PlanNode): Rows {
    return this.rowsOf(plan, new PlanColumns(plan));
  }

  /** The measures of facts that these rows hold more than once. */
  repeatedMeasures(rows: Rows): Repeat[] {
    return rows.columns.flatMap(({ name, origins, isMeasure }) => {
      const cause = isMeasure ? causeOfRepeat(this.facts, rows, origins, []) : undefined;
      return cause ? [{ measure: name, ...cause }] : [];
    });
  }

  private rowsOf(given: PlanNode, plan: PlanColumns): Rows {
    const node = plan.resolve(given);
    const kind = kindOf(node);
    if (++this.operators > MOST_OPERATORS) return this.unknownRows('a subquery', 0);
    if (isJoin(node)) return this.joined(node, plan);
    if (kind === 'GET') return this.scanned(node);
    const inputs = node.children.map((child) => this.rowsOf(child, plan));
    const [input = { columns: [], row: [], origins: [] }] = inputs;
    const valuesOf = (list: readonly PlanExpression[] = []): Value[] => this.valuesOf(list, input);
    switch (kind) {
      case 'PROJECTION':
        return { ...input, columns: valuesOf(node.expressions) };
      case 'FILTER':
        this.expressions.learn(this.conditionsOf(node.expressions ?? [], input.columns));
        return input;
      case 'LIMIT':
        if (node.limit_val?.constant_integer === 1) this.facts.add([], input.row);
        return input;
      case 'DISTINCT': {
        const targets = node.distinct_targets?.length ? valuesOf(node.distinct_targets) : input.columns;
        if (node.distinct_type === 'DISTINCT_ON') this.facts.add(targets, input.row);
        return { ...input, row: targets, origins: [...input.origins, this.grouping(input, targets)] };
      }
      case 'AGGREGATE_AND_GROUP_BY':
        return this.grouped(node, input);
      case 'WINDOW':
        return {
          ...input,
          columns: [...input.columns, ...(node.expressions ?? []).map((each) => this.windowed(each, input))],
        };
      case 'UNNEST': {
        const names = (node.expressions ?? []).map((each) => this.expressions.readBy(each, input.columns)[0]?.name);
        const elements = this.elements(input, names.length, names[0]);
        return {
          ...elements,
          columns: [...input.columns, ...elements.columns],
          origins: [...input.origins, ...elements.origins],
        };
      }
      case 'DELIM_GET': {
        const columns = (node.chunk_types ?? []).map(() => newValue('the outer query'));
        return { columns, row: columns, origins: [] };
      }
      case 'EXPRESSION_GET':
        return this.unknownRows('a list of values', node.expr_types?.length ?? 0);
      case 'UNION':
      case 'RECURSIVE_CTE':
      case 'CTE_REF': {
        const rows = this.unknownRows('a union', node.chunk_types?.length ?? input.columns.length);
        if (node.setop_all === false) this.facts.add(rows.columns, rows.row);
        else if (kind === 'UNION')
          for (const origin of rows.origins) origin.union = { columns: rows.columns, branches: inputs };
        return rows;
      }
      case 'EXCEPT':
      case 'INTERSECT':
        return node.setop_all ? input : { ...input, row: input.columns };
      default:
        return input;
    }
  }

  private valuesOf(list: readonly PlanExpression[], { columns }: Rows): Value[] {
    return list.map((expression) => this.expressions.valueOf(expression, columns));
  }

  private conditionsOf(list: readonly (PlanExpression | undefined)[], columns: readonly Value[]): Condition[] {
    return list.flatMap((expression) => (expression ? this.expressions.conditionsOf(expression, columns) : []));
  }

  private unknownRows(name: string, width: number, kind: Origin['kind'] = 'derived'): Rows {
    const origin: Origin = { name, kind, row: [newValue(name)], keys: [] };
    const columns = Array.from({ length: width }, () => newValue(`a column of ${name}`, origin));
    this.facts.add(origin.row, columns);
    return { columns, row: origin.row, origins: [origin] };
  }

  /** The elements of one array are taken to differ, as the rows of a bridge do. */
  private elements(parent: Rows, width: number, array: string | undefined): Rows {
    const rows = this.unknownRows(array ? `unnest(${array})` : 'an unnest', width, 'elements');
    this.facts.add(rows.row, parent.row);
    for (const column of rows.columns) this.facts.add([...parent.row, column], rows.row);
    return rows;
  }

  private scanned(node: PlanNode): Rows {
    const relation = node.function_data?.table;
    const width = node.column_indexes?.length ?? 1;
    if (relation === undefined) {
      const parent = this.outer.at(-1);
      if (parent && node.children.length > 0) {
        const rows = this.elements(parent, width, undefined);
        const passed = (node.projected_input ?? []).map(() => newValue('the outer query'));
        return { ...rows, columns: [...rows.columns, ...passed] };
      }
      const rows = this.unknownRows(`${node.name}(...)`, width);
      this.facts.add(rows.columns, rows.row);
      return rows;
    }
    const { values, ...rows } = this.namedRows(relation, node.names ?? []);
    const columns = scannedColumns(node).map((name) => values.get(name) ?? newValue(name));
    // A scan that reads no column still gives one.
    return { ...rows, columns: columns.length > 0 ? columns : [newValue(relation)] };
  }

  private namedRows(
    relation: string,
    names: readonly string[],
  ): Omit<Rows, 'columns'> & { values: Map<string, Value> } {
    const view = this.views.get(relation);
    if (!view) {
      const { origin, values } = inputRows(this.model, relation, this.facts);
      return { values, row: origin.row, origins: [origin] };
    }
    // The sums inside a view are told of with that view.
    const told = this.repeats.length;
    const rows = this.rowsOfPlan(view);
    this.repeats.length = told;
    return { ...rows, values: new Map(rows.columns.map((value, index) => [names[index] ?? '', value])) };
  }

  private joined(node: PlanNode, plan: PlanColumns): Rows {
    const type = node.join_type ?? 'INNER';
    const left = this.rowsOf(childOf(node, LEFT), plan);
    if (isLateral(node)) this.outer.push(left);
    const right = this.rowsOf(childOf(node, RIGHT), plan);
    if (isLateral(node)) this.outer.pop();
    if (type === 'SEMI' || type === 'ANTI') return left;
    if (type === 'MARK') {
      const mark = newValue('a condition');
      this.facts.add(left.row, [mark]);
      return { ...left, columns: [...left.columns, mark] };
    }

    const columns = [...left.columns, ...right.columns];
    const comparisons = (node.conditions ?? []).map((each): Condition => ({
      type: each.comparison,
      operands: [...this.valuesOf([each.left], left), ...this.valuesOf([each.right], right)],
      reads: [
        ...this.expressions.readBy(each.left, left.columns),
        ...this.expressions.readBy(each.right, right.columns),
      ],
    }));
    const [kept, optional] = type === 'RIGHT' ? [right, left] : [left, right];
    const conditions = [...comparisons, ...this.conditionsOf([node.condition, node.predicate], columns)];
    this.expressions.learn(conditions, type === 'INNER' ? [] : kept.columns);
    if (type === 'SINGLE' || kindOf(node) === 'ASOF_JOIN') this.facts.add(left.row, right.row);
    if (type !== 'INNER' && this.facts.settles(kept.row, optional.row))
      for (const origin of optional.origins) origin.soughtBy = kept.row;
    return { columns, row: [...left.row, ...right.row], origins: [...left.origins, ...right.origins] };
  }

  private grouping({ origins }: Rows, groups: readonly Value[]): Origin {
    return { name: `grouped ${origins[0]?.name ?? 'rows'}`, kind: 'derived', row: groups, keys: [groups] };
  }

  private grouped(node: PlanNode, input: Rows): Rows {
    const groups = this.valuesOf(node.groups ?? [], input);
    const sets = node.grouping_sets?.length
      ? node.grouping_sets.map((set) => set.flatMap((index) => groups[index] ?? []))
      : [groups];
    const row = sets.length > 1 ? [...groups, newValue('a grouping set')] : groups;
    const origin = this.grouping(input, row);
    const results = (node.expressions ?? []).map((call): Value => {
      const isRight = sets.map((set) => this.judge(call, input, set)).every(Boolean);
      const [value] = this.valuesOf(call.children ?? [], input);
      if (value && PICKS_ONE.test(call.name ?? '') && this.facts.settles(groups, [value])) return value;
      const isSum = value !== undefined && CALLS[call.name ?? ''] === 'sum' && value.origins.length > 0;
      return {
        name: value?.name ? `${call.name}(${value.name})` : 'count(*)',
        origins: [origin],
        // Totals by genre are right, and their own total counts a film once for each genre.
        ...(isSum && { isMeasure: value.isMeasure === true, addends: isRight && sets.length === 1 ? [value] : [] }),
      };
    });
    const marks = (node.grouping_functions ?? []).map(() => newValue('grouping(...)'));
    this.facts.add(row, [...results, ...marks]);
    return { columns: [...groups, ...results, ...marks], row, origins: [...input.origins, origin] };
  }

  private windowed(call: PlanExpression, input: Rows): Value {
    const partitions = this.valuesOf(call.partitions ?? [], input);
    this.judge(call, input, partitions);
    // It belongs to the whole row, so that an amount divided by `count(*) over (...)` is a share, and adds up.
    const value = newValue(`${call.name ?? 'a window'}(...) over (...)`, this.grouping(input, input.row));
    this.facts.add(input.row, [value]);
    if (call.type === 'WINDOW_ROW_NUMBER') {
      this.expressions.rowNumbers.add(value);
      this.facts.add([...partitions, value], input.row);
    }
    return value;
  }

  /** Records the call if it is inflated, and says whether it is right. */
  private judge(call: PlanExpression, input: Rows, groups: readonly Value[]): boolean {
    const kind = CALLS[call.name ?? ''];
    if (!kind || call.distinct === true || call.aggregate_type === 'DISTINCT') return true;
    const [value] = this.valuesOf(call.children ?? [], input);
    const conditions = this.conditionsOf([call.filter, call.filter_expr, onlyCase(call.children?.[0])], input.columns);
    const repeat = this.facts.supposing(() => {
      this.expressions.learn(conditions);
      return repeatIn(this.facts, input, kind, value, this.facts.withNamed(groups));
    });
    if (repeat) this.repeats.push(repeat);
    return !repeat;
  }
}

/** The condition of `case when ... then ... end`, which is a filter where the other rows give null or 0. */
function onlyCase(expression: PlanExpression | undefined): PlanExpression | undefined {
  const uncast = (each: PlanExpression | undefined): PlanExpression | undefined =>
    each?.type === 'OPERATOR_CAST' ? uncast(each.child) : each;
  const { case_checks: cases = [], else_expr: otherwise } = uncast(expression) ?? {};
  const constant = uncast(otherwise)?.value;
  return cases.length === 1 && (constant?.is_null === true || constant?.value === 0) ? cases[0]?.when_expr : undefined;
}
