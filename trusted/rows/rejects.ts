import { inBatches } from '../../common/groups';
import type { Engine } from '../../engines/engine';
import { perFile, tableRelation } from '../../engines/relations';
import type { FileSet } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { layout } from '../../lake/releases/layout';
import type { ColumnRecord } from '../../lake/releases/manifest';
import { joinLocation } from '../../lake/stores/locations';
import { type DataType, isNested, parseType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { hasMarks } from '../../modeling/marks';
import { TEXT_ROW } from '../files/opened-file';
import { FAULT, FAULT_CODES, reasonOf } from '../values/marks';
import { batchesOf, type FileToRead, scanOf } from './batches';
import { IS_FORGOTTEN, listSteps, rowsAfterForgetting } from './forgotten-rows';
import { isWide } from './plain-columns';
import { markedRows } from './scan-rows';
import type { ReadContext } from './read-context';
import type { FileProfile } from './source-index';
import { essentialColumns, type ReadSource } from './stored-source';
import { type Batch, type ColumnSql, convertedRows, type TypedRows, USABLE } from './typed-rows';

/** The columns of the files under `_rejects/`. */
export const REJECT_COLUMNS: readonly ColumnRecord[] = [
  { name: 'file', type: 'string' },
  { name: 'line', type: 'bigint' },
  { name: 'action', type: 'string' },
  { name: 'column', type: 'string' },
  { name: 'value', type: 'string' },
  { name: 'reason', type: 'string' },
  { name: 'row', type: 'string' },
];

/**
 * A condition that is always true, though the optimizer cannot tell. It keeps the filter on rejects from being pushed
 * down into the conversion, where each intermediate expression would be repeated many times.
 */
const OPAQUE_TRUTH = { duckdb: 'random() < 2', spark: 'monotonically_increasing_id() >= 0' };

export function hasRejects({ rejected, faults }: FileProfile): boolean {
  return rejected > 0 || faults.some(({ isRounded }) => !isRounded);
}

/** A row for each rejected row, with its first fault, and one for each bad value of a row that is kept. */
function rejectsSql(
  source: ReadSource,
  rows: TypedRows,
  batch: Batch,
  faulty: ReadonlySet<string>,
  fn: Dialect,
): string {
  const none = fn.cast('null', 'string');
  const entry = (condition: string, action: string, column: string, value: string, reason: string): string =>
    `when ${condition} then ${fn.struct({ action: fn.literal(action), name: column, value, reason })}`;
  const entryOf = (column: ColumnSql): string => {
    const { name, definition, fault } = column;
    const index = rows.columns.indexOf(column);
    const reasons = FAULT_CODES.map((code) => `when ${code} then ${fn.literal(reasonOf(code, definition))}`);
    const reason = fault ? `case _fault_${index} ${reasons.join(' ')} end` : none;
    return definition.required
      ? entry(
          `not ${USABLE} and ${fn.identifier(name)} is null`,
          'rejected',
          fn.literal(name),
          `_shown_${index}`,
          `coalesce(${reason}, 'required, and empty')`,
        )
      : entry(
          `${USABLE} and _fault_${index} > ${FAULT.rounded}`,
          'set to null',
          fn.literal(name),
          `_shown_${index}`,
          reason,
        );
  };
  const columns = rows.columns.filter(({ name }) => faulty.has(name));
  const essential = essentialColumns(source);
  const rejection = [
    entry('not _parsed', 'rejected', none, '_whole', '_why'),
    // The essential columns come first, since a delete is never rejected for lacking another.
    ...columns
      .filter(({ definition }) => definition.required)
      .sort((first, second) => Number(essential.includes(second.name)) - Number(essential.includes(first.name)))
      .map(entryOf),
  ];
  const badValues = columns.filter(({ definition, fault }) => fault && !definition.required).map(entryOf);
  const entries = fn.filter(
    fn.array([rejection.join(' '), ...badValues].map((cases) => `case ${cases} end`)),
    '_each',
    '_each is not null',
  );
  // A row that cannot be parsed may hold anyone, so a marked source keeps only its place.
  const ifParsed = (text: string): string =>
    hasMarks(source) ? `case when ${rows.unparsed} is null then ${text} end` : text;
  const extrasOf = (typed: TypedRows): string[] => [
    ...typed.columns.map(({ shown }, index) => `${ifParsed(shown)} as _shown_${index}`),
    `${rows.unparsed} as _why`,
    `${OPAQUE_TRUTH[fn.engine]} as _is_read`,
    batch.isText
      ? `${ifParsed(TEXT_ROW.text)} as _whole, ${TEXT_ROW.line} as _place`
      : `${none} as _whole, ${fn.cast('null', 'bigint')} as _place`,
  ];
  const marked = source.forgetting?.identifiers.length
    ? `select * from (${rowsAfterForgetting(source, rows, extrasOf)}) as remembered where not ${IS_FORGOTTEN}`
    : markedRows(source, rows, fn, extrasOf(rows));
  const row = fn.toJson(
    fn.struct(Object.fromEntries(rows.columns.map(({ name }, index) => [name, `_shown_${index}`]))),
  );
  const cells = [
    perFile(
      batch.files.map(({ location }) => location),
      'string',
      fn,
    ),
    '_place',
    '_entry.action',
    '_entry.name',
    '_entry.value',
    '_entry.reason',
    '_row',
  ];
  return `
    select ${cells.map((cell, index) => `${cell} as ${fn.identifier(REJECT_COLUMNS[index]?.name ?? '')}`).join(', ')}
    from (
      select ${FILE_INDEX}, _place, ${row} as _row, ${fn.explode('_entries')} as _entry
      from (select *, ${entries} as _entries from (${marked}) as marked) as listed
      where _is_read and ${fn.size('_entries')} > 0
    ) as exploded`;
}

/** Columns with no fault are only shown, so a wide source spares them the rules. */
function unexaminedColumns(source: ReadSource, { layout }: Batch, faulty: ReadonlySet<string>): Set<string> {
  if (!isWide(source)) return new Set();
  const isScalar = (name: string, stored: DataType): boolean =>
    !isNested(stored) && !isNested(parseType(source.columns[name]?.type ?? 'string'));
  const fields = Object.entries(layout.fields).filter(
    ([name, { type }]) => !faulty.has(name) && source.columns[name]?.identifies === undefined && isScalar(name, type),
  );
  return new Set(fields.map(([name]) => name));
}

/** The source without columns whose values must not decide whether a row is rejected. */
function withoutColumns(source: ReadSource, names: ReadonlySet<string>): ReadSource {
  const columns = Object.entries(source.columns).filter(([name]) => !names.has(name));
  return { ...source, columns: Object.fromEntries(columns) };
}

/** The rejects that an earlier run listed, and the locations of the files among them that have not changed. */
export interface EarlierRejects {
  readonly path: string;
  readonly locations: readonly string[];
}

/** Writes a new list of rejects: those of the files that were just read, and the earlier ones of unchanged files. */
export async function writeRejects(
  context: ReadContext,
  source: ReadSource,
  faulty: readonly (FileToRead & Pick<FileProfile, 'faults'>)[],
  earlier: EarlierRejects | undefined,
): Promise<FileSet> {
  const { releases, duckdb, signal } = context;
  const path = layout.rejects(source.name, context.buildId);
  let folders = 0;
  const write = (engine: Engine, steps: readonly Step[], sql: string): Promise<unknown> =>
    engine.run(
      [...steps, { kind: 'write', sql, location: releases.locate(joinLocation(path, String(folders++))) }],
      signal,
    );

  const columns = new Set(faulty.flatMap(({ faults }) => faults.map(({ column }) => column)));
  const list = listSteps(source);
  const reading = list.length > 0 ? { ...context, engine: duckdb } : context;
  // DuckDB's readers count lines in one file at a time.
  for (const files of batchesOf(faulty).flatMap((batch) =>
    batch[0]?.text?.fallBack ? inBatches(batch, 1) : [batch],
  )) {
    const { engine, batch, steps } = scanOf(reading, files, true);
    const plainColumns = unexaminedColumns(source, batch, columns);
    const rows = convertedRows(source, { ...batch, plainColumns }, files[0]?.conventions ?? {}, engine.dialect);
    await write(
      engine,
      [...steps, ...list],
      rejectsSql(withoutColumns(source, plainColumns), rows, batch, columns, engine.dialect),
    );
  }
  if (earlier) {
    const fn = duckdb.dialect;
    const stored = {
      name: '_earlier',
      location: releases.locate(earlier.path),
      columns: REJECT_COLUMNS,
      partitionBy: [],
    };
    const stillFaulty = `select ${fn.explode(fn.array(earlier.locations.map((location) => fn.literal(location))))}`;
    await write(
      duckdb,
      await tableRelation(releases.store, stored, fn),
      `select * from _earlier where file in (${stillFaulty})`,
    );
  }
  return recordFiles(releases, path, { isOnThisMachine: context.engine.capabilities.writesOnThisMachine });
}
