// Which slices are affected when a lookup, such as a dimension, changes.
import type { Dialect } from '../../modeling/dialects/dialect';
import { onlyNumber, type Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import { mayOverlap, rangeItems, toRange } from '../ranges';
import { changedRowSteps, type LookupShape } from './lookup-summary';
import { isColumn, type Lookup, type LookupJoin, type Match, sqlOf } from './proof';
import type { LookupSummary, SliceContext, SliceId } from './slice-index';
import { filesWhere, rangedColumnOf, type SummarisedInput } from './sliced-inputs';

export interface LookupChange {
  readonly lookup: Lookup;
  readonly before: LookupSummary;
  readonly after: LookupSummary;
}

export function shapeOf({ relation, reads, joinedFrom }: Lookup, fn: Dialect): LookupShape {
  return { relation, reads, keys: (joinedFrom?.matches ?? []).map(({ lookupValue }) => sqlOf(lookupValue, fn)) };
}

function conditionOf({ operator, whenNull }: Match, index: number, fn: Dialect): string {
  const value = `value_${index}`;
  const key = `key_${index}`;
  if (operator === 'in') return `(${value} = ${key} or ${value} is null or ${key} is null)`;
  if (whenNull === undefined) return `(${value} ${operator} ${key})`;
  if (whenNull === true) return `(${key} is null or ${value} ${operator} ${key})`;
  return `(${value} ${operator} coalesce(${key}, ${fn.cast(fn.literal(whenNull), 'timestamp')}))`;
}

/** A query of the `outputs`, as `found_0` and so on, of the rows of `rows` that join other rows of a lookup than they did. */
function affectedSql(
  outputs: readonly string[],
  rows: string,
  changed: string,
  matches: readonly Match[],
  fn: Dialect,
): string {
  const outputNames = outputs.map((_, index) => `output_${index}`);
  const names = [...outputNames, ...matches.map((_, index) => `value_${index}`)];
  const items = [...outputs, ...matches.map(({ slicedValue }) => sqlOf(slicedValue, fn))].map(
    (sql, index) => `${sql} as ${names[index]}`,
  );
  const conditions = matches.map((match, index) => conditionOf(match, index, fn));
  // When only the end of a member's version moves, earlier times still join the same values. The row that went and the
  // row that came have one hash, and cancel out in the sum.
  return `
    select distinct ${outputNames.map((name, index) => `${name} as found_${index}`).join(', ')}
    from (
      select distinct ${names.join(', ')}
      from (select ${items.join(', ')} from ${rows}) as joining semi join ${changed} on ${conditions[0]}
    ) as candidates
    inner join ${changed} on ${conditions.join(' and ')}
    group by ${names.join(', ')}, row_hash
    having sum(_more) <> 0`;
}

/** The join that starts from a sliced input, with steps that end with `changed`: the keys that changed for that join. */
interface FirstJoin {
  readonly join: LookupJoin;
  readonly changed: string;
  readonly steps: readonly Step[];
}

/**
 * A row of a dimension counts as changed if it joins a changed row of its own dimension. Only its present rows are looked
 * at, since those that went are changes of that dimension itself.
 */
async function followToSlices(context: SliceContext, { join, changed, steps }: FirstJoin): Promise<FirstJoin> {
  const { relation, matches, through } = join;
  if (!through) return { join, changed, steps };
  const fn = context.engine.dialect;
  const files = await context.inputFilesOf(relation);
  const [rows, next] = [`${changed}_rows`, `${changed}_next`];
  const keys = through.matches.map(({ lookupValue }) => sqlOf(lookupValue, fn));
  const items = keys.map((_, index) => `found_${index} as key_${index}`);
  const sql = `select ${items.join(', ')}, 0 as row_hash, 1 as _more from (${affectedSql(keys, rows, changed, matches, fn)}) as found`;
  const more: Step[] = [...files.steps([...files.ids.keys()], rows), { kind: 'cache', name: next, sql }];
  return followToSlices(context, { join: through, changed: next, steps: [...steps, ...more] });
}

/** Those of the `candidates` in which some row now joins other rows of a lookup than it did, or none in place of some. */
export async function slicesAffectedBy(
  context: SliceContext,
  change: LookupChange,
  inputs: readonly SummarisedInput[],
  candidates: ReadonlySet<SliceId>,
): Promise<SliceId[]> {
  const { releases, engine, signal, model } = context;
  const fn = engine.dialect;
  const { lookup, before, after } = change;
  if (candidates.size === 0 || before.files.length + after.files.length === 0) return [];
  const key = lookup.joinedFrom?.matches[0]?.lookupValue;
  const keyType = key && isColumn(key) ? columnsOfInput(model, lookup.relation)[key]?.type : undefined;

  const changedRows = changedRowSteps(releases, shapeOf(lookup, engine.dialect), before, after);
  const countSql = `select count(*), ${rangeItems('key_0', keyType)} from _changed`;
  const [changed] = await engine.run([...changedRows, { kind: 'query', sql: countSql }], signal);
  if (onlyNumber(changed) === 0) return [];
  if (!lookup.joinedFrom) return [...candidates];
  const first = await followToSlices(context, { join: lookup.joinedFrom, changed: '_changed', steps: changedRows });
  const input = inputs.find(({ relation }) => relation === first.join.relation);
  if (!input) return [...candidates];

  const ranged = rangedColumnOf(lookup.joinedFrom);
  const changedKeys = ranged ? toRange(changed?.rows[0]?.slice(1) ?? [], keyType, false) : undefined;
  const indexes = filesWhere(
    input,
    ({ slices, ranges }) =>
      slices.some(([slice]) => candidates.has(slice)) && mayOverlap(ranges[ranged ?? ''], changedKeys),
  );
  if (indexes.length === 0) return [];

  const slice = input.by.map((value) => fn.cast(sqlOf(value, fn), 'string'));
  const query: Step = { kind: 'query', sql: affectedSql(slice, '_sliced', first.changed, first.join.matches, fn) };
  const [affected] = await engine.run([...first.steps, ...input.files.steps(indexes, '_sliced'), query], signal);
  return (affected?.rows ?? []).map((values) => JSON.stringify(values)).filter((slice) => candidates.has(slice));
}
