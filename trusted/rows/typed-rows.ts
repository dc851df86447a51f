import { perFile } from '../../engines/relations';
import type { SourceFile } from '../../lake/stores/store';
import { type ColumnType, type DataType, formatType, parseType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { ColumnMatcher } from '../files/match-columns';
import { otherFormsOf, storedValue } from '../files/nested-fields';
import { folderValuesOf, type Layout, TEXT_ROW } from '../files/opened-file';
import { tombstoneTest } from '../files/tombstones';
import { nullMarksIn, nullWordsIn, type Oddity, withoutNullValues } from '../values/odd-values';
import { defaultIn, display, readValue } from '../values/read-value';
import { shortcutFor } from '../values/shortcuts';
import type { DefaultedField } from '../values/table-types';
import {
  CLEANED,
  cleanText,
  type Convention,
  isMarker,
  markedText,
  STRING,
  type ValueRules,
  type ValueSql,
} from '../values/value-sql';
import type { InPlace } from './source-index';

/** Files that one scan reads, because they store the declared columns alike. */
export interface Batch {
  readonly layout: Layout;
  readonly files: readonly SourceFile[];
  /** The relation that offers their stored rows. */
  readonly from: string;
  readonly isText: boolean;
  /** The columns for which a cast is known to be enough. */
  readonly plainColumns?: ReadonlySet<string>;
}

/** One declared column as a batch stores it. */
export interface ColumnSql extends ValueSql {
  readonly name: string;
  readonly definition: SourceColumn;
  /** The stored value as text. */
  readonly shown: string;
  /** Set where a shortcut is taken: a condition that is true if the shortcut reads this value rightly. */
  readonly holds?: string | undefined;
  /** A cast is known to read it, so none of its text is padded. */
  readonly isPlain?: boolean | undefined;
  /** What to count, and to warn of. */
  readonly oddities?: readonly Oddity[] | undefined;
}

export interface TypedRows {
  readonly columns: readonly ColumnSql[];
  /** What the columns' expressions are to be selected from. */
  readonly from: string;
  /** Why a whole row could not be parsed, or null. */
  readonly unparsed: string;
  /** They have the columns of `SCRUBBED_ROW`. */
  readonly isScrubbed?: true | undefined;
}

/** A column of every converted file. It is false for a rejected row. */
export const USABLE = '_usable';

export function columnList(source: SourceDefinition, fn: Dialect): string {
  return Object.keys(source.columns)
    .map((name) => fn.identifier(name))
    .join(', ');
}

export function valueItems({ columns }: TypedRows, fn: Dialect): string {
  return columns.map(({ name, value }) => `${value} as ${fn.identifier(name)}`).join(', ');
}

type Reader = (
  stored: string,
  from: DataType,
  to: DataType,
  rules: ValueRules,
  name: string,
) => Omit<ColumnSql, 'name' | 'definition' | 'shown'>;

/** A field with a default leads only as far as the struct that lacks it. */
function valueOfField(field: DefaultedField, fn: Dialect, keepsEmpty: boolean): string {
  const stored = storedValue(field, fn, keepsEmpty);
  return field.initialDefault === undefined ? stored : defaultIn(stored, field.initialDefault, field.type, fn);
}

/** How a plain column is read. See plain-columns.ts. */
export function castValue(stored: string, from: DataType, to: DataType, fn: Dialect): string {
  return from.kind === 'string' && to.kind === 'string' ? `nullif(${stored}, '')` : fn.tryCast(stored, to);
}

function columnsOfBatch(
  source: SourceDefinition,
  { layout, files, plainColumns }: Batch,
  fn: Dialect,
  read: Reader,
): ColumnSql[] {
  const matcher = new ColumnMatcher(source);
  const folders = files.map(({ path, inTable }) => inTable?.partition ?? folderValuesOf(path, matcher));
  const { dateOrder, dateFormat, timeZone, decimalMark, epochUnit } = source;
  return Object.entries(source.columns).map(([name, definition]) => {
    const type = parseType(definition.type);
    const field = layout.fields[name];
    const folder: DefaultedField | undefined = layout.partitions ? layout.partitions[name] : { name, type: STRING };
    const inFolders =
      field || !folder ? [] : folders.map((values) => folder.initialDefault ?? values[folder.name] ?? null);
    if (!field && inFolders.every((value) => value === null))
      return { name, definition, value: fn.cast('null', type), shown: fn.cast('null', STRING), holds: 'true' };
    const from = (field ?? folder)?.type ?? STRING;
    const trim = definition.trim ?? source.trim;
    const isText = from.kind === 'string' && type.kind === 'string';
    const keepsText = isText && trim === false;
    const stored = field ? valueOfField(field, fn, keepsText) : perFile(inFolders, formatType(from) as ColumnType, fn);
    if (plainColumns?.has(name)) {
      const cleaned = isText && !keepsText ? `case when ${stored} = '' then ${CLEANED.marker} end` : undefined;
      const value = castValue(stored, from, type, fn);
      return { name, definition, value, shown: display(stored, from, fn), cleaned, isPlain: true };
    }
    // Another model's values are already clean. Trimming its text could merge two of its members.
    if (source.publishedBy !== undefined && formatType(from) === formatType(type))
      return { name, definition, value: fn.cast(stored, type), shown: display(stored, from, fn), holds: 'true' };
    const rules = {
      dateOrder,
      dateFormat,
      timeZone,
      decimalMark,
      epochUnit,
      ...definition,
      trim,
      hasOldCalendar: field && layout.hasOldCalendar,
    };
    const nullValues = definition.nullValues ?? source.nullValues;
    const nullWords = [nullWordsIn(name, stored, fn), ...(keepsText ? [nullMarksIn(name, stored, fn)] : [])];
    return {
      ...read(withoutNullValues(stored, from, nullValues ?? [], fn, keepsText), from, type, rules, name),
      oddities: [...(isText && nullValues === undefined ? nullWords : []), ...(field ? otherFormsOf(field, fn) : [])],
      name,
      definition,
      shown: display(stored, from, fn),
    };
  });
}

/** Reads every value by the full rules. */
export function convertedRows(
  source: SourceDefinition,
  batch: Batch,
  conventions: Readonly<Record<string, Convention>>,
  fn: Dialect,
): TypedRows {
  // Each column's first name is defined in the innermost select, its second in the next, and so on.
  const layers: string[][] = [];
  let names = 0;
  const columns = columnsOfBatch(source, batch, fn, (stored, from, to, rules, name) => {
    let depth = 0;
    const bind = (expression: string): string => {
      (layers[depth++] ??= []).push(`${expression} as _step_${++names}`);
      return `_step_${names}`;
    };
    return readValue(stored, from, to, { ...rules, convention: conventions[name] }, { fn, bind });
  });
  const isTombstone = !batch.isText && tombstoneTest(source, batch.layout, fn);
  const stored = isTombstone ? `(select * from ${batch.from} where not ${isTombstone}) as changes` : batch.from;
  return {
    columns,
    from: layers.reduce((inner, items) => `(select *, ${items.join(', ')} from ${inner}) as steps`, stored),
    unparsed: batch.isText ? TEXT_ROW.fault : fn.cast('null', STRING),
    isScrubbed: batch.layout.isScrubbed,
  };
}

/**
 * Reads each column by its shortcut. For a column that has none, `holds` is false. `known` says which text columns need
 * cleaning. Without it, every text value is examined.
 */
export function plainRows(
  source: SourceDefinition,
  batch: Batch,
  fn: Dialect,
  known?: Omit<InPlace, 'layout'>,
): TypedRows {
  // Examining a value uses it several times, and reading it only once.
  const steps: string[] = [];
  const bind = (sql: string): string => (known ? sql : `_step_${steps.push(`${sql} as _step_${steps.length + 1}`)}`);
  const columns = columnsOfBatch(source, batch, fn, (stored, from, to, rules, name) => {
    const shortcut = shortcutFor(stored, from, to, rules, { fn, bind }) ?? {
      value: fn.cast('null', to),
      holds: 'false',
    };
    if (from.kind !== 'string' || to.kind !== 'string' || rules.trim === false) return shortcut;
    if (known?.padded.includes(name)) return { value: cleanText(stored, fn) };
    if (known) return { value: known.marked.includes(name) ? shortcut.value : stored };
    const isMarked = bind(isMarker(stored, fn));
    if (rules.separator !== undefined)
      return { ...shortcut, cleaned: `case when ${isMarked} then ${CLEANED.marker} end` };
    const isPadded = bind(fn.isPadded(stored));
    return markedText(stored, fn, { isPadded, isMarked });
  });
  const from = steps.length > 0 ? `(select *, ${steps.join(', ')} from ${batch.from}) as steps` : batch.from;
  // A file with a tombstone is converted, which leaves that out.
  const isTombstone = !known && tombstoneTest(source, batch.layout, fn);
  const [first] = columns;
  if (isTombstone && first && first.holds !== 'false')
    columns[0] = { ...first, holds: `(${first.holds ?? 'true'} and not ${isTombstone})` };
  return { columns, from, unparsed: fn.cast('null', STRING) };
}
