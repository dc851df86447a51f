// A moment is written as yyyymmddhhmmssSSS, which sorts as time does.
import { RefineryError } from '../../common/errors';
import { foldName } from '../../common/names';
import { partitionValues } from '../../lake/stores/locations';
import type { DateOrder } from '../../modeling/sources';

const YEAR = '((?:19|20)\\d\\d)';
const TIME = '(?:[Tt _/-]([01]\\d|2[0-3])(?:[:_/h-]?([0-5]\\d)(?:[:_/m-]?([0-5]\\d))?)?(?=[/Zz.+]|$))?';
const YEAR_FIRST = new RegExp(`(?<!\\d)${YEAR}([-_./])(\\d\\d?)\\2(\\d\\d?)(?!\\d)${TIME}`);
const COMPACT = new RegExp(
  `(?<!\\d[A-Za-z]*)${YEAR}()(\\d\\d)(\\d\\d)(?:[Tt_-]?([01]\\d|2[0-3])([0-5]\\d)?([0-5]\\d)?)?(?![\\da-z])`,
);
const YEAR_LAST = new RegExp(`(?<!\\d)(\\d\\d?)([-_./])(\\d\\d?)\\2${YEAR}(?!\\d)${TIME}`);
const YEAR_AND_MONTH = new RegExp(`(?:^|[/=])${YEAR}(?:([-_./]?)(\\d\\d?))?/`);
const TO_THE_MINUTE = new RegExp(
  `(?<!\\d)${YEAR}[-_.]?(\\d\\d)[-_.]?(\\d\\d)[Tt _-]?([01]\\d|2[0-3])[-_:h]?([0-5]\\d)(?:[-_:m]?([0-5]\\d)(?:[.]?(\\d{3})\\d*)?)?(?!\\d)`,
);
const CLOCK_ALONE = /(?<![\dA-Za-z])([01]\d|2[0-3])[-_:h]?([0-5]\d)[-_:m]?([0-5]\d)(?![\dA-Za-z])/;
/** Seconds or a finer unit since 1970, from 2001 to 2039. Databricks' `tid` is a random number. */
const EPOCH = /(?<![\dA-Za-z]|tid-)(1\d{9}|2[01]\d{8})(?:(\d{3})(?:\d{3}){0,2})?(?![\dA-Za-z])/;
/** A part file's number and random id may look like a date. */
const PART_ID = /part-\d+(?:-[0-9a-f]+)*|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
const NAMED_PARTS = [
  ['ano', 'year', 'yyyy'],
  ['mes', 'month', 'mm'],
  ['dia', 'day', 'dd'],
  ['hora', 'hour', 'hh', 'hr'],
  ['minuto', 'minute'],
];

type Parts = readonly (string | null | undefined)[];

/** Undefined if the parts, from the year down, name no date. */
export function momentOf(parts: Parts): string | undefined {
  const [year = 0, month = 1, day = 1, hour = 0, minute = 0, second = 0, milli = 0] = parts.map((part) =>
    part ? Number(part) : undefined,
  );
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, second, milli));
  const isReal = year >= 1900 && year <= 9999 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return isReal ? date.toISOString().replace(/\D/g, '') : undefined;
}

export function asTimestamp(moment: string): string {
  return moment.replace(/(.{4})(..)(..)(..)(..)(..)/, '$1-$2-$3 $4:$5:$6.');
}

export function readablePath(path: string): string {
  return path
    .replace(/%3A/gi, ':')
    .replace(/%20/g, ' ')
    .replace(/%2F/gi, '-')
    .replace(PART_ID, (id) => (/[a-f]/.test(id.replace(/^part/, '')) ? 'x' : id));
}

/** The year, month, day, hour and minute that a path has as `name=value` folders. */
export function namedParts(path: string): Parts {
  const folders = [...partitionValues(path)].map(([name, value]) => [foldName(name), value] as const);
  return NAMED_PARTS.map((names) => folders.find(([name]) => names.includes(name))?.[1]);
}

function fromPattern(pattern: RegExp, text: string): string | undefined {
  const [, year, , ...rest] = pattern.exec(text) ?? [];
  return momentOf([year, ...rest]);
}

/** A date with the year last, unless it is a part of one with the year first. `25-03-2024-11-30` has a time. */
function yearLastIn(text: string): RegExpExecArray | null {
  const [last, first] = [YEAR_LAST.exec(text), YEAR_FIRST.exec(text)];
  const leads =
    last &&
    first &&
    last.index < first.index &&
    /^\d\d.\d\d/.test(last[0]) &&
    !/[A-Za-z]/.test(text[last.index - 1] ?? '');
  return !first || leads ? last : null;
}

/** The first whole date in some text, with a time that follows it directly. */
export function dateIn(text: string, order: DateOrder): string | undefined {
  const [, first, , second, year, ...time] = yearLastIn(text) ?? [];
  const yearLast = momentOf(order === 'dmy' ? [year, second, first, ...time] : [year, first, second, ...time]);
  return YEAR_FIRST.test(text)
    ? (yearLast ?? fromPattern(YEAR_FIRST, text) ?? fromPattern(COMPACT, text))
    : (fromPattern(COMPACT, text) ?? yearLast);
}

export function monthIn(path: string): string | undefined {
  return fromPattern(YEAR_AND_MONTH, path);
}

/** A time to the minute or finer in some text, or a count since 1970. A bare clock time is taken to be on `day`. */
export function exactTimeIn(text: string, day?: string): string | undefined {
  const [, seconds, millis = '000'] = EPOCH.exec(text) ?? [];
  // A date's own digits are no clock, though 2026-01 looks like 20:26:01 and 01-2026 like 01:20:26.
  const [year, month] = [day?.slice(0, 4), day?.slice(4, 6)];
  const ownMonth = new RegExp(`(?<!\\d)(?:${year}[-_]?${month}|${month}[-_]${year})(?!\\d)`);
  const rest = text.replace(YEAR_FIRST, '/').replace(YEAR_LAST, '/').replace(ownMonth, '/');
  const clock = day === undefined ? undefined : CLOCK_ALONE.exec(rest)?.slice(1).join('');
  return (
    momentOf(TO_THE_MINUTE.exec(text)?.slice(1) ?? []) ??
    (seconds && new Date(Number(seconds + millis)).toISOString().replace(/\D/g, '')) ??
    (clock && `${day?.slice(0, 8)}${clock}000`)
  );
}

/** The order that all year-last dates agree on, or the user's. Throws if it matters and nothing settles it. */
export function settleOrder(paths: readonly string[], chosen: DateOrder | undefined): DateOrder {
  const found = paths.flatMap((path) => {
    const match = yearLastIn(path);
    return match ? [{ path, text: match.slice(1, 5).join(), first: Number(match[1]), second: Number(match[3]) }] : [];
  });
  const dayFirst = found.some(({ first }) => first > 12);
  const monthFirst = found.some(({ second }) => second > 12);
  if (dayFirst !== monthFirst) return dayFirst ? 'dmy' : 'mdy';
  const doubtful = found.find(({ first, second }) => first !== second);
  if (chosen !== undefined || !doubtful || found.every(({ text }) => text === doubtful.text)) return chosen ?? 'dmy';
  throw new RefineryError(
    'input',
    `the date in the path ${doubtful.path} may have the day or the month first. Set the source's dateOrder, or --date-order, to dmy or mdy.`,
  );
}
