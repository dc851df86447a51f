// Describes the inputs on the other side of a join as lookups, by key where the join has one.
import type { PlanNode } from '../analysis/bound-plan';
import { kindOf, type PlanColumns, scannedColumns } from '../analysis/plan-columns';
import { holesOf, type Term } from '../analysis/terms';
import { type Comparison, isEquality } from './join-conditions';
import { originsOf } from './origins';
import { isColumn, type Lookup, type LookupJoin, type Match, type Origin, type Proof } from './proof';

/** The output positions of an operator that the operators above it read. */
export type UsedPositions = readonly number[] | 'all';

export interface JoinToLookup {
  readonly columns: PlanColumns;
  readonly computes: boolean;
  readonly slicedNode: PlanNode;
  readonly slicedProof: Proof;
  readonly otherNode: PlanNode;
  readonly otherUsed: UsedPositions;
  readonly comparisons: readonly Comparison[];
  /** Proves that the other side's rows of one key depend on no other key's rows. That is the same proof as for slices. */
  proveByKeys(keys: readonly Term[]): Proof | undefined;
}

interface TracedComparison {
  readonly comparison: Comparison;
  readonly origins: readonly Origin[];
}

/** Lookups whose changes may affect any slice. */
export function wholeLookups(scans: readonly PlanNode[], why: string): Lookup[] {
  return scans.map((scan) => ({ relation: scan.function_data?.table ?? '', reads: scannedColumns(scan), why }));
}

/** How the rows of an input reach the slices, for each use of it: by a join, or directly. Undefined if not by key. */
function waysOf(relation: string, { sliced, lookups }: Proof): (LookupJoin | undefined)[] | undefined {
  const joins = lookups.filter((lookup) => lookup.relation === relation).map(({ joinedFrom }) => joinedFrom);
  if (joins.includes(undefined)) return undefined;
  return sliced.some((input) => input.relation === relation) ? [undefined, ...joins] : joins;
}

/** The comparisons whose sliced side is computed from one row of an input, which reaches only some slices. */
function traceComparisons(join: JoinToLookup): TracedComparison[] {
  const { columns, computes, slicedNode, slicedProof, comparisons } = join;
  const isUsable = ({ relation, value }: Origin): boolean =>
    (computes || isColumn(value)) && Boolean(waysOf(relation, slicedProof)?.length);
  return comparisons.flatMap((comparison) => {
    const { sliced, operator, whenNull } = comparison;
    const skipsNulls = operator !== 'is not distinct from' && operator !== 'in' && whenNull === undefined;
    const origins = originsOf(columns, slicedNode, sliced, skipsNulls);
    return origins?.every(isUsable) ? [{ comparison, origins }] : [];
  });
}

function pathsOf({ origins }: TracedComparison): string {
  return origins.map(({ path }) => path).join();
}

function startOf(join: LookupJoin): string {
  return join.through ? startOf(join.through) : join.relation;
}

/** The same chain of joins, with one more before its start. */
function extended(join: LookupJoin, before: LookupJoin): LookupJoin {
  return { ...join, through: join.through ? extended(join.through, before) : before };
}

function lookupsBy(join: JoinToLookup, keys: readonly TracedComparison[], isPlainScan: boolean): Lookup[] | undefined {
  const { otherUsed, comparisons, slicedProof } = join;
  const keyProof = join.proveByKeys(keys.map(({ comparison }) => comparison.other));
  if (!keyProof || keyProof.windows.length > 0) return undefined;

  // A column is left out of `reads` only if it is certain that nothing but a key comparison uses it.
  const isOnlyKey = (position: number): boolean => {
    if (!isPlainScan || otherUsed === 'all' || otherUsed.includes(position)) return false;
    const uses = comparisons.filter(({ other }) => holesOf(other).includes(position));
    const isKey = (use: Comparison): boolean =>
      use.operator !== 'in' && keys.some(({ comparison }) => comparison === use);
    return uses.length > 0 && uses.every(isKey);
  };
  const direct = keyProof.sliced.flatMap((input) =>
    (keys[0]?.origins ?? []).flatMap(({ relation }, branch) => {
      const matches = keys.map(({ comparison: { operator, whenNull }, origins }, index): Match => ({
        slicedValue: origins[branch]?.value ?? '',
        operator,
        whenNull,
        lookupValue: input.by[index] ?? '',
      }));
      const reads = input.reads.filter((_, position) => !isOnlyKey(position));
      const ways = waysOf(relation, slicedProof) ?? [];
      return ways.map((through) => ({ relation: input.relation, reads, joinedFrom: { relation, matches, through } }));
    }),
  );
  const indirect = keyProof.lookups.flatMap((lookup): Lookup[] => {
    const { joinedFrom } = lookup;
    if (!joinedFrom) return [lookup];
    const starts = direct.filter(({ relation }) => relation === startOf(joinedFrom));
    return starts.map((start) => ({ ...lookup, joinedFrom: extended(joinedFrom, start.joinedFrom) }));
  });
  return [...direct, ...indirect];
}

/** The inputs below the other side of a join. */
export function lookupsOf(join: JoinToLookup): Lookup[] {
  const { columns, otherNode, comparisons, computes } = join;
  const isKey = (comparison: Comparison): boolean => isEquality(comparison) || comparison.operator === 'in';
  const whole = (why: string): Lookup[] => wholeLookups(columns.scans(otherNode), why);
  const onSpark = computes ? '' : ' (on Spark, only a join of plain columns counts)';
  if (!comparisons.some(isKey)) return whole('no equality joins it to the sliced rows');

  const traced = traceComparisons(join);
  const first = traced.find(({ comparison }) => isKey(comparison));
  if (!first) return whole(`it is joined on a value that does not follow from one row of one input${onSpark}`);
  const ofOneRow = traced.filter((each) => pathsOf(each) === pathsOf(first));
  const equalities = ofOneRow.filter(({ comparison }) => isKey(comparison));
  const isPlainScan = kindOf(columns.resolve(otherNode)) === 'GET';
  const all = isPlainScan ? [...equalities, ...ofOneRow.filter((each) => !equalities.includes(each))] : equalities;

  // Any one equality is enough, though more of them build fewer slices.
  for (const keys of [all, equalities, ...equalities.map((each) => [each])]) {
    const lookups = lookupsBy(join, keys, isPlainScan);
    if (lookups) return lookups;
  }
  return whole(`its rows of one key depend on those of other keys, as under a window or a limit${onSpark}`);
}
