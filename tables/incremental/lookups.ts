import { fingerprint } from '../../common/fingerprint';
import { recordFolder } from '../../lake/parquet/stored-folder';
import { joinLocation } from '../../lake/stores/locations';
import type { Dialect } from '../../modeling/dialects/dialect';
import { onlyNumber, type Step, type StoredFile } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import { rowHash, rowsDigest } from '../pieces';
import { mayOverlap, rangeItems, toRange } from '../ranges';
import type { Lookup, Match } from './proof';
import type { LookupSummary, SliceContext, SliceId } from './slice-index';
import type { SurveyedInput } from './sliced-inputs';

/** A lookup's summary, with the files that hold it. */
export interface StoredLookup extends LookupSummary {
  readonly listed: readonly StoredFile[];
}

const keyColumns = ({ from }: Lookup): string[] => (from?.matches ?? []).map((_, index) => `key_${index}`);

export async function lookupVersion({ piecesOf }: SliceContext, { relation }: Lookup): Promise<string> {
  return fingerprint((await piecesOf(relation)).ids);
}

/** Writes what is needed to tell later which of a lookup's rows changed. Its own files may be gone by then. */
export async function summariseLookup(context: SliceContext, lookup: Lookup, path: string): Promise<StoredLookup> {
  const { releases, engine, signal } = context;
  const fn = engine.dialect;
  const pieces = await context.piecesOf(lookup.relation);
  const keys = (lookup.from?.matches ?? []).map(({ other }, index) => `${fn.identifier(other)} as key_${index}`);
  const columns = columnsOfInput(context.model, lookup.relation);
  const hash = lookup.from
    ? rowHash(lookup.reads, columns, fn)
    : `coalesce(${rowsDigest(lookup.reads, columns, fn)}, '')`;
  const sql = `select ${[...keys, `${hash} as row_hash`].join(', ')} from _lookup`;
  await engine.run(
    [...pieces.steps([...pieces.ids.keys()], '_lookup'), { kind: 'write', sql, location: releases.locate(path) }],
    signal,
  );
  const { stamps = [], listed } = await recordFolder(releases, path, fn.engine === 'duckdb');
  return {
    version: await lookupVersion(context, lookup),
    files: stamps.map((stamp) => ({ ...stamp, name: joinLocation(path, stamp.name) })),
    listed,
  };
}

/** Steps that end with `_changed`: the rows that came or went, each with how many more of it there are now. */
function changedRows(lookup: Lookup, was: StoredLookup, now: StoredLookup): Step[] {
  const columns = [...keyColumns(lookup), 'row_hash'].join(', ');
  const sides = [
    { name: '_was', sign: -1, files: was.listed },
    { name: '_now', sign: 1, files: now.listed },
  ].filter(({ files }) => files.length > 0);
  const both = sides.map(({ name, sign }) => `select ${columns}, ${sign} as _sign from ${name}`).join(' union all ');
  return [
    ...sides.map(({ name, files }): Step => ({ kind: 'scan', name, files })),
    {
      kind: 'cache',
      name: '_changed',
      sql: `select ${columns}, sum(_sign) as _more from (${both}) as sides group by ${columns} having sum(_sign) <> 0`,
    },
  ];
}

function conditionOf({ operator, whenNull }: Match, index: number, fn: Dialect): string {
  const [own, other] = [`own_${index}`, `key_${index}`];
  if (whenNull === true) return `(${other} is null or ${own} ${operator} ${other})`;
  return `(${own} ${operator} ${whenNull === undefined ? other : `coalesce(${other}, ${fn.cast(fn.literal(whenNull), 'timestamp')})`})`;
}

/** Those of the `clean` slices in which some row now finds other rows of a lookup than it did, or none where it found some. */
export async function slicesReachedBy(
  { engine, signal, model }: SliceContext,
  lookup: Lookup,
  [was, now]: readonly [StoredLookup, StoredLookup],
  inputs: readonly SurveyedInput[],
  clean: ReadonlySet<SliceId>,
): Promise<SliceId[]> {
  if (clean.size === 0 || was.listed.length + now.listed.length === 0) return [];
  const fn = engine.dialect;
  const changed = changedRows(lookup, was, now);
  const [key] = lookup.from?.matches ?? [];
  const type = columnsOfInput(model, lookup.relation)[key?.other ?? '']?.type;
  const [extent] = await engine.run(
    [...changed, { kind: 'query', sql: `select count(*), ${rangeItems('key_0', type)} from _changed` }],
    signal,
  );
  if (onlyNumber(extent) === 0) return [];
  const asking = inputs.find(({ input }) => input.relation === lookup.from?.relation);
  if (!asking || !key || !lookup.from) return [...clean];

  const range = key.operator === '=' ? toRange(extent?.rows[0]?.slice(1) ?? [], type, false) : undefined;
  const { input, pieces, summaries } = asking;
  const indexes = [...summaries.entries()]
    .filter(
      ([, { slices, ranges }]) => slices.some(([slice]) => clean.has(slice)) && mayOverlap(ranges[key.own], range),
    )
    .map(([index]) => index);
  if (indexes.length === 0) return [];

  const { matches } = lookup.from;
  const slice = input.by.map((_, index) => `slice_${index}`);
  const own = [...slice, ...matches.map((_, index) => `own_${index}`)];
  const items = [...input.by, ...matches.map((match) => match.own)].map(
    (name, index) => `${fn.identifier(name)} as ${own[index]}`,
  );
  // A version whose end moved still gives the same row to the times before that, so the two cancel out.
  const sql = `
    select distinct ${slice.map((name) => fn.cast(name, 'string')).join(', ')}
    from (select distinct ${own.join(', ')} from (select ${items.join(', ')} from _asking) as asked semi join _changed on ${conditionOf(key, 0, fn)}) as touched
    inner join _changed on ${matches.map((match, index) => conditionOf(match, index, fn)).join(' and ')}
    group by ${own.join(', ')}, row_hash
    having sum(_more) <> 0`;
  const [reached] = await engine.run([...changed, ...pieces.steps(indexes, '_asking'), { kind: 'query', sql }], signal);
  return (reached?.rows ?? []).map((values) => JSON.stringify(values)).filter((each) => clean.has(each));
}
