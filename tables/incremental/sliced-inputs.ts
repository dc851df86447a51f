// Which slices the files of a sliced input hold, and how to read only some of them.
import { groupBy } from '../../common/groups';
import type { Columns } from '../../engines/relations';
import type { Sql, TableDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { internalSql } from '../../modeling/dialects/internal-sql';
import { type Cell, FILE_INDEX, type Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import { type FileFacts, factsPerFile, indexOfFile } from '../file-facts';
import { type InputFiles, offerFiles } from '../input-files';
import { type Range, RANGE_ITEM_COUNT, rangeItems, spanOf, toRange } from '../ranges';
import { isColumn, type Lookup, type LookupJoin, type SlicedInput, sqlOf } from './proof';
import { type FileSummary, type SliceContext, type SliceId, valuesOfSlice } from './slice-index';

/** A sliced input, with what each of its files holds. */
export interface SummarisedInput extends SlicedInput {
  readonly columns: Columns;
  readonly files: InputFiles;
  /** In the order of `files.ids`. */
  readonly summaries: readonly FileSummary[];
  /** The same, as the index stores them. */
  readonly summariesById: FileFacts<FileSummary>;
}

/** One slice over all the sliced inputs. How its rows are spread over files does not matter. */
export interface SliceTotals {
  readonly rows: number;
  /** The digest of its rows in each sliced input. */
  readonly digests: readonly string[];
}

const EMPTY_FILE: FileSummary = { slices: [], ranges: {} };

/** The column of a sliced input that a join plainly equates with a lookup's key, if there is one. */
export function rangedColumnOf({ matches: [first], through }: LookupJoin): string | undefined {
  if (through || first?.operator !== '=' || !isColumn(first.lookupValue)) return undefined;
  return isColumn(first.slicedValue) ? first.slicedValue : undefined;
}

/** The columns of a sliced input whose ranges can show that a file holds no row that joins a changed row of a lookup. */
function joinColumnsOf(relation: string, lookups: readonly Lookup[]): string[] {
  return lookups.flatMap(({ joinedFrom }) => {
    return joinedFrom?.relation === relation ? (rangedColumnOf(joinedFrom) ?? []) : [];
  });
}

/** Gives a row for each file and slice in `_new`: file, rows, digest, the slice's values, then each column's range. */
function summarySql(input: SlicedInput, columns: Columns, joinColumns: readonly string[], fn: Dialect): string {
  const sliceColumns = input.by.map((value) => (isColumn(value) ? '_new.' : '') + sqlOf(value, fn));
  const items = [
    FILE_INDEX,
    'count(*)',
    internalSql(fn).rowsDigest(input.reads, columns),
    ...sliceColumns.map((column) => fn.cast(column, 'string')),
    ...joinColumns.map((name) => rangeItems(fn.identifier(name), columns[name]?.type)),
  ];
  return `select ${items.join(', ')} from _new group by ${[FILE_INDEX, ...sliceColumns].join(', ')}`;
}

/** Reads the rows that `summarySql` gave for one file. */
function toSummary(
  rows: readonly (readonly Cell[])[],
  input: SlicedInput,
  columns: Columns,
  joinColumns: readonly string[],
): FileSummary {
  const slices: [SliceId, number, string][] = [];
  const ranges: Record<string, Range> = {};
  for (const [, count, digest, ...rest] of rows) {
    slices.push([JSON.stringify(rest.slice(0, input.by.length)), Number(count), digest as string]);
    for (const [place, name] of joinColumns.entries()) {
      const range = toRange(rest.slice(input.by.length + RANGE_ITEM_COUNT * place), columns[name]?.type, false);
      if (range) ranges[name] = spanOf(ranges[name] ?? range, range);
    }
  }
  return { slices, ranges };
}

/** Reads only the files that have no `known` summary. */
export async function summariseInput(
  { engine, signal, model, inputFilesOf }: SliceContext,
  input: SlicedInput,
  lookups: readonly Lookup[],
  known: FileFacts<FileSummary> | undefined,
): Promise<SummarisedInput> {
  const files = await inputFilesOf(input.relation);
  const columns = columnsOfInput(model, input.relation);
  const joinColumns = joinColumnsOf(input.relation, lookups);

  async function scan(indexes: readonly number[]): Promise<Map<number, FileSummary>> {
    const sql = summarySql(input, columns, joinColumns, engine.dialect);
    const [result] = await engine.run([...files.steps(indexes, '_new'), { kind: 'query', sql }], signal);
    const rowsByFile = groupBy(result?.rows ?? [], ([fileIndex]) => String(Number(fileIndex)));
    return new Map(
      rowsByFile.map((rows) => [indexOfFile(indexes, rows[0]?.[0]), toSummary(rows, input, columns, joinColumns)]),
    );
  }

  const { facts, byId } = await factsPerFile(files.ids, known, scan, EMPTY_FILE);
  return { ...input, columns, files, summaries: facts, summariesById: byId };
}

/** The totals of each slice that has rows in some input. */
export function totalsBySlice(inputs: readonly SummarisedInput[]): Map<SliceId, SliceTotals> {
  const totals = new Map<SliceId, { rows: number; digests: string[] }>();
  for (const [place, { summaries }] of inputs.entries()) {
    for (const [slice, rows, digest] of summaries.flatMap(({ slices }) => slices)) {
      const total = totals.get(slice) ?? { rows: 0, digests: inputs.map(() => '0') };
      total.rows += rows;
      total.digests[place] = String(BigInt(total.digests[place] ?? 0) + BigInt(digest));
      totals.set(slice, total);
    }
  }
  return totals;
}

/** The indexes of the files whose summaries pass a test. */
export function filesWhere({ summaries }: SummarisedInput, test: (summary: FileSummary) => boolean): number[] {
  return summaries.flatMap((summary, index) => (test(summary) ? [index] : []));
}

/** A join that keeps only the rows of `_some` that lie in these slices. */
function sliceFilter(
  { by, columns }: Pick<SummarisedInput, 'by' | 'columns'>,
  wanted: ReadonlySet<SliceId>,
  fn: Dialect,
): string {
  const tuples = [...wanted].map((slice) => {
    const values = valuesOfSlice(slice).map((value) => fn.cast(fn.literal(value), 'string'));
    return `(${values.join(', ')})`;
  });
  const names = by.map((_, index) => `_slice_${index}`);
  const conditions = by.map((name, index) => {
    if (!isColumn(name)) return `(${fn.cast(sqlOf(name, fn), 'string')} is not distinct from _slice_${index})`;
    const value = fn.tryCast(`_slice_${index}`, columns[name]?.type ?? 'string');
    return `(_some.${fn.identifier(name)} is not distinct from ${value})`;
  });
  return `semi join (values ${tuples.join(', ')}) as _wanted(${names.join(', ')}) on ${conditions.join(' and ')}`;
}

/** Steps that offer only these slices of an input, under its own name. */
export function offerSlices(input: SummarisedInput, wanted: ReadonlySet<SliceId>, fn: Dialect): Step[] {
  const indexes = filesWhere(input, ({ slices }) => slices.some(([slice]) => wanted.has(slice)));
  const holdsOtherSlices = indexes.some((index) =>
    input.summaries[index]?.slices.some(([slice]) => !wanted.has(slice)),
  );
  const filter = holdsOtherSlices ? sliceFilter(input, wanted, fn) : '';
  return offerFiles(input.files, indexes, input.relation, input.columns, fn, filter);
}

/** A table's SQL, cut down to the rows of these slices. */
export function onlySlices({ sql, columns, partitionBy = [] }: TableDefinition, wanted: ReadonlySet<SliceId>): Sql {
  return (context) => {
    const { fn } = context;
    const by = partitionBy.map((name) => ({ sql: fn.cast(fn.identifier(name), columns[name]?.type ?? 'string') }));
    const text = sql(context).trimEnd().replace(/;$/, '');
    return `select * from (${text}\n) as _some ${sliceFilter({ by, columns }, wanted, fn)}`;
  };
}
