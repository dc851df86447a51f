import { RefineryError } from '../../common/errors';
import { foldName } from '../../common/names';
import { partitionValues } from '../../lake/stores/locations';
import type { DateOrder, SourceDefinition } from '../../modeling/sources';
import type { ReadOptions } from '../values/conventions';
import { dateIn, exactTimeIn, momentOf, monthIn, namedParts, readablePath, settleOrder } from './path-times';

/** Files with no date in their path are one delivery, older than any dated one. */
export const UNDATED = '';

/** A folder with such a name says when its files were loaded, whatever other dates the path has. */
const LOAD_FOLDER = /load|ingest|extra[ctç]|snapshot|export|deliver|carga|coleta/i;

/** When a file was delivered, as far as its path shows. */
export interface Delivery {
  readonly at: string;
  /** A finer time, which may be that of a delivery or only that of one of its parts. */
  readonly exactlyAt?: string | undefined;
  /** The path has other dates too, and nothing says which is the delivery's. */
  readonly rivals?: readonly string[] | undefined;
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
  return { at, exactlyAt: exactlyAt === at ? undefined : exactlyAt, rivals: rivals.length > 0 ? rivals : undefined };
}

/** The text that `deliveredAt` picks from a path. Several groups are the year, the month and so on. */
function pick(path: string, deliveredAt: string | RegExp): string | readonly string[] | undefined {
  if (typeof deliveredAt === 'string' && /^[\p{L}\w-]+$/u.test(deliveredAt))
    return [...partitionValues(path)].find(([name]) => foldName(name) === foldName(deliveredAt))?.[1] ?? undefined;
  const match = new RegExp(deliveredAt).exec(path);
  if (!match) return undefined;
  if (match.groups?.['year'])
    return ['year', 'month', 'day', 'hour', 'minute', 'second'].map((name) => match.groups?.[name] ?? '');
  return match.length > 3 ? match.slice(1) : match.length > 1 ? match.slice(1).join('T') : match[0];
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
    throw new RefineryError(
      'input',
      `deliveredAt (${String(deliveredAt)}) finds no date in the path ${paths[index]}. Change it, or leave such files out with the source's "files".`,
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
  return readable.map((path) => infer(path, order));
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
  const doubts = [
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
