import { RefineryError } from '../../common/errors';
import { foldName } from '../../common/names';
import { partitionValues } from '../../lake/stores/locations';
import type { DateOrder } from '../options';

/** Files with no date in their path are one extraction, older than any dated one. */
export const UNDATED = 0;

const YEAR = '((?:19|20)\\d\\d)';
const TIME = '(?:[Tt _/-]([01]\\d|2[0-3])(?:[:_/h-]?([0-5]\\d)(?:[:_/m-]?([0-5]\\d))?)?(?=[/Zz.+]|$))?';
const YEAR_FIRST = new RegExp(`(?<!\\d)${YEAR}([-_./])(\\d\\d?)\\2(\\d\\d?)(?!\\d)${TIME}`);
// A part file's random id may hold eight digits between hyphens, so a file name needs an underscore before them.
const COMPACT = new RegExp(
  `(?:(?<![\\dA-Za-z])(?=[^/]*/)|(?<=^|[_/]))${YEAR}()(\\d\\d)(\\d\\d)(?:[Tt_-]?(\\d\\d)(\\d\\d)?(\\d\\d)?)?(?![\\da-z])`,
);
const YEAR_LAST = new RegExp(`(?<!\\d)(\\d\\d?)([-_./])(\\d\\d?)\\2${YEAR}(?!\\d)`);
const YEAR_AND_MONTH = new RegExp(`(?:^|[/=])${YEAR}(?:([-_./]?)(\\d\\d?))?/`);

const NAMED_PARTS = [
  ['ano', 'year', 'yyyy'],
  ['mes', 'month', 'mm'],
  ['dia', 'day', 'dd'],
  ['hora', 'hour', 'hh'],
];

/** The parts as the number yyyymmddhhmmss, which sorts as the dates do. Undefined if they name no date. */
function stamp(parts: readonly (string | null | undefined)[]): number | undefined {
  const [year = 0, month = 1, day = 1, ...time] = parts.map((part) => (part ? Number(part) : undefined));
  if (!(year >= 1900 && month >= 1 && month <= 12 && day >= 1 && day <= 31)) return undefined;
  const value = [month, day, time[0] ?? 0, time[1] ?? 0, time[2] ?? 0].reduce((sum, part) => sum * 100 + part, year);
  return Number.isNaN(value) ? undefined : value;
}

function fromNamedFolders(path: string): { date: number | undefined; hasDay: boolean } {
  const folders = [...partitionValues(path)].map(([name, value]) => [foldName(name), value] as const);
  const parts = NAMED_PARTS.map((names) => folders.find(([name]) => names.includes(name))?.[1]);
  return { date: stamp(parts), hasDay: parts[2] !== undefined };
}

function fromPattern(pattern: RegExp, path: string): number | undefined {
  const [, year, , ...rest] = pattern.exec(path) ?? [];
  return stamp([year, ...rest]);
}

/** The order that all year-last paths agree on, or the user's. Throws if it matters and nothing settles it. */
function settleOrder(paths: readonly string[], chosen: DateOrder | undefined): DateOrder {
  const found = paths.flatMap((path) => {
    const match = YEAR_LAST.exec(path);
    return match ? [{ path, text: match[0], first: Number(match[1]), second: Number(match[3]) }] : [];
  });
  const dayFirst = found.some(({ first }) => first > 12);
  const monthFirst = found.some(({ second }) => second > 12);
  if (dayFirst !== monthFirst) return dayFirst ? 'dmy' : 'mdy';
  const doubtful = found.find(({ first, second }) => first !== second);
  if (chosen !== undefined || !doubtful || found.every(({ text }) => text === doubtful.text)) return chosen ?? 'dmy';
  throw new RefineryError(
    'input',
    `the date in the path ${doubtful.path} may have the day or the month first. Set --date-order to dmy or mdy.`,
  );
}

/** The extraction of each of a source's paths. A later extraction has a larger number. */
export function extractionDates(paths: readonly string[], dateOrder: DateOrder | undefined): number[] {
  const decoded = paths.map((path) => path.replace(/%3A/gi, ':').replace(/%20/g, ' ').replace(/%2F/gi, '-'));
  const yearFirst = decoded.map((path) => {
    const named = fromNamedFolders(path);
    return named.hasDay ? named.date : (fromPattern(YEAR_FIRST, path) ?? fromPattern(COMPACT, path));
  });
  const order = settleOrder(
    decoded.filter((_, index) => yearFirst[index] === undefined),
    dateOrder,
  );
  return decoded.map((path, index) => {
    const [, first, , second, year] = YEAR_LAST.exec(path) ?? [];
    const yearLast = stamp(order === 'dmy' ? [year, second, first] : [year, first, second]);
    return yearFirst[index] ?? yearLast ?? fromNamedFolders(path).date ?? fromPattern(YEAR_AND_MONTH, path) ?? UNDATED;
  });
}
