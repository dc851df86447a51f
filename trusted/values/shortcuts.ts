import { type DataType, formatType, isInteger, isNested, isNumeric } from '../../modeling/column-types';
import { SIGN } from './marks';
import { isFinite, isFloating, plainNumber, roundedToDouble } from './numbers';
import type { TypeInTable } from './table-types';
import { GREGORIAN_START, ISO_DATE, isTemporal, timeFromTime } from './times';
import { isMarker, type Scope, type ValueRules } from './value-sql';

/**
 * A way to read a column that is cheap enough to repeat for every table. Where `holds` is true or null for a value,
 * `value` equals the full reading and has no fault. A file in which it holds throughout is never copied.
 */
export interface Shortcut {
  readonly value: string;
  readonly holds: string;
  readonly sign?: string | undefined;
}

function fromText(text: string, to: DataType, rules: ValueRules, { fn, bind }: Scope): Shortcut | undefined {
  if (to.kind === 'string') {
    if (rules.trim === false && rules.separator === undefined) return { value: text, holds: 'true' };
    const isList = rules.separator === undefined ? '' : ` or ${text} like '[%' or ${text} like '{%'`;
    return {
      value: rules.trim === false ? text : `case when ${isMarker(text, fn)} then null else ${text} end`,
      holds: `not (${fn.isPadded(text)}${isList})`,
    };
  }
  const cast = (isPlain: string, digits: string): Shortcut => {
    const value = bind(`case when not ${isMarker(text, fn)} then ${fn.tryCast(digits, to)} end`);
    return { value, holds: `case when ${isPlain} then ${value} is not null else ${isMarker(text, fn)} end` };
  };
  if (to.kind === 'date' && rules.dateFormat === undefined) return cast(fn.matches(text, ISO_DATE), text);
  if (!isInteger(to) && to.kind !== 'double') return undefined;
  const { isPlain, digits } = plainNumber(text, to, rules, fn);
  const sign = isInteger(to) ? undefined : `case when instr(${text}, '.') > 0 then ${SIGN.point} end`;
  return { ...cast(isPlain, digits), sign };
}

function fromType(
  stored: string,
  from: TypeInTable,
  to: DataType,
  rules: ValueRules,
  scope: Scope,
): Shortcut | undefined {
  const { fn } = scope;
  if (from.widenedTo) return fromType(fn.cast(stored, from.widenedTo), from.widenedTo, to, rules, scope);
  if (from.kind === 'string') return fromText(stored, to, rules, scope);
  if (isInteger(from) && isNumeric(to))
    return { value: fn.tryCast(stored, to), holds: `(${fn.tryCast(stored, to)} is not null or ${stored} is null)` };
  if (from.kind === 'float' && to.kind === 'double') {
    const value = roundedToDouble(stored, fn);
    return {
      value,
      holds: `case when abs(${stored}) < 1000 then ${fn.cast(value, 'float')} = ${stored} else ${stored} is null end`,
    };
  }
  if (isTemporal(from) && isTemporal(to) && rules.timeZone === undefined) {
    const { value, fault = 'null' } = timeFromTime(stored, from, to, {}, fn);
    return {
      value,
      holds: rules.hasOldCalendar ? `(${stored} >= ${GREGORIAN_START} and ${fault} is null)` : `${fault} is null`,
    };
  }
  if (formatType(from) !== formatType(to) || isNested(to) || isTemporal(to)) return undefined;
  return { value: fn.cast(stored, to), holds: isFloating(to) ? isFinite(stored, fn) : 'true' };
}

export function shortcutFor(
  stored: string,
  from: DataType,
  to: DataType,
  rules: ValueRules,
  scope: Scope,
): Shortcut | undefined {
  const shortcut = fromType(stored, from, to, rules, scope);
  if (!shortcut || rules.min === undefined) return shortcut;
  return {
    ...shortcut,
    holds: `case when ${shortcut.holds} then ${shortcut.value} >= ${rules.min} else ${stored} is null end`,
  };
}
