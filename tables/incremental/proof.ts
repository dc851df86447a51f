// Proves from a plan that each slice of a result depends only on the same slice of some inputs, and on lookups.
import type { PlanNode } from '../analysis/bound-plan';
import {
  childOf,
  isJoin,
  isOptionalSide,
  kindOf,
  PlanColumns,
  positionOf,
  positionsIn,
  scannedColumns,
} from '../analysis/plan-columns';
import { type Comparison, joinConditions } from './join-conditions';

/** Aggregates whose result depends on the order of their rows, unless they are given one. */
const ORDER_DEPENDENT =
  /^(?:first|last|any_value|arbitrary|list|array_agg|string_agg|listagg|group_concat|mode|reservoir_quantile|approx_\w+)$/;
const CONSTRUCTS: Readonly<Record<string, string>> = {
  LIMIT: 'a limit',
  TOP_N: 'a limit',
  EXCEPT: 'except',
  INTERSECT: 'intersect',
  RECURSIVE_CTE: 'a recursive query',
  POSITIONAL_JOIN: 'a positional join',
  GET: 'a table function',
};

/** An input whose rows each belong to one slice. */
export interface SlicedInput {
  readonly relation: string;
  /** Its column for each partition column. */
  readonly by: readonly string[];
  readonly reads: readonly string[];
}

/** A condition that a looked-up row meets whenever it matters to a sliced row. */
export interface Match extends Pick<Comparison, 'operator' | 'whenNull'> {
  readonly own: string;
  readonly other: string;
}

/** An input that any slice may read whole. */
export interface Lookup {
  readonly relation: string;
  /** The columns that matter, beyond deciding whether a row meets `matches`. */
  readonly reads: readonly string[];
  /** Left out, a change to any of its rows may reach any slice. */
  readonly from?: { readonly relation: string; readonly matches: readonly Match[] } | undefined;
}

export interface Proof {
  readonly sliced: readonly SlicedInput[];
  readonly lookups: readonly Lookup[];
}

/** The construct that stands in the way, and what to do about it. */
export class Unprovable extends Error {}

const merge = (proofs: readonly Proof[]): Proof => ({
  sliced: proofs.flatMap(({ sliced }) => sliced),
  lookups: proofs.flatMap(({ lookups }) => lookups),
});
const isEquality = ({ operator, whenNull }: Comparison): boolean =>
  /^(?:=|is)/.test(operator) && whenNull === undefined;

export class Prover {
  private readonly columns: PlanColumns;

  /** With `slicesJoins`, an input that is joined on the partition columns is sliced too, and not a lookup. */
  constructor(
    plan: PlanNode,
    private readonly slicesJoins: boolean,
  ) {
    this.columns = new PlanColumns(plan);
  }

  /** `by` are the output positions of the partition columns, and `used` those that anything above reads. */
  prove(given: PlanNode, by: readonly number[], used: readonly number[] | 'all'): Proof {
    const node = this.columns.resolve(given);
    const kind = kindOf(node);
    const own = positionsIn([node.expressions, node.groups]);
    const below = (
      positions: readonly (number | undefined)[],
      reads: readonly number[] | 'all',
      fault: string,
    ): Proof => {
      if (!positions.every((position) => position !== undefined)) throw new Unprovable(fault);
      return this.prove(childOf(node), positions, reads);
    };
    const passed = used === 'all' ? used : [...used, ...own];
    const computed =
      'a partition column that is computed here. Compute it in the source, as a column with `sql`, and select it untouched';

    if (isJoin(node)) return this.proveJoin(node, by, used);
    if (kind === 'GET' && node.function_data?.table !== undefined) {
      const names = by.map((position) => this.columns.trace(node, position)?.[0]?.column ?? '');
      return { sliced: [{ relation: node.function_data.table, by: names, reads: scannedColumns(node) }], lookups: [] };
    }
    if (kind === 'PROJECTION')
      return below(
        by.map((position) => positionOf(node.expressions?.[position])),
        own,
        computed,
      );
    if (kind === 'FILTER') return below(by, passed, computed);
    if (kind === 'ORDER_BY') return below(by, 'all', computed);
    if (kind === 'UNION') return merge(node.children.map((child) => this.prove(child, by, 'all')));
    if (kind === 'DISTINCT') {
      if (node.distinct_type !== 'DISTINCT')
        throw new Unprovable(
          '"distinct on", which keeps a row by chance. Use a window that is partitioned by the partition columns too',
        );
      return below(by, 'all', computed);
    }
    if (kind === 'AGGREGATE_AND_GROUP_BY') {
      const unordered = node.expressions?.find(
        ({ name = '', order_bys: order }) => ORDER_DEPENDENT.test(name) && !order,
      );
      if (unordered)
        throw new Unprovable(
          `${unordered.name}(), which depends on the order of the rows. Give it an "order by", or use min or max`,
        );
      const isGrouped = (position: number): boolean =>
        node.grouping_sets?.every((set) => set.includes(position)) ?? false;
      const groups = by.map((position) => (isGrouped(position) ? positionOf(node.groups?.[position]) : undefined));
      return below(
        groups,
        own,
        'a grouping that does not have the partition columns, untouched, in each of its sets. Group by them too',
      );
    }
    if (kind === 'WINDOW' || kind === 'UNNEST') {
      // DuckDB numbers the rows of a lateral join for its own use.
      const crossing = node.expressions?.find(
        ({ partitions, alias }) =>
          partitions &&
          alias !== 'delim_index' &&
          !by.every((position) => partitions.some((each) => positionOf(each) === position)),
      );
      if (crossing)
        throw new Unprovable(
          `the window ${crossing.name ?? crossing.type.replace('WINDOW_', '').toLowerCase()}() over (...), which crosses slices. Add the partition columns to its "partition by"`,
        );
      const width = this.columns.width(childOf(node));
      return below(
        by.map((position) => (position < width ? position : undefined)),
        passed,
        computed,
      );
    }
    throw new Unprovable(
      `${CONSTRUCTS[kind] ?? `rows that come from no input (${kind.toLowerCase()})`} over the sliced rows. Move it to a table of its own`,
    );
  }

  private proveJoin(join: PlanNode, by: readonly number[], used: readonly number[] | 'all'): Proof {
    const leftWidth = this.columns.width(childOf(join));
    const side = by.every((position) => position < leftWidth)
      ? 0
      : by.every((position) => position >= leftWidth)
        ? 1
        : undefined;
    if (side === undefined) throw new Unprovable('partition columns from both sides of a join. Take them all from one');
    const isLateral = kindOf(join) === 'DELIM_JOIN';
    if (isOptionalSide(join, side) || (side === 1 && isLateral))
      throw new Unprovable(
        `a ${isLateral ? 'lateral' : join.join_type?.toLowerCase()} join that does not preserve the side with the partition columns. Make it a left join from that side`,
      );

    const within = (positions: readonly number[], wanted: number): number[] =>
      positions
        .filter((position) => position < leftWidth === (wanted === 0))
        .map((position) => position - wanted * leftWidth);
    const { comparisons, ownReads, otherReads } = joinConditions(join, side, leftWidth);
    const [own, other] = [childOf(join, side), childOf(join, 1 - side)];
    const isExact = used !== 'all';
    const proof = this.prove(own, within(by, side), isExact ? [...within(used, side), ...ownReads] : 'all');

    // A null anywhere in the list of an `in` changes the answer for every row.
    const usable = join.join_type === 'MARK' || isLateral ? [] : comparisons;
    const equated = within(by, side).map(
      (position) => usable.find((each) => each.own === position && each.isPlain && isEquality(each))?.other,
    );
    const sliced =
      this.slicesJoins && equated.every((position) => position !== undefined)
        ? this.attempt(other, equated)
        : undefined;
    if (sliced) return merge([proof, sliced]);
    const lookups = this.lookUp(
      own,
      other,
      usable,
      proof,
      isExact ? [...within(used, 1 - side), ...otherReads] : 'all',
    );
    return merge([proof, { sliced: [], lookups }]);
  }

  private attempt(node: PlanNode, by: readonly number[]): Proof | undefined {
    try {
      return this.prove(node, by, 'all');
    } catch (error) {
      if (error instanceof Unprovable) return undefined;
      throw error;
    }
  }

  private lookUp(
    own: PlanNode,
    other: PlanNode,
    comparisons: readonly Comparison[],
    proof: Proof,
    used: readonly number[] | 'all',
  ): Lookup[] {
    const whole = (): Lookup[] =>
      this.columns
        .scans(other)
        .map((scan) => ({ relation: scan.function_data?.table ?? '', reads: scannedColumns(scan) }));
    const isSliced = (relation: string): boolean =>
      proof.sliced.some((input) => input.relation === relation) &&
      !proof.lookups.some((lookup) => lookup.relation === relation);
    const traced = comparisons.flatMap((comparison) => {
      const [origin, second] = this.columns.trace(own, comparison.own) ?? [];
      return origin && !second && isSliced(origin.relation) ? [{ comparison, origin }] : [];
    });
    const relation = traced.find(({ comparison }) => isEquality(comparison))?.origin.relation;
    const scan = this.columns.resolve(other);
    const isBare = kindOf(scan) === 'GET';
    const kept = traced
      .filter(({ comparison, origin }) => origin.relation === relation && (isBare || isEquality(comparison)))
      .sort((first, second) => Number(isEquality(second.comparison)) - Number(isEquality(first.comparison)));
    // The rows of one key must depend on no others. That is the same claim as for slices.
    const byKey =
      relation === undefined
        ? undefined
        : this.attempt(
            other,
            kept.map(({ comparison }) => comparison.other),
          );
    if (relation === undefined || !byKey) return whole();

    // A scanned column is read by something. It is spared only if that is seen to be a match, and nothing else.
    const isOnlyMatched = (position: number): boolean => {
      const uses = comparisons.filter((each) => each.other === position);
      return uses.length > 0 && uses.every((each) => kept.some(({ comparison }) => comparison === each));
    };
    const matters = (_: string, position: number): boolean =>
      !isBare || used === 'all' || used.includes(position) || !isOnlyMatched(position);
    return [
      ...byKey.sliced.map((input) => ({
        relation: input.relation,
        reads: input.reads.filter(matters),
        from: {
          relation,
          matches: kept.map(({ comparison: { operator, whenNull }, origin }, index) => ({
            own: origin.column,
            operator,
            whenNull,
            other: input.by[index] ?? '',
          })),
        },
      })),
      ...byKey.lookups.map((lookup) => ({
        relation: lookup.relation,
        reads: [...lookup.reads, ...(lookup.from?.matches.map((match) => match.other) ?? [])],
      })),
    ];
  }
}
