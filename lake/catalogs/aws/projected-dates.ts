// The values of a `date` projection. All times are UTC, as in Athena.
import { escapePattern } from '../../../common/names';

/** The values that one partition column takes. */
export interface Projection {
  /** A regular expression with no groups, which finds a value in a path. */
  readonly pattern: string;
  /** The column's value for such a text, or undefined if it is not projected. */
  readonly valueOf: (text: string) => string | undefined;
  /** All values, where the table lists them. */
  readonly values?: readonly string[];
}

/** The properties `projection.<column>.*`. */
export interface ProjectionProperties {
  readonly get: (name: string) => string | undefined;
  readonly refuse: (name: string) => Error;
}

/** Java's letters for the parts of a time, from the year down. */
const LETTERS = 'yMdHmsS';
const MONTH_NAMES = 'January February March April May June July August September October November December'.split(' ');
const MONTHS_IN: Readonly<Record<string, number>> = { YEAR: 12, MONTH: 1 };
const MILLISECONDS_IN: Readonly<Record<string, number>> = {
  WEEK: 604_800_000,
  DAY: 86_400_000,
  HOUR: 3_600_000,
  MINUTE: 60_000,
  SECOND: 1000,
  MILLISECOND: 1,
  MILLI: 1,
};

interface Token {
  readonly pattern: string;
  readonly write: (parts: readonly number[]) => string;
  readonly read?: (text: string, parts: number[]) => void;
}

function tokenOf(text: string): Token | undefined {
  if (!/^[a-z]/i.test(text)) {
    const literal = text === "''" ? "'" : text.replace(/^'|'$/g, '').replaceAll("''", "'");
    return { pattern: escapePattern(literal), write: () => literal };
  }
  const place = LETTERS.indexOf(text.charAt(0).replace(/[uY]/, 'y'));
  if (place < 0) return undefined;
  if (text.startsWith('MMM')) {
    const names = MONTH_NAMES.map((name) => (text === 'MMM' ? name.slice(0, 3) : name));
    return {
      pattern: `(?:${names.join('|')})`,
      write: (parts) => names[(parts[place] ?? 0) - 1] ?? '',
      read: (name, parts) => (parts[place] = names.indexOf(name) + 1),
    };
  }
  const century = place === 0 && text.length === 2 ? 2000 : 0;
  return {
    pattern: text.length === 1 ? '\\d{1,4}' : `\\d{${text.length}}`,
    write: (parts) => String((parts[place] ?? 0) - century).padStart(text.length, '0'),
    read: (digits, parts) => (parts[place] = Number(digits) + century),
  };
}

function write(tokens: readonly Token[], time: number): string {
  const parts = new Date(time).toISOString().match(/\d+/g)?.map(Number) ?? [];
  return tokens.map((token) => token.write(parts)).join('');
}

function reader(tokens: readonly Token[]): (text: string) => number | undefined {
  const whole = new RegExp(`^${tokens.map(({ pattern }) => `(${pattern})`).join('')}$`);
  return (text) => {
    const found = whole.exec(text);
    if (!found) return undefined;
    const parts: [number, number, number, number, number, number, number] = [1970, 1, 1, 0, 0, 0, 0];
    tokens.forEach((token, index) => token.read?.(found[index + 1] ?? '', parts));
    const [year, month, day, ...clock] = parts;
    return new Date(Date.UTC(1970, 0, 1, ...clock)).setUTCFullYear(year, month - 1, day);
  };
}

/** A month after 31 January is the last day of February. */
function add(time: number, count: number, unit: string): number {
  const months = MONTHS_IN[unit];
  if (months === undefined) return time + count * (MILLISECONDS_IN[unit] ?? NaN);
  const date = new Date(time);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + count * months + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}

/** The first of `start`, and of the steps after it, that is not before `time`. */
function stepFrom(time: number, start: number, interval: number, unit: string): number {
  const longestUnit = MILLISECONDS_IN[unit] ?? (MONTHS_IN[unit] ?? 1) * 31 * 86_400_000;
  let steps = Math.max(0, Math.floor((time - start) / (interval * longestUnit)));
  while (add(start, steps * interval, unit) < time) steps++;
  return add(start, steps * interval, unit);
}

const unitOf = (word: string): string => word.trim().toUpperCase().replace(/S$/, '');

export function dateProjection({ get, refuse }: ProjectionProperties, type: string, now: number): Projection {
  const format = get('format') ?? '';
  const tokens = (format.match(/'(?:[^']|'')*'|([a-zA-Z])\1*|[^]/g) ?? []).map(tokenOf);
  if (tokens.length === 0 || !tokens.every((token) => token !== undefined)) throw refuse('format');
  const read = reader(tokens);

  const boundOf = (text: string): number | undefined => {
    const relative = /^\s*NOW\s*(?:([+-])\s*(\d+)\s*([a-z]+)\s*)?$/i.exec(text);
    if (!relative) return read(text) ?? read(text.trim());
    const [, sign = '+', count = '0', unit = 'DAYS'] = relative;
    const time = add(now, Number(sign + count), unitOf(unit));
    return Number.isNaN(new Date(time).getTime()) ? undefined : read(write(tokens, time));
  };
  const [start, end, ...more] = (get('range') ?? '').split(',').map(boundOf);
  if (start === undefined || end === undefined || more.length > 0) throw refuse('range');

  const interval = Number(get('interval') ?? 1);
  if (!Number.isInteger(interval) || interval < 1) throw refuse('interval');
  const letters = format.replace(/'[^']*'/g, '');
  const usualUnit = /[HmsS]/.test(letters) ? '' : letters.includes('d') ? 'DAYS' : 'MONTHS';
  const unit = unitOf(get('interval.unit') ?? usualUnit);
  if (!(unit in MONTHS_IN || unit in MILLISECONDS_IN)) throw refuse('interval.unit');

  return {
    pattern: tokens.map(({ pattern }) => pattern).join(''),
    valueOf(text) {
      const time = read(text);
      if (time === undefined) return undefined;
      const step = stepFrom(time, start, interval, unit);
      if (step > end || write(tokens, step) !== text) return undefined;
      const iso = new Date(time).toISOString();
      if (type === 'date') return iso.slice(0, 10);
      return type === 'timestamp' ? iso.slice(0, -1).replace('T', ' ') : text;
    },
  };
}
