import { groupBy } from '../../common/groups';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import { type Pieces, rowsDigest, standIn } from '../pieces';
import { compareBounds, type Range, rangeItems, toRange } from '../ranges';
import type { Lookup, SlicedInput } from './proof';
import { type PieceSummary, sliceColumns, type SliceContext, type SliceId } from './slice-index';

/** A sliced input, with what each of its parts holds. */
export interface SurveyedInput {
  readonly input: SlicedInput;
  readonly pieces: Pieces;
  readonly summaries: readonly PieceSummary[];
}

/** Reads the parts that the last build did not have. */
export async function surveyInput(
  { engine, signal, model, piecesOf }: SliceContext,
  input: SlicedInput,
  lookups: readonly Lookup[],
  known: Readonly<Record<string, PieceSummary>> = {},
): Promise<SurveyedInput> {
  const fn = engine.dialect;
  const pieces = await piecesOf(input.relation);
  const columns = columnsOfInput(model, input.relation);
  const added = [...pieces.ids.keys()].filter((index) => !known[pieces.ids[index] ?? '']);
  const keys = lookups.flatMap(({ from }) =>
    from?.relation === input.relation && from.matches[0]?.operator === '=' ? [from.matches[0].own] : [],
  );
  const by = sliceColumns(input, '_added', fn);
  const items = [
    FILE_INDEX,
    'count(*)',
    rowsDigest(input.reads, columns, fn),
    ...by,
    ...keys.map((key) => rangeItems(fn.identifier(key), columns[key]?.type)),
  ];
  const sql = `select ${items.join(', ')} from _added group by ${[FILE_INDEX, ...input.by.map((name) => fn.identifier(name))].join(', ')}`;
  const [found] =
    added.length > 0 ? await engine.run([...pieces.steps(added, '_added'), { kind: 'query', sql }], signal) : [];

  const fresh = new Map<number, PieceSummary>();
  for (const rows of groupBy(found?.rows ?? [], ([index]) => String(Number(index)))) {
    const ranges = keys.flatMap((key, place) => {
      const each = rows.flatMap((row) =>
        [toRange(row.slice(3 + by.length + 3 * place), columns[key]?.type, false)].filter(
          (range) => range !== undefined,
        ),
      );
      const bounds = each.flat().sort(compareBounds);
      return bounds.length > 0 ? [[key, [bounds[0], bounds.at(-1)] as Range] as const] : [];
    });
    fresh.set(added[Number(rows[0]?.[0])] ?? -1, {
      slices: rows.map((row) => [JSON.stringify(row.slice(3, 3 + by.length)), Number(row[1]), row[2] as string]),
      ranges: Object.fromEntries(ranges),
    });
  }
  return {
    input,
    pieces,
    summaries: pieces.ids.map((id, index) => known[id] ?? fresh.get(index) ?? { slices: [], ranges: {} }),
  };
}

/** Each slice that has rows in some input: how many, and their digest in each. How they lie in files does not matter. */
export function totalsBySlice(inputs: readonly SurveyedInput[]): Map<SliceId, { rows: number; digests: string[] }> {
  const totals = new Map<SliceId, { rows: number; digests: string[] }>();
  for (const [place, { summaries }] of inputs.entries()) {
    for (const [slice, rows, digest] of summaries.flatMap(({ slices }) => slices)) {
      const total = totals.get(slice) ?? { rows: 0, digests: inputs.map(() => '0') };
      total.digests[place] = String(BigInt(total.digests[place] ?? 0) + BigInt(digest));
      totals.set(slice, { ...total, rows: total.rows + rows });
    }
  }
  return totals;
}

/** Steps that offer only these slices of an input, under its own name. */
export function slicesOfInput(
  { engine, model }: SliceContext,
  { input, pieces, summaries }: SurveyedInput,
  wanted: ReadonlySet<SliceId>,
): Step[] {
  const fn = engine.dialect;
  const indexes = [...summaries.keys()].filter((index) =>
    summaries[index]?.slices.some(([slice]) => wanted.has(slice)),
  );
  const hasOthers = indexes.some((index) => summaries[index]?.slices.some(([slice]) => !wanted.has(slice)));
  const tuples = [...wanted].map(
    (slice) =>
      `(${(JSON.parse(slice) as (string | null)[]).map((value) => fn.cast(fn.literal(value), 'string')).join(', ')})`,
  );
  const columns = columnsOfInput(model, input.relation);
  const same = input.by.map(
    (name, index) =>
      `(_some.${fn.identifier(name)} is not distinct from ${fn.tryCast(`_slice_${index}`, columns[name]?.type ?? 'string')})`,
  );
  const filter = `semi join (values ${tuples.join(', ')}) as _wanted(${input.by.map((_, index) => `_slice_${index}`).join(', ')}) on ${same.join(' and ')}`;
  return standIn(pieces, indexes, input.relation, columns, fn, hasOthers ? filter : '');
}
