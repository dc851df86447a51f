import type { DataType } from '../../modeling/column-types';
import { compileDateFormat, DATE_PARTS, type DateFormat } from '../../modeling/date-format';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { DateOrder, EpochUnit } from '../../modeling/sources';
import { FAULT, SIGN } from './marks';
import { cleanText, meansNothing, type Scope, type ValueRules, type ValueSql } from './value-sql';

export const ISO_DATE = '^[0-9]{4}-[0-9]{2}-[0-9]{2}$';
const OFFSET = '[+-][01][0-9](?::?[0-5][0-9])?';
const PLAIN_TIME = `(?:[T ](?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\\.[0-9]{1,6})?(?:Z|[+-][01][0-9](?::[0-5][0-9])?)?)?$`;
/** Groups: hour, minute, second, fraction, half of the day, zone's name, offset. */
const ANY_TIME = `^(?:,? +|T)([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:[.,]([0-9]+))?)? *(?:([AP])\\.?M\\.?)? *(Z|UTC|GMT)? *(${OFFSET})?$`;
const SOME_TIME = '^(?:,? +|T)[0-9]{1,2}:[0-9]{2}[^+-]*$';
const EPOCH = '^-?[0-9]{1,19}(?:\\.[0-9]+(?:[eE]\\+?[0-9]{1,2})?)?$';
/** As seconds, these all lie in August 1970, and none at midnight. */
const LIKELY_DAY = '^(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])$';
const COMPACT = '^([0-9]{4})([0-9]{2})([0-9]{2})$';
const COMPACT_WITH_TIME =
  '^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])[T_ -]?([0-9]{2})([0-9]{2})([0-9]{2})((?:[.Z+-].*)?)$';
const FORM = { iso: 1, yearFirst: 2, yearLast: 3 } as const;
const MICROS_IN = { days: 86_400_000_000, seconds: 1_000_000, millis: 1000, micros: 1, nanos: 0.001 } as const;
/** From the year 1 to the year 9999. */
const MICROS_RANGE = '-62135596800000000 and 253402300799999999';
const DATE_RANGE = "date '0001-01-01' and date '9999-12-31'";
const TIMESTAMP_RANGE = "timestamp '0001-01-01 00:00:00' and timestamp '9999-12-31 23:59:59.999999'";
/** The first three letters of each month, in English and in Portuguese. */
const MONTHS = [
  'jan',
  'feb fev',
  'mar',
  'apr abr',
  'may mai',
  'jun',
  'jul',
  'aug ago',
  'sep set',
  'oct out',
  'nov',
  'dec dez',
];
/** As in POSIX, a year of two digits lies from 1969 to 2068. */
const CENTURY_PIVOT = 69;
export const GREGORIAN_START = "date '1582-10-15'";

export const isTemporal = (type: DataType): boolean => type.kind === 'date' || type.kind === 'timestamp';

/** A time in UTC as the declared type. Its date is that of the declared zone. */
function fromInstant(instant: string, to: DataType, { timeZone }: ValueRules, fn: Dialect): string {
  return fn.cast(to.kind === 'date' && timeZone ? fn.toZone(instant, timeZone) : instant, to);
}

/** A clock's reading in the declared zone, as the declared type. */
function fromLocal(local: string, to: DataType, { timeZone }: ValueRules, fn: Dialect): string {
  return to.kind === 'timestamp' && timeZone ? fn.fromZone(fn.cast(local, to), timeZone) : fn.cast(local, to);
}

/** Rewrites text of a declared format with the year first. Other text stays as it is. */
function fromFormat(text: string, format: string, { fn, bind }: Scope): string {
  const { pattern, parts } = compileDateFormat(format) as DateFormat;
  const groups = DATE_PARTS.map((part) => (parts.includes(part) ? `$${parts.indexOf(part) + 1}` : ''));
  const found = bind(
    `case when ${fn.matches(text, pattern)} then ${fn.split(fn.replaceAll(text, pattern, groups.join('|')), '|')} end`,
  );
  const part = (name: (typeof DATE_PARTS)[number], absent: string, before = ''): string =>
    parts.includes(name)
      ? `'${before}' || ${fn.elementAt(found, String(DATE_PARTS.indexOf(name) + 1))}`
      : `'${absent}'`;
  const [year, month] = [part('year', ''), part('month', '')];
  const monthNumbers = MONTHS.flatMap((names, index) =>
    names.split(' ').map((name) => `when '${name}' then '${index + 1}'`),
  );
  const pieces = [
    `case when length(${year}) = 4 then '' when ${year} < '${CENTURY_PIVOT}' then '20' else '19' end || ${year} || '-'`,
    format.includes('MMM') ? `case lower(substr(${month}, 1, 3)) ${monthNumbers.join(' ')} else '?' end` : month,
    part('day', '-1', '-'),
    ...(parts.includes('hour')
      ? [
          part('hour', '', ' '),
          part('minute', ':00', ':'),
          part('second', ':00', ':'),
          part('fraction', '', '.'),
          part('half', ''),
          part('zone', ''),
        ]
      : []),
  ];
  return bind(`coalesce(${pieces.join(' || ')}, ${text})`);
}

/** A format with the year last also says how to read a date that lacks its time. */
function orderIn(format: string | undefined): DateOrder | undefined {
  const [, first] = /^(d|M)\1?[-/.](?:dd?|MM?)[-/.]y/.exec(format ?? '') ?? [];
  return first === undefined ? undefined : first === 'd' ? 'dmy' : 'mdy';
}

/** What follows a date, as ISO 8601 has it: empty, or a time with its seconds. Null if it is no time. */
function timeOfDay(rest: string, { fn, bind }: Scope): string {
  const isPlain = bind(`${rest} = '' or ${fn.matches(rest, `^${PLAIN_TIME}`)}`);
  const upper = `replace(upper(${rest}), '\u202f', ' ')`;
  const parts = bind(
    `case when ${isPlain} then null when ${fn.matches(upper, ANY_TIME)} then ${fn.split(fn.replaceAll(upper, ANY_TIME, '$1|$2|$3|$4|$5|$6|$7'), '|')} end`,
  );
  const part = (position: number): string => fn.elementAt(parts, String(position));
  const hour = fn.cast(part(1), 'int');
  const hour24 = `case when ${part(5)} = '' then ${hour} when ${hour} between 1 and 12 then ${hour} % 12 + case ${part(5)} when 'P' then 12 else 0 end end`;
  return bind(`case when ${isPlain} then ${rest} else
    ' ' || ${fn.cast(hour24, 'string')} || ':' || ${part(2)} || ':' || coalesce(nullif(${part(3)}, ''), '00') || '.' || rpad(${part(4)}, 9, '0')
      || case when ${part(7)} <> '' then ${part(7)} when ${part(6)} <> '' then 'Z' else '' end
  end`);
}

function fromEpoch(text: string, to: DataType, unit: EpochUnit, rules: ValueRules, { fn, bind }: Scope): string {
  const perUnit = MICROS_IN[unit];
  const rough = `${fn.tryCast(text, 'double')} * ${perUnit.toExponential()}`;
  const exact = fn.tryCast(text, 'bigint');
  const micros = bind(`case when ${fn.matches(text, EPOCH)} and instr(${text}, 'E+') = 0 then case
    when not ${rough} between ${MICROS_RANGE} then null
    when instr(${text}, '.') > 0 then ${fn.cast(`round(${rough})`, 'bigint')}
    else ${unit === 'nanos' ? fn.divide(exact, '1000') : `${exact} * ${perUnit}`}
  end end`);
  return (unit === 'days' ? fromLocal : fromInstant)(fn.fromEpochMicros(micros), to, rules, fn);
}

export function timeFromText(raw: string, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const { dateFormat, epochUnit, timeZone } = rules;
  const dateOrder = rules.dateOrder ?? orderIn(dateFormat);
  const cleaned = bind(cleanText(raw, fn));
  const written = dateFormat === undefined ? cleaned : fromFormat(cleaned, dateFormat, scope);
  const text = bind(`case
    when substr(${written}, 5, 1) = '-' or instr(${written}, '/') > 0 then ${written}
    ${epochUnit ? `when ${fn.matches(written, EPOCH)} ${to.kind === 'date' ? `and not ${fn.matches(written, LIKELY_DAY)}` : ''} then null` : ''}
    when ${fn.matches(written, COMPACT)} then substr(${written}, 1, 4) || '-' || substr(${written}, 5, 2) || '-' || substr(${written}, 7)
    else ${fn.replaceAll(written, COMPACT_WITH_TIME, '$1-$2-$3 $4:$5:$6$7')}
  end`);

  const starts = (pattern: string): string => fn.matches(text, `^${pattern}(?:[T ,]|$)`);
  const form = bind(`case
    when ${starts('[0-9]{4}-[0-9]{2}-[0-9]{2}')} then ${FORM.iso}
    when ${starts('[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}')} then ${FORM.yearLast}
    when ${starts('[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}')} then ${FORM.yearFirst}
  end`);
  const day = bind(`case
    when ${form} = ${FORM.iso} then substr(${text}, 1, 10)
    when ${form} is null then null
    when length(${text}) <= 10 then ${text}
    else ${fn.extract(text, '^[0-9./-]+', 0)}
  end`);
  const parts = bind(
    `case when ${form} > ${FORM.iso} then ${fn.split(`replace(replace(${day}, '.', '/'), '-', '/')`, '/')} end`,
  );
  const [first, second, third] = [1, 2, 3].map((position) => fn.elementAt(parts, String(position))) as [
    string,
    string,
    string,
  ];
  const [a, b] = [first, second].map((part) => bind(fn.cast(part, 'int')));
  const sign = bind(`case
    when ${form} <> ${FORM.yearLast} or least(${a}, ${b}) not between 1 and 12 or greatest(${a}, ${b}) > 31 then null
    when ${a} > 12 then ${SIGN.dmy}
    when ${b} > 12 then ${SIGN.mdy}
    when ${a} <> ${b} then ${SIGN.doubtfulDate}
  end`);
  const isMonthFirst = dateOrder
    ? String(dateOrder === 'mdy')
    : `${sign} ${rules.convention === 'mdy' ? '>=' : '='} ${SIGN.mdy}`;
  const isoDay = bind(`case
    when ${form} = ${FORM.iso} then ${day}
    when ${form} = ${FORM.yearFirst} then ${first} || '-' || ${second} || '-' || ${third}
    when ${isMonthFirst} then ${third} || '-' || ${first} || '-' || ${second}
    else ${third} || '-' || ${second} || '-' || ${first}
  end`);

  const rest = bind(`substr(${text}, length(${day}) + 1)`);
  const time = timeOfDay(rest, scope);
  const local =
    to.kind === 'date' ? fn.tryCast(isoDay, to) : fromLocal(fn.tryCast(`${isoDay} || ${time}`, to), to, rules, fn);
  // Without an offset or a declared zone, a date does not depend on the time that follows it.
  const unreadTime =
    to.kind === 'date' && !timeZone ? `case when ${fn.matches(rest, SOME_TIME)} then ${local} end` : 'null';
  const parsed = `case
    when ${time} is null then ${unreadTime}
    when instr(${time}, '+') > 0 or instr(${time}, '-') > 0 ${timeZone ? `or instr(${time}, 'Z') > 0` : ''}
      then ${fromInstant(fn.parseTimestamp(`${isoDay} || ${time}`), to, rules, fn)}
    else ${local}
  end`;
  const value = bind(epochUnit ? `coalesce(${parsed}, ${fromEpoch(written, to, epochUnit, rules, scope)})` : parsed);
  const losesNanos =
    epochUnit === 'nanos'
      ? `when ${time} is null and ${written} not like '%000' and ${written} <> '0' then ${FAULT.rounded}`
      : '';
  const fault = `case
    when ${value} is not null then ${to.kind === 'date' ? 'null' : `case ${losesNanos} when length(${time}) > 16 and ${fn.matches(time, '\\.[0-9]{6,}[1-9]')} then ${FAULT.rounded} end`}
    when ${cleaned} is null or ${meansNothing(cleaned, fn)} then null
    when ${time} is not null then ${FAULT.noSuchDate}
    when ${fn.matches(cleaned, '^-?[0-9]{5,}(?:\\.[0-9]+)?$')} then ${epochUnit ? FAULT.outOfRange : FAULT.epoch}
    else ${FAULT.invalid}
  end`;
  return { value, fault, sign: dateOrder ? undefined : sign };
}

/** Gives a day before 1582 the date that it had in the Julian calendar, as its writer saw it. DuckDB only. */
function fromOldCalendar(stored: string): string {
  const year = `((4 * (cast(${stored} as date) - date '1970-01-01' + 2472670) + 3) // 1461 - 4800)`;
  const shift = `to_days(cast(floor(${year} / 100) - floor(${year} / 400) - 2 as int))`;
  return `case when ${stored} < ${GREGORIAN_START} then cast(${stored} as timestamp) - ${shift} else cast(${stored} as timestamp) end`;
}

export function timeFromTime(stored: string, from: DataType, to: DataType, rules: ValueRules, fn: Dialect): ValueSql {
  const time = rules.hasOldCalendar ? fromOldCalendar(stored) : stored;
  const isInstant = from.kind === 'timestamp' && !from.isLocal;
  const value = (isInstant ? fromInstant : fromLocal)(time, to, rules, fn);
  if (from.kind === 'timestamp' && from.hasNanos)
    return {
      value,
      fault:
        to.kind === 'timestamp' ? `case when epoch_ns(${stored}) % 1000 <> 0 then ${FAULT.rounded} end` : undefined,
    };
  // Beyond these years lie Postgres's infinity, and counts that were stored in the wrong unit.
  const isInRange = `${time} between ${from.kind === 'date' ? DATE_RANGE : TIMESTAMP_RANGE}`;
  return {
    value: `case when ${isInRange} then ${value} end`,
    fault: `case when not (${isInRange}) then ${FAULT.outOfRange} end`,
  };
}
