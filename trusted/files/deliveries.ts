import { RefineryError } from '../../common/errors';
import { foldName } from '../../common/names';
import { lastSegment, partitionValues } from '../../lake/stores/locations';
import type { DateOrder, SourceDefinition } from '../../modeling/sources';
import type { ReadOptions } from '../values/conventions';
import {
  asTimestamp,
  dateIn,
  exactTimeIn,
  momentOf,
  monthIn,
  namedParts,
  readablePath,
  settleOrder,
} from './path-times';

/** Files with no date in their path are one delivery, older than any dated one. */
export const UNDATED = '';

/** A folder with such a name says when its files were loaded, whatever other dates the path has. */
const LOAD_FOLDER = /load|ingest|extra[ctç]|snapshot|export|carga|coleta/i;

/** Folders, and in an undated path numbers, that may tell deliveries apart though they are not read as a time. */
const UNREAD_FOLDER = /(?<=^|\/)(?:run|batch|lote|time|month|mes|load|ingest)[^/=]*=[^/]*/gi;
/** In an undated path: a folder with a number, such as `export-2`. */
const NUMBERED_FOLDER = /(?<=^|\/)[^/=]*\d[^/=]*(?=\/)/g;
/** Kafka Connect names a file by its topic, its partition and the offset of its first row. */
const KAFKA_OFFSET = /\+\d+\+\d{6,}(?=\.[^/]*$|$)/g;
const OFFSET = /(?<=(?::|%3A)\d\d)[+-]\d\d(?::|%3A)?\d\d/i;
const UNREAD_DATE = /(?<![\dA-Za-z])(?:\d{4})?(?:19|20)\d\d(?:[-_]?\d\d)?(?![\dA-Za-z])/g;
/** A number after the date in a file's name, which may be a time or count the day's parts. */
const COUNTER = /(?:\d{8}|\d{4}[-_.]\d\d[-_.]\d\d)[-_](\d\d|00\d\d|0000\d\d)(?:\.[^/]*)?$/;
/** The full load of DMS, which precedes its dated changes. */
const FULL_LOAD = /(?:^|\/)LOAD[0-9A-F]{8}\.[^/]*$/;

/** When a file was delivered, as far as its path shows. */
export interface Delivery {
  readonly at: string;
  /** A finer time, which may be that of a delivery or only that of one of its parts. */
  readonly exactlyAt?: string | undefined;
  /** The path has other dates too, and nothing says which is the delivery's. */
  readonly rivals?: readonly string[] | undefined;
  /** What else in the path may be a time. */
  readonly unread?: string | undefined;
}

function withNamedTime(date: string, path: string): string {
  const [, , , hour, minute] = namedParts(path);
  return (hour && momentOf([date.slice(0, 4), date.slice(4, 6), date.slice(6, 8), hour, minute])) || date;
}

function infer(path: string, order: DateOrder): Delivery {
  const segments = path.split('/');
  const named = namedParts(path);
  const dates = segments.flatMap((segment) => dateIn(segment, order) ?? []);
  const loaded = segments
    .slice(0, -1)
    .filter((segment) => LOAD_FOLDER.test(segment))
    .flatMap((segment) => dateIn(segment, order) ?? []);
  const inFolders = named[2] ? momentOf(named) : dateIn(path.slice(0, path.lastIndexOf('/') + 1), order);
  const date =
    (loaded.length === 1 && loaded[0] !== inFolders?.replace(/\d{9}$/, '000000000') ? loaded[0] : undefined) ??
    inFolders ??
    dates[0];
  const at = date === undefined ? (momentOf(named) ?? monthIn(path) ?? UNDATED) : withNamedTime(date, path);
  const rivals = loaded.length === 1 ? [] : dates.filter((other) => other.slice(0, 8) !== at.slice(0, 8));
  const exactlyAt = segments.flatMap((segment) => exactTimeIn(segment, date) ?? []).at(-1);
  const mayTellApart = [UNREAD_FOLDER, KAFKA_OFFSET, ...(at === UNDATED ? [UNREAD_DATE, NUMBERED_FOLDER] : [])];
  const unread = mayTellApart.flatMap((pattern) => path.match(pattern) ?? []).join();
  return {
    at,
    exactlyAt: exactlyAt === at ? undefined : exactlyAt,
    rivals: rivals.length > 0 ? rivals : undefined,
    unread: unread || undefined,
  };
}

/** Where a day's files are numbered from 0 or 1, their numbers are at most finer times. */
function withCounters(paths: readonly string[], deliveries: readonly Delivery[]): Delivery[] {
  const counters = paths.map((path) => Number(COUNTER.exec(path)?.[1]));
  const dayOf = (at: string): string => at.slice(0, 8).padEnd(at.length, '0');
  const counted = new Set(deliveries.flatMap(({ at }, index) => (Number(counters[index]) <= 1 ? [dayOf(at)] : [])));
  return deliveries.map((delivery, index) => {
    const { at } = delivery;
    const isFromName = at === dateIn(lastSegment(paths[index] ?? ''), 'dmy');
    return isFromName && !Number.isNaN(counters[index]) && counted.has(dayOf(at))
      ? { ...delivery, at: dayOf(at), exactlyAt: at }
      : delivery;
  });
}

/** The text that `deliveredAt` picks from a path. Several groups are the year, the month and so on. */
function pick(path: string, deliveredAt: string | RegExp): string | readonly string[] | undefined {
  if (typeof deliveredAt === 'string' && /^[\p{L}\w-]+$/u.test(deliveredAt))
    return [...partitionValues(path)].find(([name]) => foldName(name) === foldName(deliveredAt))?.[1] ?? undefined;
  const match = new RegExp(deliveredAt).exec(path);
  if (!match) return undefined;
  if (match.groups?.['year'])
    return ['year', 'month', 'day', 'hour', 'minute', 'second'].map((name) => match.groups?.[name] ?? '');
  const isYearAndMonth = match.length === 3 && match[1]?.length === 4;
  return match.length > 3 || isYearAndMonth ? match.slice(1) : match.length > 1 ? match.slice(1).join('T') : match[0];
}

function declared(paths: readonly string[], deliveredAt: string | RegExp, chosen: DateOrder | undefined): Delivery[] {
  const picked = paths.map((path) => pick(path, deliveredAt));
  const order = settleOrder(
    picked.filter((text) => typeof text === 'string'),
    chosen,
  );
  return picked.map((found, index) => {
    const text = typeof found === 'string' ? readablePath(found) : '';
    const at =
      typeof found === 'object' ? momentOf(found) : (exactTimeIn(text) ?? dateIn(text, order) ?? monthIn(`${text}/`));
    if (at !== undefined) return { at: at.endsWith('000000000') ? withNamedTime(at, paths[index] ?? '') : at };
    if (FULL_LOAD.test(paths[index] ?? '')) return { at: UNDATED };
    throw new RefineryError(
      'input',
      `deliveredAt (${String(deliveredAt)}) finds no date in the path ${paths[index]}. Change it, perhaps to a pattern with groups named year, month and day, or leave such files out with the source's "files".`,
    );
  });
}

/** The delivery of each of a source's paths. */
export function deliveriesOf(
  paths: readonly string[],
  source: Pick<SourceDefinition, 'deliveredAt' | 'dateOrder'>,
  { dateOrder }: ReadOptions,
): Delivery[] {
  const chosen = source.dateOrder ?? dateOrder;
  if (source.deliveredAt !== undefined) return declared(paths, source.deliveredAt, chosen);
  const readable = paths.map(readablePath);
  const order = settleOrder(readable, chosen);
  return withCounters(
    readable,
    readable.map((path) => infer(path, order)),
  );
}

export interface Ordering {
  /** Of two files that hold one key, the one with the greater rank wins. */
  readonly ranks: readonly string[];
  /** Why the ranks may be wrong, which matters once two files hold one key. */
  readonly doubt: string | undefined;
}

/** Finer times count only if `mayUseExact`: otherwise they may tell apart the parts of one delivery. */
export function orderDeliveries(
  paths: readonly string[],
  deliveries: readonly Delivery[],
  mayUseExact: boolean,
): Ordering {
  const exactTimes = new Map<string, string | undefined>();
  const split = deliveries.findIndex(
    ({ at, exactlyAt }) => (exactTimes.has(at) ? exactTimes : exactTimes.set(at, exactlyAt)).get(at) !== exactlyAt,
  );
  const rivalled =
    new Set(deliveries.map(({ rivals }) => rivals?.join())).size > 1
      ? deliveries.findIndex(({ rivals }) => rivals)
      : -1;
  const unreadAt = new Map(deliveries.map(({ at, exactlyAt, unread }) => [`${at} ${exactlyAt}`, unread]));
  const hasDated = deliveries.some(({ at }) => at !== UNDATED);
  const unsure = deliveries.findIndex(
    ({ at, exactlyAt, unread }) =>
      unreadAt.get(`${at} ${exactlyAt}`) !== unread ||
      (hasDated && at === UNDATED && (exactlyAt ?? unread) !== undefined),
  );
  const offsets = paths.map((path) => OFFSET.exec(path)?.[0]);
  const doubts = [
    new Set(offsets).size > 1 &&
      `the offset from UTC in ${paths[offsets.findIndex(Boolean)]} was ignored, and other paths have another`,
    unsure >= 0 &&
      `${paths[unsure]} may say when it was delivered in a way that was not read, so older rows of a key may be kept`,
    rivalled >= 0 && `${paths[rivalled]} has more than one date, and the first was taken for its delivery`,
    split >= 0 &&
      `the time in ${paths[split]} was taken for that of ${mayUseExact ? 'a delivery of its own' : 'a part of one delivery, so older rows of a key may be kept beside newer ones'}`,
  ];
  return {
    ranks: deliveries.map(({ at, exactlyAt = '', rivals = [] }) =>
      `${at} ${rivals.join()} ${mayUseExact ? exactlyAt : ''}`.trimEnd(),
    ),
    doubt: doubts.find((doubt) => doubt !== false),
  };
}

/** The moment of a file's delivery, from the rank that `orderDeliveries` gave it. */
export function momentOfRank(rank: string): string {
  const [at = UNDATED, , exactlyAt] = rank.split(' ');
  return exactlyAt ?? at;
}

/** A delivery's name: its date, with its time if it has one. */
export function nameOfMoment(moment: string): string {
  if (moment === UNDATED) return 'undated';
  return asTimestamp(moment)
    .replace(' ', 'T')
    .replace(/(?:T00:00:00)?\.000$/, '');
}

/** `momentOfRank` as a timestamp. Null for an undated file. */
export function timeOfRank(rank: string): string | null {
  const moment = momentOfRank(rank);
  return moment === UNDATED ? null : asTimestamp(moment);
}
