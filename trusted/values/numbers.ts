// The patterns keep to the syntax that RE2 and Java share.
import { type DataType, isInteger } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { DecimalMark } from '../../modeling/sources';
import { FAULT, SIGN } from './marks';
import { isMarker, meansNothing, type Scope, type ValueRules, type ValueSql } from './value-sql';

const EXPONENT = '(?:[eE][+-]?[0-9]{1,3})?';
/** 1,234.5 */
const POINT_NUMBER = `^[+-]?(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:[, ][0-9]{3})+)(?:\\.[0-9]*)?|\\.[0-9]+)${EXPONENT}$`;
/** 1.234,5 */
const COMMA_NUMBER = `^[+-]?(?:(?:[0-9]+(?:,[0-9]+)?|,[0-9]+)${EXPONENT}|[1-9][0-9]{0,2}(?:[. ][0-9]{3})+(?:,[0-9]+)?)$`;
/** The only numbers that both styles read, and read differently. */
const DOUBTFUL = '^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$';
const PLAIN_FRACTION = '^-?(?:[0-9]{1,18}(?:\\.(?:[0-9]{1,2}|[0-9]{4,20}))?|(?:0|[0-9]{4,18})\\.[0-9]{3})$';
const NOT_A_NUMBER = -1;
/** From twelve digits on, a spreadsheet shows a number in scientific notation, and saves it so. */
const SPREADSHEET_DIGITS = 1e11;
const ZEROS = '0'.repeat(40);

export const isFloating = (type: DataType): boolean => type.kind === 'float' || type.kind === 'double';

export function isFinite(number: string, fn: Dialect): string {
  return `abs(${number}) < ${fn.cast("'Infinity'", 'double')}`;
}

/** A float to three places, as a double. For most that is the number that it was written as: 6.9, not 6.900000095. */
export function roundedToDouble(float: string, fn: Dialect): string {
  return `(floor(${fn.cast(float, 'double')} * 1000 + 0.5) / ${fn.cast('1000', 'double')})`;
}

/** The usual form of a number, which a cast reads as it is: a test for it, and the text to cast. */
export function plainNumber(
  text: string,
  to: DataType,
  rules: ValueRules,
  fn: Dialect,
): { isPlain: string; digits: string } {
  const { prefix = '', decimalMark } = rules;
  const whole = prefix ? `^${prefix}[0-9]{1,18}$` : '^-?[0-9]{1,19}$';
  return {
    isPlain: fn.matches(text, isInteger(to) || decimalMark === 'comma' ? whole : PLAIN_FRACTION),
    digits: prefix ? `substr(${text}, ${prefix.length + 1})` : text,
  };
}

/** A number as JSON has it, as text that no convention can misread: 1.234 there is no thousand. */
export function unmistakable(number: string, fn: Dialect, mark?: DecimalMark): string {
  // NumPy prints 1.0 as `1.`, which needs no mark.
  if (mark === 'comma') return `replace(${fn.replaceAll(number, '\\.([0-9])', ',$1')}, '.', '')`;
  return `case when ${fn.matches(number, DOUBTFUL)} then ${number} || 'e0' else ${number} end`;
}

/** Moves the point in the text. DuckDB's own cast to a decimal gets exponents wrong. */
function withoutExponent(number: string, { fn, bind }: Scope): string {
  const hasExponent = `(instr(${number}, 'e') > 0 or instr(${number}, 'E') > 0)`;
  const parts = bind(
    `case when ${hasExponent} then ${fn.split(fn.replaceAll(number, '^\\+?(-?)([0-9]*)\\.?([0-9]*)[eE](.*)$', '$1|$2|$3|$4'), '|')} end`,
  );
  const [minus, whole, fraction, exponent] = [1, 2, 3, 4].map((position) => fn.elementAt(parts, String(position)));
  const padded = `'${ZEROS}' || ${whole} || ${fraction} || '${ZEROS}'`;
  const point = `greatest(1, ${ZEROS.length} + length(${whole}) + ${fn.cast(`${exponent}`, 'int')})`;
  const moved = `substr(${padded}, 1, ${point}) || '.' || substr(${padded}, ${point} + 1)`;
  return bind(
    `case when ${parts} is null then ${number} else ${minus} || ${fn.replaceAll(moved, '^0+([0-9])|0+$', '$1')} end`,
  );
}

function exceedsPlaces(digits: string, places: number, fn: Dialect): string {
  return `case when instr(${digits}, '.') > 0 then ${fn.matches(digits, `\\.[0-9]{${places},}[1-9]`)} else false end`;
}

/** From a number with a decimal point and no grouping. */
function fromCanonical(canonical: string, to: DataType, scope: Scope): Required<Pick<ValueSql, 'value' | 'fault'>> {
  const { fn, bind } = scope;
  const outOfRange = (value: string): string =>
    `when ${value} is null and ${canonical} is not null then ${FAULT.outOfRange}`;
  if (isFloating(to)) {
    const number = bind(fn.tryCast(canonical, to));
    const value = bind(`case when ${isFinite(number, fn)} then ${number} end`);
    return { value, fault: `case ${outOfRange(value)} end` };
  }
  const digits = withoutExponent(canonical, scope);
  const size = `abs(${fn.tryCast(canonical, 'double')})`;
  const isAbridged = `case when instr(${canonical}, 'E+') > 0 then ${size} >= ${SPREADSHEET_DIGITS} else false end`;

  if (to.kind === 'decimal') {
    const value = bind(`case when not ${isAbridged} then ${fn.tryCast(digits, to)} end`);
    return {
      value,
      fault: `case when ${isAbridged} then ${FAULT.lostDigits} ${outOfRange(value)} when ${exceedsPlaces(digits, to.scale, fn)} then ${FAULT.rounded} end`,
    };
  }
  const unfit = bind(`case
    when ${exceedsPlaces(digits, 0, fn)} then ${FAULT.fraction}
    when ${digits} = ${canonical} then null
    when ${size} > ${Number.MAX_SAFE_INTEGER} or ${isAbridged} then ${FAULT.lostDigits}
  end`);
  const whole = `case when instr(${digits}, '.') = 0 then ${digits} else substr(${digits}, 1, instr(${digits}, '.') - 1) end`;
  const value = bind(`case when ${unfit} is null then ${fn.tryCast(whole, to)} end`);
  return { value, fault: `coalesce(${unfit}, case ${outOfRange(value)} end)` };
}

export function numberFromText(raw: string, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const plain = plainNumber(raw, to, rules, fn);
  const isPlain = bind(plain.isPlain);
  const bare = rules.prefix ? fn.replaceAll(fn.trim(raw), `(?i)^${rules.prefix}`, '') : fn.trim(raw);
  // The steps below see a null for each plain number, and so cost it next to nothing.
  const text = bind(`case
    when ${isPlain} or ${isMarker(raw, fn)} then null
    when ${fn.matches(raw, '^[0-9.,-]+$')} then ${raw}
    else replace(replace(replace(${bare}, '\u2212', '-'), '\u00a0', ' '), '\u202f', ' ')
  end`);

  const has = (mark: string): string => `instr(${text}, '${mark}') > 0`;
  const style = (mark: DecimalMark, pattern: string): string =>
    (rules.decimalMark ?? mark) === mark
      ? `when ${fn.matches(text, pattern)} then case when ${has('.')} or ${has(',')} then ${SIGN[mark]} else 0 end`
      : '';
  const form = bind(`case
    when ${text} is null then null
    ${rules.decimalMark ? '' : `when ${fn.matches(text, DOUBTFUL)} then case when ${has('.')} then ${SIGN.doubtfulPoint} else ${SIGN.doubtfulComma} end`}
    ${style('point', POINT_NUMBER)}
    ${style('comma', COMMA_NUMBER)}
    when not ${meansNothing(text, fn)} then ${NOT_A_NUMBER}
  end`);
  const canonical = bind(`case
    when ${form} ${rules.convention === 'comma' ? '>=' : '='} ${SIGN.comma} then replace(replace(replace(${text}, ' ', ''), '.', ''), ',', '.')
    when ${form} >= 0 then replace(replace(${text}, ' ', ''), ',', '')
  end`);
  const unusual = fromCanonical(canonical, to, scope);
  const value = bind(`case when ${isPlain} then ${fn.tryCast(plain.digits, to)} else ${unusual.value} end`);
  const isRounded = to.kind === 'decimal' ? exceedsPlaces(raw, to.scale, fn) : 'false';
  return {
    value,
    fault: `case
      when ${isPlain} then case when ${value} is null then ${FAULT.outOfRange} when ${isRounded} then ${FAULT.rounded} end
      when ${form} = ${NOT_A_NUMBER} then ${FAULT.invalid}
      else ${unusual.fault}
    end`,
    sign: `case when ${form} > 0 then ${form} ${isInteger(to) ? '' : `when ${isPlain} and instr(${raw}, '.') > 0 then ${SIGN.point}`} end`,
  };
}

/** A stored number as the text that it was written as, without an exponent. NaN is how pandas writes "no value". */
export function numberAsText(number: string, from: DataType, scope: Scope): string {
  const { fn, bind } = scope;
  if (isInteger(from)) return fn.cast(number, 'string');
  const whole = bind(`case when ${number} % 1 = 0 then ${fn.tryCast(number, 'bigint')} end`);
  if (!isFloating(from)) {
    // DuckDB leaves out the zero of a decimal that has no room for a whole part.
    const digits = `replace(${fn.replaceAll(fn.cast(number, 'string'), '^\\.', '0.')}, '-.', '-0.')`;
    return `coalesce(${fn.cast(whole, 'string')}, ${digits})`;
  }
  const printed = bind(`case when ${whole} is null and not isnan(${number}) then ${fn.cast(number, 'string')} end`);
  return `coalesce(${fn.cast(whole, 'string')}, case
    when abs(${number}) between 1e-${ZEROS.length - 2} and 1e${ZEROS.length - 2} then ${fn.replaceAll(withoutExponent(printed, scope), '\\.$', '')}
    when ${isFinite(number, fn)} then ${printed}
    when ${number} < 0 then '-Infinity'
    when ${printed} is not null then 'Infinity'
  end)`;
}

export function numberFromNumber(number: string, from: DataType, to: DataType, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const isStored = isFloating(from) ? `(${number} is not null and not isnan(${number}))` : `${number} is not null`;
  const finite = isFloating(from) ? bind(`case when ${isFinite(number, fn)} then ${number} end`) : number;
  const printed = fn.cast(finite, 'string');
  const withFaults = (sql: string, other = ''): ValueSql => {
    const value = bind(sql);
    return { value, fault: `case ${other} when ${value} is null and ${isStored} then ${FAULT.outOfRange} end` };
  };
  if (isInteger(to)) {
    const exactUpTo = from.kind === 'float' ? 2 ** 24 : 2 ** 53;
    const isInexact = isFloating(from) ? `abs(${finite}) > ${exactUpTo}` : 'false';
    return withFaults(
      `case when ${finite} % 1 = 0 and not ${isInexact} then ${fn.tryCast(finite, to)} end`,
      `when ${finite} % 1 <> 0 then ${FAULT.fraction} when ${isInexact} then ${FAULT.lostDigits}`,
    );
  }
  // By way of text, so that 1.005 rounds as it was written, and not as the double just below it.
  if (to.kind === 'decimal' && !isInteger(from)) {
    const { value, fault } = fromCanonical(bind(printed), to, scope);
    return { value, fault: `case when ${finite} is null and ${isStored} then ${FAULT.outOfRange} else ${fault} end` };
  }
  if (from.kind !== 'float' || to.kind !== 'double') return withFaults(fn.tryCast(finite, to));
  const rounded = roundedToDouble(finite, fn);
  return withFaults(
    `case when abs(${finite}) < 1000 and ${fn.cast(rounded, 'float')} = ${finite} then ${rounded} else ${fn.cast(printed, 'double')} end`,
  );
}
