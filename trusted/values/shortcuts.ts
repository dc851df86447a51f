import { type DataType, formatType, isInteger } from '../../modeling/column-types';
import type { SourceColumn } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { isFinite, plainInteger } from './parse-text-sql';
import { PATTERNS } from './text-patterns';

/**
 * A cheap way to read a column. Where `holds` is true or null for a value, `value` equals the full reading and the value
 * is not bad. Validation tries it on every row, so clean Parquet never pays for the forms that it does not have.
 */
export interface Shortcut {
  readonly value: string;
  readonly holds: string;
  /** For text. If it is true of no value, the column can be read as it is stored. */
  readonly isMarker?: string;
}

function fromText(
  text: string,
  to: DataType,
  { prefix = '', separator }: SourceColumn,
  fn: Dialect,
): Shortcut | undefined {
  const isMarker = `(${text} = '' or ${text} = ${fn.literal('\\N')})`;
  if (to.kind === 'string') {
    const isList = separator === undefined ? '' : ` or ${text} like '[%'`;
    return {
      value: `case when ${isMarker} then null else ${text} end`,
      holds: `not (${fn.isPadded(text)}${isList})`,
      isMarker,
    };
  }
  if (isInteger(to)) {
    const { isPlain, value } = plainInteger(text, to, prefix, fn);
    return { value, holds: `(${isPlain} or ${isMarker})` };
  }
  if (to.kind !== 'date') return undefined;
  const value = fn.tryCast(text, to);
  return {
    value,
    holds: `((${fn.matches(text, PATTERNS.isoDate)} and (${value} is not null or ${text} is null)) or ${isMarker})`,
  };
}

function fromType(
  stored: string,
  from: DataType,
  to: DataType,
  column: SourceColumn,
  fn: Dialect,
): Shortcut | undefined {
  if (from.kind === 'string') return fromText(stored, to, column, fn);
  if (isInteger(from) && isInteger(to))
    return { value: fn.tryCast(stored, to), holds: `(${fn.tryCast(stored, to)} is not null or ${stored} is null)` };
  if (from.kind === 'float' && to.kind === 'double') {
    const value = roundedToDouble(stored, fn);
    return {
      value,
      holds: `case when abs(${stored}) < 1000 then ${fn.cast(value, 'float')} = ${stored} else ${stored} is null end`,
    };
  }
  if (formatType(from) !== formatType(to) || to.kind === 'array') return undefined;
  return {
    value: fn.cast(stored, to),
    holds: to.kind === 'float' || to.kind === 'double' ? isFinite(stored, fn) : 'true',
  };
}

/** A float to three places, as a double. For most that is the number that it was written as: 6.9, not 6.900000095. */
export function roundedToDouble(float: string, fn: Dialect): string {
  return `(floor(${fn.cast(float, 'double')} * 1000 + 0.5) / ${fn.cast('1000', 'double')})`;
}

export function shortcutFor(
  stored: string,
  from: DataType,
  to: DataType,
  column: SourceColumn,
  fn: Dialect,
): Shortcut | undefined {
  const shortcut = fromType(stored, from, to, column, fn);
  if (!shortcut || column.min === undefined) return shortcut;
  return {
    ...shortcut,
    holds: `case when ${shortcut.holds} then ${shortcut.value} >= ${column.min} else ${stored} is null end`,
  };
}
