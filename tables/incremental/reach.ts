// Which slices a table's windows connect.
import { compareBounds } from '../ranges';
import type { Frame, Proof } from './proof';
import { type SliceId, valuesOfSlice } from './slice-index';

const MS_PER_DAY = 86_400_000;

/** NaN for a value that has no exact number, such as the date `infinity`. */
function numberOf(value: string, order: Frame['order']): number {
  if (order === 'date') return /^\d{4}-\d\d-\d\d$/.test(value) ? Date.parse(value) / MS_PER_DAY : NaN;
  return Number.isSafeInteger(Number(value)) ? Number(value) : NaN;
}

/** Each slice with its place along a frame's column, in order. Undefined if some slice cannot be placed. */
function placed(slices: readonly SliceId[], frame: Frame): [SliceId, number][] | undefined {
  const { column, order, unit, nullIsGreatest } = frame;
  const nullPlace = nullIsGreatest ? Number.MAX_VALUE : -Number.MAX_VALUE;
  const values = slices.map((slice) => {
    const value = valuesOfSlice(slice)[column] ?? null;
    return value === null || order === 'string' ? value : numberOf(value, order);
  });
  if (values.some(Number.isNaN)) return undefined;
  const distinct = [...new Set(values)].filter((value) => value !== null).sort(compareBounds);
  const inOrder = nullIsGreatest ? [...distinct, null] : [null, ...distinct];
  const places = new Map(inOrder.map((value, rank) => [value, unit === 'slices' ? rank : Number(value ?? nullPlace)]));
  return slices
    .map((slice, index): [SliceId, number] => [slice, places.get(values[index] ?? null) ?? 0])
    .sort(([, first], [, second]) => first - second);
}

/** The slices that lie within a frame of any of `from`. */
function withinFrame(from: ReadonlySet<SliceId>, slices: readonly SliceId[], frame: Frame): SliceId[] {
  const all = placed(slices, frame);
  if (!all) return from.size > 0 ? [...slices] : [];
  const centres = all.filter(([slice]) => from.has(slice)).map(([, place]) => place);
  const found: SliceId[] = [];
  let next = 0;
  for (const [slice, place] of all) {
    while ((centres[next] ?? Infinity) < place) next++;
    const [lower, upper] = [centres[next - 1], centres[next]];
    const isAbove = lower !== undefined && place - lower <= (frame.above ?? Infinity);
    if (isAbove || (upper !== undefined && upper - place <= (frame.below ?? Infinity))) found.push(slice);
  }
  return found;
}

function spread(from: Iterable<SliceId>, all: Iterable<SliceId>, stages: Proof['windows']): Set<SliceId> {
  const slices = [...all];
  let reached = new Set(from);
  for (const frames of stages) reached = new Set(frames.flatMap((frame) => withinFrame(reached, slices, frame)));
  return reached;
}

/** The slices of the inputs that are needed to build `wanted`. */
export function slicesReadBy(wanted: Iterable<SliceId>, all: Iterable<SliceId>, { windows }: Proof): Set<SliceId> {
  return spread(wanted, all, windows);
}

/** The slices that read any of `changed`. `all` has those that vanished too. */
export function slicesReading(changed: Iterable<SliceId>, all: Iterable<SliceId>, { windows }: Proof): Set<SliceId> {
  const mirrored = (frame: Frame): Frame => ({ ...frame, below: frame.above, above: frame.below });
  return spread(changed, all, windows.map((frames) => frames.map(mirrored)).reverse());
}
