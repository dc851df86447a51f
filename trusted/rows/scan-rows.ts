import { fingerprint } from '../../common/fingerprint';
import { type DataType, parseType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { type Cell, FILE_INDEX, type Step, toObjects } from '../../modeling/job';
import { quotable } from '../../modeling/marks';
import type { SourceDefinition } from '../../modeling/sources';
import type { Guess } from '../files/opened-file';
import type { Oddity } from '../values/odd-values';
import { FEED } from '../feeds/presets';
import { FAULT, FIRST_DOUBTFUL_SIGN, reasonOf } from '../values/marks';
import { CLEANED } from '../values/value-sql';
import { isPlaceholder } from './placeholders';
import type { ReadContext } from './read-context';
import { type Counting, repeatItems, toRepeats } from './repeats';
import type { FileProfile } from './source-index';
import { identityHash, identityOf, sketchItems, toSketch } from './sketch';
import { changesOf, essentialColumns, hasRequiredValues, isDelete, isTruncate } from './stored-source';
import { type ColumnSql, type TypedRows, USABLE, valueItems } from './typed-rows';

export const EXAMPLE_LENGTH = 80;

/** What one scan shows of one file. */
export interface FileScan extends Pick<
  FileProfile,
  | 'read'
  | 'rejected'
  | 'faults'
  | 'nulls'
  | 'cleaned'
  | 'signs'
  | 'keyRange'
  | 'mayRepeatRows'
  | 'mayRepeatKeys'
  | 'newest'
  | 'sketch'
  | 'deletes'
  | 'missedDeletes'
  | 'firstLoadRows'
  | 'truncates'
  | 'keyless'
  | 'placeholders'
> {
  /** The columns that need converting. If there are any, the other counts mean nothing. */
  readonly notPlain: readonly string[];
  readonly padded: readonly string[];
  readonly marked: readonly string[];
  /** The fields, as `column.field`, that are null in every struct of the file. */
  readonly emptyFields: readonly string[];
  /** What is to be said of its odd values. */
  readonly guesses?: readonly Guess[];
}

export const EMPTY_SCAN: FileScan = {
  read: 0,
  rejected: 0,
  faults: [],
  nulls: {},
  cleaned: {},
  signs: {},
  mayRepeatRows: false,
  notPlain: [],
  padded: [],
  marked: [],
  emptyFields: [],
};

function fieldPaths(path: readonly string[], type: DataType): string[][] {
  if (type.kind !== 'struct') return [];
  return type.fields.flatMap((field) => [[...path, field.name], ...fieldPaths([...path, field.name], field.type)]);
}

const structFieldsOf = (columns: readonly ColumnSql[]): string[][] =>
  columns.flatMap(({ name, definition }) => fieldPaths([name], parseType(definition.type)));

const odditiesOf = (columns: readonly ColumnSql[]): Oddity[] => columns.flatMap(({ oddities = [] }) => oddities);

/** The columns that `markedRows` has beside the values. */
export function markNames(columns: readonly ColumnSql[]): string[] {
  const named = columns.flatMap(({ fault, sign, holds, cleaned }, index) =>
    Object.entries({ fault, text: fault, sign, holds, cleaned }).flatMap(([name, sql]) =>
      sql ? [`_${name}_${index}`] : [],
    ),
  );
  return ['_parsed', ...named, ...odditiesOf(columns).map((_, index) => `_odd_${index}`)];
}

/** The rows with their declared types, and beside them all that `scanRows` counts. */
export function markedRows(
  source: SourceDefinition,
  rows: TypedRows,
  fn: Dialect,
  extras: readonly string[] = [],
): string {
  const marks = rows.columns.flatMap(({ fault, sign, holds, cleaned }, index) => [
    fault && `${fault} as _fault_${index}`,
    sign && `${sign} as _sign_${index}`,
    holds && `${holds} as _holds_${index}`,
    cleaned && `${cleaned} as _cleaned_${index}`,
  ]);
  marks.push(...odditiesOf(rows.columns).map(({ test }, index) => `${test} as _odd_${index}`));
  const shown = rows.columns.flatMap(({ fault, sign, shown: text }, index) => {
    const isNoted = `_fault_${index} is not null${sign ? ` or _sign_${index} >= ${FIRST_DOUBTFUL_SIGN}` : ''}`;
    return fault ? [`case when ${isNoted} then substr(${text}, 1, ${EXAMPLE_LENGTH}) end as _text_${index}`] : [];
  });

  const inner = `(select ${['*', ...marks.filter(Boolean)].join(', ')} from ${rows.from}) as marks`;
  const typed = `select ${[valueItems(rows, fn), FILE_INDEX, `${rows.unparsed} is null as _parsed`, ...markNames(rows.columns).filter((name) => !/^_(?:text|parsed)/.test(name)), ...shown, ...extras].join(', ')} from ${inner}`;
  return `select *, _parsed and ${hasRequiredValues(source, fn)} as ${USABLE} from (${typed}) as typed`;
}

function columnItems(
  source: SourceDefinition,
  { name, definition, fault, sign, holds, cleaned, isPlain }: ColumnSql,
  index: number,
  fn: Dialect,
): (string | false | undefined)[] {
  const column = fn.identifier(name);
  const [code, text] = [`_fault_${index}`, `_text_${index}`];
  const isBad = `${code} > ${FAULT.rounded}`;
  const placeholder = isPlaceholder(source, name, fn);
  const isNeeded = essentialColumns(source).includes(name) ? 'true' : `not ${isDelete(source)}`;
  return [
    `count(${column}) as values_${index}`,
    placeholder &&
      `count(case when ${USABLE} and ${placeholder} and not ${isDelete(source)} then 1 end) as placeholders_${index}`,
    definition.required &&
      `count(case when _parsed and not ${USABLE} and ${isNeeded} and ${column} is null then 1 end) as bad_${index}`,
    fault && !definition.required && `count(case when ${USABLE} and ${isBad} then 1 end) as bad_${index}`,
    fault && `min(case when ${isBad} then lpad(${fn.cast(code, 'string')}, 2, '0') || ${text} end) as example_${index}`,
    fault && `count(case when ${USABLE} and ${code} = ${FAULT.rounded} then 1 end) as rounded_${index}`,
    fault && `min(case when ${code} = ${FAULT.rounded} then ${text} end) as rounded_example_${index}`,
    sign && `bit_or(_sign_${index}) as signs_${index}`,
    sign && fault && `min(case when _sign_${index} >= ${FIRST_DOUBTFUL_SIGN} then ${text} end) as doubtful_${index}`,
    holds && `bool_and(_holds_${index}) as holds_${index}`,
    cleaned && `count(_cleaned_${index}) as cleaned_${index}`,
    cleaned && !isPlain && `count(case when _cleaned_${index} = ${CLEANED.trimmed} then 1 end) as trimmed_${index}`,
    cleaned && !isPlain && `max(_cleaned_${index}) as most_cleaned_${index}`,
  ];
}

/** A truncate is about every key, so its file has no range. */
function keyRangeItems(source: SourceDefinition, fn: Dialect): string[] {
  const { key: [name] = [], columns } = source;
  if (name === undefined || !/^(?:int|bigint|string)$/.test(columns[name]?.type ?? '')) return [];
  const first = fn.identifier(name);
  return [
    `min(${first}) as lowest, max(${first}) as highest, count(case when ${USABLE} and (${first} is null or ${isTruncate(source)}) then 1 end) as null_keys`,
  ];
}

/** Counts a feed's deletes, and its other rows in which a column that `deleted` reads says "delete" in some spelling. */
function deleteItems(source: SourceDefinition, fn: Dialect): string[] {
  const deleted = changesOf(source)?.deleted;
  if (deleted === undefined) return [];
  const words = new Set(deleted.toLowerCase().match(/\w+/g));
  const saysDelete = Object.keys(source.columns)
    .filter((name) => words.has(name) && source.columns[name]?.type === 'string')
    .map((name) => `lower(${fn.identifier(name)}) in ('d', 'del', 'delete', 'deleted', 'remove', 'removed')`);
  return [
    `count(case when ${USABLE} and ${isDelete(source)} then 1 end) as deletes`,
    `count(case when ${USABLE} and not ${isDelete(source)} and (${saysDelete.join(' or ') || 'false'}) then 1 end) as missed_deletes`,
    ...(FEED.phase in source.columns ? [`count(case when ${FEED.phase} = 0 then 1 end) as first_load`] : []),
  ];
}

/** Counts a feed's truncates, and its other changes that lack a key. */
function keylessItems(source: SourceDefinition, fn: Dialect): string[] {
  if (!changesOf(source)) return [];
  const lacksKey = essentialColumns(source).map((name) => `${fn.identifier(name)} is null`);
  return [
    `count(case when ${USABLE} and ${isTruncate(source)} then 1 end) as truncates`,
    `count(case when _parsed and not ${USABLE} and (${lacksKey.join(' or ')}) then 1 end) as keyless`,
  ];
}

function toFileScan(source: SourceDefinition, columns: readonly ColumnSql[], counts: Record<string, Cell>): FileScan {
  const number = (name: string): number => Number(counts[name] ?? 0);
  const text = (name: string): string | undefined => (counts[name] as string | null) ?? undefined;
  const exampleOf = (kind: string, index: number, from: number = 0): string | undefined => {
    const value = text(`${kind}_${index}`);
    return value === undefined ? undefined : quotable(source.columns[columns[index]?.name ?? ''], value.slice(from));
  };
  const each = <Value>(find: (index: number) => Value | false | 0 | undefined): Record<string, Value> =>
    Object.fromEntries(columns.flatMap(({ name }, index) => (find(index) ? [[name, find(index) as Value]] : [])));
  const read = number('rows_read');
  const faults = columns.flatMap(({ name, definition }, index) => {
    const example = text(`example_${index}`);
    const bad = {
      count: number(`bad_${index}`),
      rejects: definition.required ?? false,
      example: exampleOf('example', index, 2) ?? null,
      reason: example && reasonOf(Number(example.slice(0, 2)), definition),
    };
    const rounded = {
      count: number(`rounded_${index}`),
      rejects: false,
      isRounded: true,
      example: exampleOf('rounded_example', index) ?? null,
    };
    return [bad, rounded].filter(({ count }) => count > 0).map((fault) => ({ column: name, ...fault }));
  });
  const placeholders = each((index) => number(`placeholders_${index}`));
  const emptied = (index: number): number => number(`cleaned_${index}`) - number(`trimmed_${index}`);
  const bound = source.columns[source.key?.[0] ?? '']?.type === 'string' ? text : number;
  return {
    read,
    rejected: read - number('usable'),
    faults,
    nulls: each((index) => read - number(`values_${index}`)),
    cleaned: each(
      (index) => number(`cleaned_${index}`) && { trimmed: number(`trimmed_${index}`), madeNull: emptied(index) },
    ),
    signs: each(
      (index) => number(`signs_${index}`) && { bits: number(`signs_${index}`), example: exampleOf('doubtful', index) },
    ),
    keyRange: counts['null_keys'] === 0 ? [bound('lowest') ?? '', bound('highest') ?? ''] : undefined,
    ...toRepeats(counts),
    newest: text('newest'),
    deletes: number('deletes') || undefined,
    firstLoadRows: number('first_load') || undefined,
    missedDeletes: number('missed_deletes') || undefined,
    truncates: number('truncates') || undefined,
    keyless: number('keyless') || undefined,
    placeholders: Object.keys(placeholders).length > 0 ? placeholders : undefined,
    guesses: odditiesOf(columns).flatMap(({ guess }, index) =>
      number(`odd_${index}`) > 0 ? [guess(number(`odd_${index}`))] : [],
    ),
    notPlain: Object.keys(each((index) => counts[`holds_${index}`] === false)),
    padded: Object.keys(each((index) => number(`most_cleaned_${index}`) >= CLEANED.paddedMarker)),
    marked: Object.keys(each(emptied)),
    emptyFields: structFieldsOf(columns).flatMap((path, index) =>
      counts[`empty_${index}`] === true ? [path.join('.')] : [],
    ),
  };
}

/** Counts each file's rows and faults in one scan. `steps` end with `_marked`, which has the columns of `markedRows`. */
export async function scanRows(
  { engine, signal }: Pick<ReadContext, 'engine' | 'signal'>,
  source: SourceDefinition,
  steps: readonly Step[],
  columns: readonly ColumnSql[],
  counting: Counting,
): Promise<Map<number, FileScan>> {
  const fn = engine.dialect;
  const dated = source.freshness?.column;
  const countOf = (path: readonly string[]): string => `count(${path.map((name) => fn.identifier(name)).join('.')})`;
  const items = [
    `${FILE_INDEX} as file, count(*) as rows_read, count(case when ${USABLE} then 1 end) as usable`,
    ...columns.flatMap((column, index) => columnItems(source, column, index, fn)).filter(Boolean),
    ...odditiesOf(columns).map((_, index) => `count(case when _odd_${index} then 1 end) as odd_${index}`),
    ...keyRangeItems(source, fn),
    ...repeatItems(source, counting, fn),
    ...sketchItems('_identity', fn),
    ...deleteItems(source, fn),
    ...keylessItems(source, fn),
    ...structFieldsOf(columns).map(
      (path, index) => `${countOf(path.slice(0, -1))} > 0 and ${countOf(path)} = 0 as empty_${index}`,
    ),
    ...(dated === undefined
      ? []
      : [
          `${fn.cast(fn.cast(`max(case when ${USABLE} then ${fn.identifier(dated)} end)`, 'timestamp'), 'string')} as newest`,
        ]),
  ];
  const hashed = `(select *, case when ${USABLE} then ${identityHash(source, fn)} end as _identity from _marked) as hashed`;
  const results = await engine.run(
    [...steps, { kind: 'query', sql: `select ${items.join(', ')} from ${hashed} group by ${FILE_INDEX}` }],
    signal,
  );
  const hashedColumns = identityOf(source).map((name) => [name, source.columns[name]?.type]);
  const basis = fingerprint(engine.name, hashedColumns).slice(0, 8);
  const toScan = (counts: Record<string, Cell>): FileScan => ({
    ...toFileScan(source, columns, counts),
    sketch: toSketch(basis, counts),
  });
  return new Map(results.flatMap(toObjects).map((counts) => [Number(counts['file']), toScan(counts)]));
}
