// Follows the partition columns down DuckDB's plan to the inputs, and refuses any operator that mixes slices.
import type { PlanExpression, PlanNode } from '../analysis/bound-plan';
import {
  childOf,
  isJoin,
  isOptionalSide,
  type JoinSide,
  kindOf,
  LEFT,
  oppositeOf,
  PlanColumns,
  positionOf,
  positionsIn,
  positionsOnSide,
  RIGHT,
  scannedColumns,
} from '../analysis/plan-columns';
import { type Comparison, isEquality, joinConditions } from './join-conditions';
import { type Lookup, type Match, mergeProofs, type Proof, Unprovable } from './proof';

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

const COMPUTED_PARTITION_COLUMN =
  'a partition column that is computed here. Compute it in the source, as a column with `sql` (with fn.toZone for a local day), and select it untouched';

/** The output positions of an operator that the operators above it read. */
type UsedPositions = readonly number[] | 'all';

/** A join's comparison, with the column of a sliced input that its sliced side comes from. */
interface TracedComparison {
  readonly comparison: Comparison;
  readonly relation: string;
  readonly column: string;
}

function alsoUsing(used: UsedPositions, more: readonly number[]): UsedPositions {
  return used === 'all' ? 'all' : [...used, ...more];
}

function readByOperator(node: PlanNode): number[] {
  return positionsIn([node.expressions, node.groups]);
}

function allKnown(positions: readonly (number | undefined)[]): positions is readonly number[] {
  return !positions.includes(undefined);
}

/** The columns that some keys compare as they are. Under a collation, values of different slices are equal. */
function comparedExactly(keys: readonly PlanExpression[]): (number | undefined)[] {
  return keys.map((key) => (key.return_type?.type_info?.collation ? undefined : positionOf(key)));
}

function refusalOf(kind: string): Unprovable {
  const construct = REFUSED_OPERATORS[kind] ?? `rows that come from no input (${kind.toLowerCase()})`;
  return new Unprovable(`${construct} over the sliced rows. Move it to a table of its own`);
}

/** The side of a join that has the partition columns. Throws unless the join preserves that side. */
function slicedSideOf(join: PlanNode, by: readonly number[], leftWidth: number): JoinSide {
  const isLeft = by.every((position) => position < leftWidth);
  const isRight = by.every((position) => position >= leftWidth);
  if (!isLeft && !isRight) throw new Unprovable('partition columns from both sides of a join. Take them all from one');
  const side = isLeft ? LEFT : RIGHT;
  if (isOptionalSide(join, side) || (side === RIGHT && isLateral(join)))
    throw new Unprovable(
      `a ${isLateral(join) ? 'lateral' : join.join_type?.toLowerCase()} join that does not preserve the side with the partition columns. Make it a left join from that side`,
    );
  return side;
}

function isLateral(join: PlanNode): boolean {
  return kindOf(join) === 'DELIM_JOIN';
}

/** A lookup of a lookup, such as a dimension's own dimension. A change to it may affect any slice. */
function asIndirect({ relation, reads, joinedFrom }: Lookup): Lookup {
  const matchedColumns = joinedFrom?.matches.map((match) => match.lookupColumn) ?? [];
  return { relation, reads: [...reads, ...matchedColumns] };
}

/** In every method, `by` holds the positions of the partition columns in the operator's output. */
export class Prover {
  private readonly columns: PlanColumns;

  /** With `slicesJoins`, an input that is joined on the partition columns is sliced too, and not a lookup. */
  constructor(
    plan: PlanNode,
    private readonly slicesJoins: boolean,
  ) {
    this.columns = new PlanColumns(plan);
  }

  prove(given: PlanNode, by: readonly number[], used: UsedPositions): Proof {
    const node = this.columns.resolve(given);
    if (isJoin(node)) return this.proveJoin(node, by, used);
    switch (kindOf(node)) {
      case 'GET':
        return this.proveScan(node, by);
      case 'PROJECTION':
        return this.proveProjection(node, by);
      case 'FILTER':
        return this.prove(childOf(node), by, alsoUsing(used, readByOperator(node)));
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

  private tryToProve(node: PlanNode, by: readonly number[]): Proof | undefined {
    try {
      return this.prove(node, by, 'all');
    } catch (error) {
      if (error instanceof Unprovable) return undefined;
      throw error;
    }
  }

  private proveScan(scan: PlanNode, by: readonly number[]): Proof {
    const relation = scan.function_data?.table;
    if (relation === undefined) throw refusalOf('GET');
    const names = by.map((position) => this.columns.trace(scan, position)?.[0]?.column ?? '');
    return { sliced: [{ relation, by: names, reads: scannedColumns(scan) }], lookups: [] };
  }

  private proveProjection(node: PlanNode, by: readonly number[]): Proof {
    const byBelow = by.map((position) => positionOf(node.expressions?.[position]));
    if (!allKnown(byBelow)) throw new Unprovable(COMPUTED_PARTITION_COLUMN);
    return this.prove(childOf(node), byBelow, readByOperator(node));
  }

  private proveDistinct(node: PlanNode, by: readonly number[]): Proof {
    if (node.distinct_type !== 'DISTINCT')
      throw new Unprovable(
        '"distinct on", which keeps a row by chance. Use a window that is partitioned by the partition columns too',
      );
    const compared = comparedExactly(node.distinct_targets ?? []);
    if (!by.every((position) => compared.includes(position)))
      throw new Unprovable(
        '"distinct" or "union" with a collation on a partition column, which merges rows of different slices. Remove the collation',
      );
    return this.prove(childOf(node), by, 'all');
  }

  private proveGrouping(node: PlanNode, by: readonly number[]): Proof {
    const unordered = node.expressions?.find(({ name = '', order_bys: order }) => ORDER_DEPENDENT.test(name) && !order);
    if (unordered)
      throw new Unprovable(
        `${unordered.name}(), which depends on the order of the rows. Give it an "order by", or use min or max`,
      );
    const isInEverySet = (position: number): boolean =>
      node.grouping_sets?.every((set) => set.includes(position)) ?? false;
    const groups = comparedExactly(node.groups ?? []);
    const byBelow = by.map((position) => (isInEverySet(position) ? groups[position] : undefined));
    if (!allKnown(byBelow))
      throw new Unprovable(
        'a grouping that does not have the partition columns, untouched, in each of its sets. Group by them too',
      );
    return this.prove(childOf(node), byBelow, readByOperator(node));
  }

  /** A window or an unnest: both pass their input's columns on, and add theirs after those. */
  private proveAddedColumns(node: PlanNode, by: readonly number[], used: UsedPositions): Proof {
    for (const { partitions, alias, name, type } of node.expressions ?? []) {
      // `delim_index` is a window that DuckDB adds itself, to number the rows of a lateral join.
      if (!partitions || alias === 'delim_index') continue;
      const partitionedBy = comparedExactly(partitions);
      if (!by.every((position) => partitionedBy.includes(position)))
        throw new Unprovable(
          `the window ${name ?? type.replace('WINDOW_', '').toLowerCase()}() over (...), which crosses slices. Add the partition columns to its "partition by"`,
        );
    }
    const inputWidth = this.columns.width(childOf(node));
    if (!by.every((position) => position < inputWidth)) throw new Unprovable(COMPUTED_PARTITION_COLUMN);
    return this.prove(childOf(node), by, alsoUsing(used, readByOperator(node)));
  }

  private proveJoin(join: PlanNode, by: readonly number[], used: UsedPositions): Proof {
    const leftWidth = this.columns.width(childOf(join, LEFT));
    const side = slicedSideOf(join, by, leftWidth);
    const otherSide = oppositeOf(side);
    const usedOn = (wanted: JoinSide): UsedPositions =>
      used === 'all' ? 'all' : positionsOnSide(used, wanted, leftWidth);

    const conditions = joinConditions(join, side, leftWidth);
    const slicedNode = childOf(join, side);
    const slicedBy = positionsOnSide(by, side, leftWidth);
    const slicedProof = this.prove(slicedNode, slicedBy, alsoUsing(usedOn(side), conditions.slicedReads));

    // A mark join is an `in`, where one null anywhere in the list changes the answer for every row.
    const comparisons = join.join_type === 'MARK' || isLateral(join) ? [] : conditions.comparisons;
    const otherNode = childOf(join, otherSide);
    const otherProof = this.slicesJoins ? this.proveAlsoSliced(otherNode, slicedBy, comparisons) : undefined;
    if (otherProof) return mergeProofs([slicedProof, otherProof]);

    const traced = this.traceToSlicedInputs(slicedNode, comparisons, slicedProof);
    const otherUsed = alsoUsing(usedOn(otherSide), conditions.otherReads);
    const lookups = this.keyedLookups(otherNode, comparisons, traced, otherUsed) ?? this.wholeLookups(otherNode);
    return mergeProofs([slicedProof, { sliced: [], lookups }]);
  }

  /** The other side of a join is sliced too if the join equates one of its columns with each partition column. */
  private proveAlsoSliced(
    otherNode: PlanNode,
    slicedBy: readonly number[],
    comparisons: readonly Comparison[],
  ): Proof | undefined {
    const equalities = comparisons.filter((comparison) => comparison.hasNoCast && isEquality(comparison));
    const otherBy = slicedBy.map(
      (position) => equalities.find(({ slicedPosition }) => slicedPosition === position)?.otherPosition,
    );
    return allKnown(otherBy) ? this.tryToProve(otherNode, otherBy) : undefined;
  }

  /** The comparisons whose sliced side is an untouched column of exactly one sliced input. */
  private traceToSlicedInputs(
    slicedNode: PlanNode,
    comparisons: readonly Comparison[],
    { sliced, lookups }: Proof,
  ): TracedComparison[] {
    const isOnlySliced = (relation: string): boolean =>
      sliced.some((input) => input.relation === relation) && !lookups.some((lookup) => lookup.relation === relation);
    return comparisons.flatMap((comparison) => {
      const [origin, ...otherOrigins] = this.columns.trace(slicedNode, comparison.slicedPosition) ?? [];
      if (!origin || otherOrigins.length > 0 || !isOnlySliced(origin.relation)) return [];
      return [{ comparison, relation: origin.relation, column: origin.column }];
    });
  }

  /** Every input below an operator, as a lookup whose changes may affect any slice. */
  private wholeLookups(node: PlanNode): Lookup[] {
    return this.columns
      .scans(node)
      .map((scan) => ({ relation: scan.function_data?.table ?? '', reads: scannedColumns(scan) }));
  }

  /** The inputs below the other side of a join, as lookups by key. Undefined if the join has no usable key. */
  private keyedLookups(
    otherNode: PlanNode,
    comparisons: readonly Comparison[],
    traced: readonly TracedComparison[],
    used: UsedPositions,
  ): Lookup[] | undefined {
    const slicedRelation = traced.find(({ comparison }) => isEquality(comparison))?.relation;
    if (slicedRelation === undefined) return undefined;
    const isPlainScan = kindOf(this.columns.resolve(otherNode)) === 'GET';
    const ofRelation = traced.filter(({ relation }) => relation === slicedRelation);
    const equalities = ofRelation.filter(({ comparison }) => isEquality(comparison));
    const inequalities = ofRelation.filter(({ comparison }) => !isEquality(comparison));
    const keys = isPlainScan ? [...equalities, ...inequalities] : equalities;

    // The rows of one key must depend on no other key's rows. That is the same proof as for slices.
    const keyPositions = keys.map(({ comparison }) => comparison.otherPosition);
    const keyProof = this.tryToProve(otherNode, keyPositions);
    if (!keyProof) return undefined;

    // A column is left out of `reads` only if it is certain that nothing but a key comparison uses it.
    const isOnlyKey = (position: number): boolean => {
      if (!isPlainScan || used === 'all' || used.includes(position)) return false;
      const uses = comparisons.filter(({ otherPosition }) => otherPosition === position);
      return uses.length > 0 && uses.every((use) => keys.some(({ comparison }) => comparison === use));
    };
    const direct = keyProof.sliced.map((input): Lookup => {
      const matches = keys.map(({ comparison, column }, index): Match => ({
        slicedColumn: column,
        operator: comparison.operator,
        whenNull: comparison.whenNull,
        lookupColumn: input.by[index] ?? '',
      }));
      return {
        relation: input.relation,
        reads: input.reads.filter((_, position) => !isOnlyKey(position)),
        joinedFrom: { relation: slicedRelation, matches },
      };
    });
    return [...direct, ...keyProof.lookups.map(asIndirect)];
  }
}
