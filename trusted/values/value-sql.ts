import type { DataType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { DateOrder, DecimalMark, SourceColumn, ValueOptions } from '../../modeling/sources';

/** SQL that reads a stored value as its declared type. */
export interface ValueSql {
  /** Null where there is no value, or no usable one. */
  readonly value: string;
  /** One of `FAULT`, or null. Absent if none can arise. */
  readonly fault?: string | undefined;
  /** One of `SIGN`, or null or 0. */
  readonly sign?: string | undefined;
  /** One of `CLEANED`, or null. Absent if the value holds no text that could be cleaned. */
  readonly cleaned?: string | undefined;
}

/** How a column's doubtful values are to be read. Values that fit only one style never need it. */
export type Convention = DecimalMark | DateOrder;

export interface ValueRules extends ValueOptions, Pick<SourceColumn, 'prefix' | 'min' | 'separator'> {
  readonly convention?: Convention | undefined;
  /** The file counts days before 1582 by the Julian calendar, as Spark 2 did. */
  readonly hasOldCalendar?: boolean | undefined;
}

export interface Scope {
  readonly fn: Dialect;
  /** Names an expression, so that it is computed once. It is then computed for every row, and must not fail on any. */
  readonly bind: (expression: string) => string;
}

export const STRING: DataType = { kind: 'string' };

/** What writers put for "no value" in a column that is not text. Match it against lower case. */
const NO_VALUE = '^(?:|\\\\n|nan|nat|none|null|n/a|#n/a|na|<na>)$';

export const meansNothing = (trimmed: string, fn: Dialect): string => fn.matches(`lower(${trimmed})`, NO_VALUE);

export const isMarker = (text: string, fn: Dialect): string => `(${text} = '' or ${text} = ${fn.literal('\\N')})`;

/** Trimmed, with blank and `\N` as null. Nothing else is null in text: `NA` is a country. */
export function cleanText(
  text: string,
  fn: Dialect,
  tests = { isPadded: fn.isPadded(text), isMarked: isMarker(text, fn) },
): string {
  return `case
    when ${tests.isPadded} then nullif(nullif(${fn.trim(text)}, ''), ${fn.literal('\\N')})
    when not ${tests.isMarked} then ${text}
  end`;
}

/** What cleaning did to some text. `marker` and `paddedMarker` became null. */
export const CLEANED = { marker: 1, paddedMarker: 2, trimmed: 3 } as const;

/** `cleanText`, with a mark of what it changed. */
export function markedText(
  text: string,
  fn: Dialect,
  tests = { isPadded: fn.isPadded(text), isMarked: isMarker(text, fn) },
): ValueSql {
  // `isPadded` may also be true of text that starts with a control character, which is not trimmed.
  const ofPadded = `case ${fn.trim(text)}
    when ${text} then null
    when '' then ${CLEANED.paddedMarker}
    when ${fn.literal('\\N')} then ${CLEANED.paddedMarker}
    else ${CLEANED.trimmed}
  end`;
  return {
    value: cleanText(text, fn, tests),
    cleaned: `case when ${tests.isPadded} then ${ofPadded} when ${tests.isMarked} then ${CLEANED.marker} end`,
  };
}

/** The greatest of the marks that are there. */
export function greatestOf(marks: readonly (string | undefined)[]): string | undefined {
  const present = marks.filter((mark) => mark !== undefined);
  return present.length > 1 ? `greatest(${present.join(', ')})` : present[0];
}
