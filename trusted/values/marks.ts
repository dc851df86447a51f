// What reading a value can show beside the value itself, as small numbers that SQL can store and add up.
import type { SourceColumn } from '../../modeling/sources';

/** A value that only one convention reads is a sign of it. A doubtful one reads differently under each. These are bits. */
export const SIGN = {
  point: 1,
  comma: 2,
  dmy: 4,
  mdy: 8,
  doubtfulPoint: 16,
  doubtfulComma: 32,
  doubtfulDate: 64,
} as const;
export const FIRST_DOUBTFUL_SIGN = SIGN.doubtfulPoint;

/** A rounded value is still used. Any other fault leaves none. */
export const FAULT = {
  rounded: 1,
  invalid: 2,
  fraction: 3,
  outOfRange: 4,
  lostDigits: 5,
  belowMin: 6,
  epoch: 7,
  noSuchDate: 8,
  notUtf8: 9,
  objects: 10,
  brokenList: 11,
  wrongKind: 12,
} as const;

export const FAULT_CODES: readonly number[] = Object.values(FAULT);

/** Why a column's value is bad, and which option would settle it. */
export function reasonOf(fault: number, { type, min, prefix, dateFormat }: SourceColumn): string {
  const format = dateFormat === undefined ? '. If it is one, set dateFormat' : ` in the format ${dateFormat}`;
  const hint = /date|timestamp/.test(type) ? format : prefix === undefined ? '' : `, with or without "${prefix}"`;
  const reasons: Record<keyof typeof FAULT, string> = {
    rounded: `has more places than ${type}`,
    invalid: `not a valid ${type}${hint}`,
    fraction: `has a fraction, so is not a valid ${type}`,
    outOfRange: `outside the range of ${type}`,
    lostDigits: 'has lost digits to a float, or to scientific notation as a spreadsheet writes it',
    belowMin: `below the least value, ${min}`,
    epoch: 'a number, not a date. If it counts since 1970, set epochUnit',
    noSuchDate: 'a day or a time that does not exist',
    notUtf8: 'bytes that are not UTF-8',
    objects: `holds objects or lists, where ${type} needs plain values`,
    brokenList: 'not a well-formed list',
    wrongKind: `stored as a type that cannot become ${type}`,
  };
  return Object.values(reasons)[FAULT_CODES.indexOf(fault)] ?? '';
}
