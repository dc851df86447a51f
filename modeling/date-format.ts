import { escapePattern } from '../common/names';

/** The parts of a date and time, in the order of ISO 8601. */
export const DATE_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction', 'half', 'zone'] as const;
type DatePart = (typeof DATE_PARTS)[number];

/** The letters of Java and Spark. A day's name has no part, since it adds nothing. */
const FIELDS: readonly (readonly [letters: RegExp, part: DatePart | undefined, pattern: string])[] = [
  [/^yyyy$/, 'year', '[0-9]{4}'],
  [/^yy$/, 'year', '[0-9]{2}'],
  [/^MMMM?$/, 'month', '\\p{L}{3,}\\.?'],
  [/^MM?$/, 'month', '[0-9]{1,2}'],
  [/^dd?$/, 'day', '[0-9]{1,2}'],
  [/^(?:HH?|hh?)$/, 'hour', '[0-9]{1,2}'],
  [/^mm$/, 'minute', '[0-9]{2}'],
  [/^ss$/, 'second', '[0-9]{2}'],
  [/^S+$/, 'fraction', '[0-9]{1,9}'],
  [/^a$/, 'half', '[AaPp][Mm]'],
  [/^(?:X+|Z+|z+)$/, 'zone', 'Z|UTC|GMT|[+-][0-9]{2}(?::?[0-9]{2})?'],
  [/^E+$/, undefined, '[\\p{L}-]+\\.?'],
];

export interface DateFormat {
  readonly pattern: string;
  /** The part that each group of the pattern holds. */
  readonly parts: readonly DatePart[];
}

/** A `dateFormat` as a regular expression, or what is wrong with it. */
export function compileDateFormat(format: string): DateFormat | string {
  const parts: DatePart[] = [];
  let pattern = '';
  let followsDigits = false;
  for (const [token, letter] of format.matchAll(/([A-Za-z])\1*|'[^']*'|[^]/g)) {
    if (letter === undefined) {
      const text = token.length > 1 ? token.slice(1, -1) : token;
      pattern += escapePattern(text).replaceAll(' ', ' +');
      followsDigits = false;
      continue;
    }
    const [, part, digits] = FIELDS.find(([letters]) => letters.test(token)) ?? [];
    if (digits === undefined)
      return `"${token}" is not one of yyyy, yy, MMM, MM, dd, HH, hh, mm, ss, SSS, a, XXX and EEE. Put other letters in 'quotes'`;
    if (part && parts.includes(part)) return `it has the ${part} twice`;
    if (part) parts.push(part);
    // In `ddMMyyyy` only the first part can have lost its zero, as it does in a number.
    const exact = followsDigits ? digits.replace('{1,2}', '{2}') : digits;
    pattern += part ? `(${exact})` : exact;
    followsDigits = digits.startsWith('[0-9]');
  }
  if (!parts.includes('year') || !parts.includes('month')) return 'it needs a year (yyyy) and a month (MM)';
  if (/h/.test(format.replace(/'[^']*'/g, '')) && !parts.includes('half'))
    return '"hh" needs "a". For 24 hours, write HH';
  return { pattern: `^${pattern}$`, parts };
}
