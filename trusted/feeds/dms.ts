// AWS DMS puts `Op`, and a time if it is asked to, before a table's own columns. A first load may have no `Op`.
import type { Field } from '../../modeling/column-types';
import type { SourceFile } from '../../lake/stores/store';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { ColumnMatcher } from '../files/match-columns';
import type { Guess, OpenedFile } from '../files/opened-file';
import { splitRecord } from '../text/csv-records';
import { asUtf8, FileFault } from '../text/decode';
import { openText } from '../text/open-text';
import type { TextContext } from '../text/text-file';
import { feedGuess } from './debezium-events';
import { DMS_CHANGES, DMS_LOAD, FEED, isFeedColumn } from './presets';

const ROWS_SAMPLED = 50;
const COMMIT_TIME = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$/;
/** The user names the time column, so only its place and a name such as `dms_timestamp` show it. */
const TIME_NAME = /time|(?:^|_)ts(?:$|_)|commit|_at$/i;

const isLoad = ({ path }: SourceFile): boolean => new RegExp(DMS_LOAD).test(path);

/** The source, with the file's time column as an alias, if its names have one. */
function withTimeColumn(source: SourceDefinition, names: readonly string[]): SourceDefinition {
  const name = names[names[0] === 'Op' ? 1 : 0];
  if (name === undefined || !TIME_NAME.test(name) || new ColumnMatcher(source).columnOf(name) !== undefined)
    return source;
  const column = { ...(source.columns[FEED.committedAt] as SourceColumn), aliases: [name] };
  return { ...source, columns: { ...source.columns, [FEED.committedAt]: column } };
}

export function dmsParquetSource(source: SourceDefinition, fields: readonly Field[]): SourceDefinition {
  return withTimeColumn(
    source,
    fields.map(({ name }) => name),
  );
}

/** Adds what is in doubt about any file of DMS. */
export function reviewDmsFile(opened: OpenedFile): OpenedFile {
  const { file, hasRows, layout, guesses = [] } = opened;
  if (!hasRows || isLoad(file)) return opened;
  const doubts = [
    !new RegExp(DMS_CHANGES).test(file.path) &&
      'DMS does not name files so, and its changes are ordered by its path. Keep the names that DMS gives',
    !layout.fields[FEED.operation] &&
      'it is no first load and has no Op, so each of its rows was read as an insert or an update',
  ];
  return { ...opened, guesses: [...guesses, ...doubts.flatMap((finding) => (finding ? [feedGuess(finding)] : []))] };
}

/** The fields that stand before the table's own, as the first rows show them. */
function leadingFields(
  source: SourceDefinition,
  file: SourceFile,
  own: readonly string[],
  rows: readonly (readonly string[])[],
): { names: string[]; guesses: Guess[] } {
  const width = rows[0]?.length ?? 0;
  const mostly = (at: number, pattern: RegExp): boolean =>
    rows.filter((row) => pattern.test(row[at] ?? '')).length * 2 > rows.length;
  const mayHaveOp = mostly(0, isLoad(file) ? /^I$/ : /^[IUD]$/);
  const starts: string[][] = mayHaveOp ? [[FEED.operation], ...(isLoad(file) ? [[]] : [])] : [[]];
  const fewest = own.findLastIndex((name) => !source.columns[name]?.mayBeAbsent) + 1;
  const firstType = source.columns[own[0] ?? '']?.type ?? 'string';
  const holdsText = (start: readonly string[]): boolean =>
    firstType === 'string' ||
    (mostly(start.length, COMMIT_TIME)
      ? ['timestamp', 'date'].includes(firstType)
      : !(mayHaveOp && start.length === 0));
  const [best, rival] = starts
    .flatMap((start) => (mostly(start.length, COMMIT_TIME) ? [[...start, FEED.committedAt], start] : [start]))
    .filter((start) => holdsText(start) && width - start.length >= fewest && width - start.length <= own.length);
  if (!best)
    throw new FileFault(
      `its rows have ${width} fields, which are not the ${own.length} declared columns after DMS's Op and time. Declare all of the table's columns in their order, with mayBeAbsent on those that were added later, or list them in the source's header`,
    );
  const doubt = `its first ${best.length} fields were read as DMS's own, and may be the table's. Set AddColumnName in the endpoint`;
  return { names: best, guesses: rival ? [feedGuess(doubt)] : [] };
}

export async function openDmsText(
  context: TextContext,
  source: SourceDefinition,
  file: SourceFile,
  path: string,
): Promise<OpenedFile> {
  const { head, isWhole } = await asUtf8(path);
  const dialect = { delimiter: source.delimiter ?? ',', quote: source.quote ?? '"', escape: source.escape };
  const rows: string[][] = [];
  let record = '';
  for (const line of head.split(/\r?\n/).slice(0, isWhole ? undefined : -1)) {
    record += line;
    const { fields, isOpen } = splitRecord(record, dialect);
    if (!isOpen && record.trim() !== '' && rows.push(fields) === ROWS_SAMPLED) break;
    record = isOpen ? `${record}\n` : '';
  }
  const [first] = rows;
  if (!first) return openText(context, source, file, path);
  const matcher = new ColumnMatcher(source);
  const hasHeader =
    source.header === true || (source.key ?? []).every((key) => first.some((name) => matcher.columnOf(name) === key));
  if (hasHeader) return openText(context, { ...withTimeColumn(source, first), header: true }, file, path);

  const listed = typeof source.header === 'object' ? source.header : Object.keys(source.columns);
  const own = listed.filter((name) => !isFeedColumn(name) && name !== 'Op');
  const { names, guesses } = leadingFields(source, file, own, rows);
  const opened = await openText(
    context,
    { ...source, delimiter: dialect.delimiter, header: [...names, ...own] },
    file,
    path,
  );
  return { ...opened, guesses: [...(opened.guesses ?? []), ...guesses] };
}
