// Follows the partition columns down DuckDB's plan to the inputs, and refuses any operator that mixes slices.
import type { PlanNode } from '../analysis/bound-plan';
import {
  childOf,
  isJoin,
  isLateral,
  isOptionalSide,
  type JoinSide,
  kindOf,
  LEFT,
  oppositeOf,
  PlanColumns,
  positionsIn,
  positionsOnSide,
  RIGHT,
  scannedColumns,
} from '../analysis/plan-columns';
import { exactTermOf, fill, hole, holesOf, rewritten, shifted, type Term, termOf } from '../analysis/terms';
import {
  type Comparison,
  type Facts,
  factsOf,
  factsOnSide,
  isEquality,
  isInner,
  joinConditions,
  NO_FACTS,
} from './join-conditions';
import { lookupsOf, type UsedPositions, wholeLookups } from './keyed-lookups';
import { valueInScan } from './origins';
import { isColumn, mergeProofs, type Proof, Unprovable } from './proof';
import { correlationOf } from './subqueries';
import { frameOf, windowRefusal } from './window-frames';

/** Aggregates whose result depends on the order of their rows, unless they are given one. */
const ORDER_DEPENDENT =
  /^(?:first|last|any_value|arbitrary|list|array_agg|string_agg|listagg|group_concat|mode|reservoir_quantile|approx_\w+)$/;

/** What a message calls the operators that are never allowed over sliced rows. */
const REFUSED_OPERATORS: Readonly<Record<string, string>> = {
  LIMIT: 'a limit',
  TOP_N: 'a limit',
  EXCEPT: 'except',
  INTERSECT: 'intersect',
  RECURSIVE_CTE: 'a recursive query',
  POSITIONAL_JOIN: 'a positional join',
  GET: 'a table function',
};

const MOVE_IT = 'Move that to a table that is not incremental, and select from that table';
export const COMPUTE_IN_SOURCE =
  'Compute it in the source, as a column with `sql` (with fn.toZone for a local day), and select it untouched';

export interface ProverOptions {
  /** An input that is joined on the partition columns is sliced too, and not a lookup. */
  readonly slicesJoins: boolean;
  /** The engine that builds the table reads SQL as the plan does, so expressions and frames can be taken from the plan. */
  readonly computes: boolean;
}

function alsoUsing(used: UsedPositions, more: readonly number[]): UsedPositions {
  return used === 'all' ? 'all' : [...used, ...more];
}

function readByOperator(node: PlanNode): number[] {
  return positionsIn([node.expressions, node.groups]);
}

function allKnown<Item>(items: readonly (Item | undefined)[]): items is readonly Item[] {
  return !items.includes(undefined);
}

function refusalOf(kind: string): Unprovable {
  const construct = REFUSED_OPERATORS[kind] ?? `rows that come from no input (${kind.toLowerCase()})`;
  return new Unprovable(`${construct} over the sliced rows. ${MOVE_IT}`);
}

/** The side of a join that has the partition columns. Throws unless the join preserves that side. */
function slicedSideOf(join: PlanNode, by: readonly number[], leftWidth: number): JoinSide {
  const isLeft = by.every((position) => position < leftWidth);
  const isRight = by.every((position) => position >= leftWidth);
  if (!isLeft && !isRight) throw new Unprovable(`partition columns from both sides of a join. ${MOVE_IT}`);
  const side = isLeft ? LEFT : RIGHT;
  if (isOptionalSide(join, side) || (side === RIGHT && isLateral(join)))
    throw new Unprovable(
      `a ${isLateral(join) ? 'lateral' : join.join_type?.toLowerCase()} join that does not preserve the side with the partition columns. Make it a left join from that side, or move it to a table that is not incremental`,
    );
  return side;
}

/** The partition columns in terms of a join's other side, if its equalities settle them. That side is then sliced too. */
function onOtherSide(by: readonly Term[], comparisons: readonly Comparison[]): readonly Term[] | undefined {
  const equalities = comparisons.filter((comparison) => comparison.hasNoCast && isEquality(comparison));
  const parts = equalities.map(({ sliced, other }) => [sliced, other] as const);
  const terms = by.map((term) => rewritten(term, parts));
  return allKnown(terms) ? terms : undefined;
}

/** In every method, `by` holds the value of each partition column, in terms of the operator's output. */
export class Prover {
  private readonly columns: PlanColumns;

  constructor(
    plan: PlanNode,
    private readonly options: ProverOptions,
  ) {
    this.columns = new PlanColumns(plan);
  }

  prove(given: PlanNode, by: readonly Term[], used: UsedPositions, facts = NO_FACTS): Proof {
    if (holesOf(...by).length === 0) throw new Unprovable(`rows whose partition columns are all constants. ${MOVE_IT}`);
    const node = this.columns.resolve(given);
    if (isJoin(node)) return this.proveJoin(node, by, used, facts);
    switch (kindOf(node)) {
      case 'GET':
        return this.proveScan(node, by);
      case 'PROJECTION':
        return this.proveProjection(node, by);
      case 'FILTER':
        return this.prove(childOf(node), by, alsoUsing(used, readByOperator(node)), factsOf(node, facts));
      case 'ORDER_BY':
        return this.prove(childOf(node), by, 'all');
      case 'UNION':
        return mergeProofs(node.children.map((child) => this.prove(child, by, 'all')));
      case 'DISTINCT':
        return this.proveDistinct(node, by);
      case 'AGGREGATE_AND_GROUP_BY':
        return this.proveGrouping(node, by);
      case 'WINDOW':
      case 'UNNEST':
        return this.proveAddedColumns(node, by, used);
      default:
        throw refusalOf(kindOf(node));
    }
  }

  private tryToProve(node: PlanNode, by: readonly Term[], facts: Facts): Proof | undefined {
    try {
      return this.prove(node, by, 'all', facts);
    } catch (error) {
      if (error instanceof Unprovable) return undefined;
      throw error;
    }
  }

  private proveScan(scan: PlanNode, by: readonly Term[]): Proof {
    const relation = scan.function_data?.table;
    const values = by.map((term) => valueInScan(scan, term));
    if (relation === undefined || !allKnown(values)) throw refusalOf('GET');
    if (!this.options.computes && !values.every(isColumn))
      throw new Unprovable(
        `a partition column that is computed here, which only DuckDB can follow. ${COMPUTE_IN_SOURCE}`,
      );
    return { sliced: [{ relation, by: values, reads: scannedColumns(scan) }], lookups: [], windows: [] };
  }

  private proveProjection(node: PlanNode, by: readonly Term[]): Proof {
    const byBelow = by.map((term) => fill(term, (position) => termOf(node.expressions?.[position])));
    if (!allKnown(byBelow))
      throw new Unprovable(
        `a partition column that is computed in a way that the proof cannot follow, as with a lambda or a collation. ${COMPUTE_IN_SOURCE}`,
      );
    return this.prove(childOf(node), byBelow, readByOperator(node));
  }

  private proveDistinct(node: PlanNode, by: readonly Term[]): Proof {
    if (node.distinct_type !== 'DISTINCT')
      throw new Unprovable(
        '"distinct on", which keeps a row by chance. Use a window that is partitioned by the partition columns too',
      );
    const compared = (node.distinct_targets ?? []).map(exactTermOf);
    if (!holesOf(...by).every((position) => compared.includes(hole(position))))
      throw new Unprovable(
        '"distinct" or "union" with a collation on a partition column, which merges rows of different slices. Remove the collation',
      );
    return this.prove(childOf(node), by, 'all');
  }

  private proveGrouping(node: PlanNode, by: readonly Term[]): Proof {
    const { expressions, groups = [], grouping_sets: sets = [] } = node;
    const unordered = expressions?.find(({ name = '', order_bys: order }) => ORDER_DEPENDENT.test(name) && !order);
    if (unordered)
      throw new Unprovable(
        `${unordered.name}(), which depends on the order of the rows. Give it an "order by", or use min or max`,
      );
    const positions = holesOf(...by);
    if (positions.some((position) => position >= groups.length))
      throw new Unprovable(
        'a grouping in which a partition column is an aggregate, or has a collation. Select that column with no aggregate or collation, and group by it',
      );
    if (!positions.every((position) => sets.every((set) => set.includes(position))))
      throw new Unprovable(
        'a grouping that lacks a partition column in one of its sets. Put that column before the sets, as in "group by day, rollup (shop)"',
      );
    const byBelow = by.map((term) => fill(term, (position) => exactTermOf(groups[position])));
    if (!allKnown(byBelow))
      throw new Unprovable(
        `a grouping by a partition column that the proof cannot follow, as with a lambda or a collation. ${COMPUTE_IN_SOURCE}`,
      );
    return this.prove(childOf(node), byBelow, readByOperator(node));
  }

  /** A window or an unnest: both pass their input's columns on, and add theirs after those. */
  private proveAddedColumns(node: PlanNode, by: readonly Term[], used: UsedPositions): Proof {
    const input = childOf(node);
    if (!holesOf(...by).every((position) => position < this.columns.width(input)))
      throw new Unprovable(`a partition column that is computed by a window or an unnest. ${MOVE_IT}`);
    const frames = (node.expressions ?? []).flatMap((window) => {
      // `delim_index` is a window that DuckDB adds itself, to number the rows of a lateral join.
      if (!window.partitions || window.alias === 'delim_index') return [];
      const frame = frameOf(this.columns, input, window, by);
      if (frame && !this.options.computes) throw windowRefusal(window, 'crosses slices, as only DuckDB allows');
      return frame ?? [];
    });
    const below = this.prove(input, by, alsoUsing(used, readByOperator(node)));
    return mergeProofs([{ windows: frames.length > 0 ? [frames] : [] }, below]);
  }

  private proveJoin(join: PlanNode, by: readonly Term[], used: UsedPositions, facts: Facts): Proof {
    const { columns, options } = this;
    const leftWidth = columns.width(childOf(join, LEFT));
    const side = slicedSideOf(join, holesOf(...by), leftWidth);
    const otherSide = oppositeOf(side);
    const usedOn = (wanted: JoinSide): UsedPositions =>
      used === 'all' ? 'all' : positionsOnSide(used, wanted, leftWidth);

    const conditions = joinConditions(join, side, leftWidth, facts);
    const slicedNode = childOf(join, side);
    const slicedBy = side === LEFT ? by : by.map((term) => shifted(term, -leftWidth));
    const slicedUsed = alsoUsing(usedOn(side), conditions.slicedReads);
    const slicedProof = this.prove(slicedNode, slicedBy, slicedUsed, factsOnSide(facts, side, leftWidth));

    const subquery = isLateral(join) ? correlationOf(columns, join) : undefined;
    const comparisons = isLateral(join) ? (subquery?.comparisons ?? []) : conditions.comparisons;
    const otherNode = subquery?.rows ?? childOf(join, otherSide);
    const otherFacts = isInner(join) && !isLateral(join) ? factsOnSide(facts, otherSide, leftWidth) : NO_FACTS;
    const proveByKeys = (keys: readonly Term[]): Proof | undefined => this.tryToProve(otherNode, keys, otherFacts);
    const otherUsed = subquery ? 'all' : alsoUsing(usedOn(otherSide), conditions.otherReads);

    const otherBy = options.slicesJoins ? onOtherSide(slicedBy, comparisons) : undefined;
    const otherProof = (otherBy && proveByKeys(otherBy)) ?? {
      lookups: lookupsOf({
        ...options,
        columns,
        slicedNode,
        slicedProof,
        otherNode,
        otherUsed,
        comparisons,
        proveByKeys,
      }),
    };
    const rest = wholeLookups(subquery?.otherScans ?? [], 'no equality joins it to the sliced rows');
    return mergeProofs([slicedProof, otherProof, { lookups: rest }]);
  }
}
