// Which slices are affected when a lookup, such as a dimension, changes.
import type { Dialect } from '../../modeling/dialects/dialect';
import { onlyNumber, type Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import { mayOverlap, rangeItems, toRange } from '../ranges';
import { changedRowSteps, type LookupShape } from './lookup-summary';
import type { Lookup, Match } from './proof';
import type { LookupSummary, SliceContext, SliceId } from './slice-index';
import { filesWhere, type SummarisedInput } from './sliced-inputs';

export interface LookupChange {
  readonly lookup: Lookup;
  readonly before: LookupSummary;
  readonly after: LookupSummary;
}

export function shapeOf({ relation, reads, joinedFrom }: Lookup, fn: Dialect): LookupShape {
  return { relation, reads, keys: (joinedFrom?.matches ?? []).map(({ lookupColumn }) => fn.identifier(lookupColumn)) };
}

function conditionOf({ operator, whenNull }: Match, index: number, fn: Dialect): string {
  const value = `value_${index}`;
  const key = `key_${index}`;
  if (whenNull === undefined) return `(${value} ${operator} ${key})`;
  if (whenNull === true) return `(${key} is null or ${value} ${operator} ${key})`;
  return `(${value} ${operator} coalesce(${key}, ${fn.cast(fn.literal(whenNull), 'timestamp')}))`;
}

/** A query of the slices in which some row of `_sliced` joins other rows of the lookup than it did. */
function affectedSlicesSql(sliceColumns: readonly string[], matches: readonly Match[], fn: Dialect): string {
  const sliceNames = sliceColumns.map((_, index) => `slice_${index}`);
  const names = [...sliceNames, ...matches.map((_, index) => `value_${index}`)];
  const items = [...sliceColumns, ...matches.map(({ slicedColumn }) => slicedColumn)].map(
    (column, index) => `${fn.identifier(column)} as ${names[index]}`,
  );
  const conditions = matches.map((match, index) => conditionOf(match, index, fn));
  // When only the end of a member's version moves, earlier times still join the same values. The row that went and the
  // row that came have one hash, and cancel out in the sum.
  return `
    select distinct ${sliceNames.map((name) => fn.cast(name, 'string')).join(', ')}
    from (
      select distinct ${names.join(', ')}
      from (select ${items.join(', ')} from _sliced) as joining semi join _changed on ${conditions[0]}
    ) as candidates
    inner join _changed on ${conditions.join(' and ')}
    group by ${names.join(', ')}, row_hash
    having sum(_more) <> 0`;
}

/** Those of the `candidates` in which some row now joins other rows of a lookup than it did, or none in place of some. */
export async function slicesAffectedBy(
  { releases, engine, signal, model }: SliceContext,
  change: LookupChange,
  inputs: readonly SummarisedInput[],
  candidates: ReadonlySet<SliceId>,
): Promise<SliceId[]> {
  const { lookup, before, after } = change;
  if (candidates.size === 0 || before.files.length + after.files.length === 0) return [];
  const { matches = [], relation: slicedRelation } = lookup.joinedFrom ?? {};
  const [firstMatch] = matches;
  const keyType = firstMatch && columnsOfInput(model, lookup.relation)[firstMatch.lookupColumn]?.type;

  const changedRows = changedRowSteps(releases, shapeOf(lookup, engine.dialect), before, after);
  const countSql = `select count(*), ${rangeItems('key_0', keyType)} from _changed`;
  const [changed] = await engine.run([...changedRows, { kind: 'query', sql: countSql }], signal);
  if (onlyNumber(changed) === 0) return [];
  const input = inputs.find(({ relation }) => relation === slicedRelation);
  if (!input || !firstMatch) return [...candidates];

  const changedKeys =
    firstMatch.operator === '=' ? toRange(changed?.rows[0]?.slice(1) ?? [], keyType, false) : undefined;
  const indexes = filesWhere(
    input,
    ({ slices, ranges }) =>
      slices.some(([slice]) => candidates.has(slice)) && mayOverlap(ranges[firstMatch.slicedColumn], changedKeys),
  );
  if (indexes.length === 0) return [];

  const query: Step = { kind: 'query', sql: affectedSlicesSql(input.by, matches, engine.dialect) };
  const [affected] = await engine.run([...changedRows, ...input.files.steps(indexes, '_sliced'), query], signal);
  return (affected?.rows ?? []).map((values) => JSON.stringify(values)).filter((slice) => candidates.has(slice));
}
