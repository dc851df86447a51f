// Which slices are affected when a lookup, such as a dimension, changes.
import { fingerprint } from '../../common/fingerprint';
import { type Lake, locateFile } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import type { Dialect } from '../../modeling/dialects/dialect';
import { internalSql } from '../../modeling/dialects/internal-sql';
import { onlyNumber, type Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import type { InputFiles } from '../input-files';
import { mayOverlap, rangeItems, toRange } from '../ranges';
import type { Lookup, Match } from './proof';
import type { LookupSummary, SliceContext, SliceId } from './slice-index';
import { filesWhere, type SummarisedInput } from './sliced-inputs';

export interface LookupChange {
  readonly lookup: Lookup;
  readonly before: LookupSummary;
  readonly after: LookupSummary;
}

export function inputHashOf({ ids }: InputFiles): string {
  return fingerprint(ids);
}

/** Writes what a later run needs to tell which of a lookup's rows changed. The lookup's own files may be gone by then. */
export async function summariseLookup(context: SliceContext, lookup: Lookup, path: string): Promise<LookupSummary> {
  const { releases, engine, signal } = context;
  const { relation, reads, joinedFrom } = lookup;
  const fn = engine.dialect;
  const files = await context.inputFilesOf(relation);
  const columns = columnsOfInput(context.model, relation);

  const keys = (joinedFrom?.matches ?? []).map(
    ({ lookupColumn }, index) => `${fn.identifier(lookupColumn)} as key_${index}`,
  );
  // Without join keys any change affects every slice, so one hash of the whole lookup is enough.
  const hash = joinedFrom
    ? internalSql(fn).rowHash(reads, columns)
    : `coalesce(${internalSql(fn).rowsDigest(reads, columns)}, '')`;
  const sql = `select ${[...keys, `${hash} as row_hash`].join(', ')} from _lookup`;
  const write: Step = { kind: 'write', sql, location: releases.locate(path) };
  await engine.run([...files.steps([...files.ids.keys()], '_lookup'), write], signal);

  const { dataFiles } = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  return { inputHash: inputHashOf(files), files: dataFiles };
}

/** Steps that end with `_changed`: the rows that came or went. `_more` says how many more of each there are now. */
function changedRowSteps(lake: Lake, { lookup, before, after }: LookupChange): Step[] {
  const keys = (lookup.joinedFrom?.matches ?? []).map((_, index) => `key_${index}`);
  const columns = [...keys, 'row_hash'].join(', ');
  const sides = [
    { name: '_before', sign: -1, files: before.files },
    { name: '_after', sign: 1, files: after.files },
  ].filter(({ files }) => files.length > 0);
  const scans = sides.map(({ name, files }): Step => ({
    kind: 'scan',
    name,
    files: files.map((file) => locateFile(lake, file)),
  }));
  const both = sides.map(({ name, sign }) => `select ${columns}, ${sign} as _sign from ${name}`).join(' union all ');
  const sql = `select ${columns}, sum(_sign) as _more from (${both}) as sides group by ${columns} having sum(_sign) <> 0`;
  return [...scans, { kind: 'cache', name: '_changed', sql }];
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

  const changedRows = changedRowSteps(releases, change);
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
