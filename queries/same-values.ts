// When two values are the same, whatever their types. The SQL is DuckDB's, which runs every comparison.
import { FLOATING_POINT_NOISE } from '../modeling/checks/table-checks';
import { type DataType, entryOf, formatType, isNested, isNumeric, partsOf } from '../modeling/column-types';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Cell } from '../modeling/job';

/** What is left of terms that cancel, as in 0.1 + 0.2 - 0.3. */
const ALWAYS_NOISE = 1e-12;
/** A cent is a change even in a billion. */
const NEVER_NOISE = 1e-3;
/** The share of a number that a double cannot be trusted with. */
const LAST_DIGITS = 1e-14;

/** One thing as it was, and as it is. */
export type Pair<Item> = readonly [Item, Item];

export const isFloating = ({ kind }: DataType): boolean => kind === 'float' || kind === 'double';

export const holdsFloating = (type: DataType): boolean =>
  isFloating(type) || partsOf(type).some((part) => holdsFloating(part.type));

/** Whether two floating-point results differ by no more than the order of summing explains. */
export function isNoise(before: Cell, after: Cell): boolean {
  if (typeof before !== 'number' || typeof after !== 'number') return false;
  const size = Math.max(Math.abs(before), Math.abs(after));
  const allowed = Math.max(ALWAYS_NOISE, Math.min(FLOATING_POINT_NOISE * size, NEVER_NOISE), LAST_DIGITS * size);
  return Math.abs(after - before) <= allowed;
}

function isNoiseSql(was: string, now: string): string {
  const size = `greatest(abs(${was}), abs(${now}))`;
  const [always, share, never, lastDigits] = [ALWAYS_NOISE, FLOATING_POINT_NOISE, NEVER_NOISE, LAST_DIGITS].map(
    (limit) => limit.toExponential(),
  );
  const allowed = `greatest(${always}, least(${share} * ${size}, ${never}), ${lastDigits} * ${size})`;
  return `isfinite(${was}) and isfinite(${now}) and abs(${now} / 2 - ${was} / 2) <= ${allowed} / 2`;
}

const fieldOf = (type: DataType, name: string): DataType | undefined =>
  partsOf(type).find((part) => part.name === name)?.type;
const fieldNames = (types: Pair<DataType>): string[] => [...new Set(types.flatMap(partsOf).map(({ name }) => name))];
const entriesOf = (map: string): string => `list_sort(map_entries(${map}))`;
const asList = (type: DataType): DataType => (type.kind === 'map' ? { kind: 'array', element: entryOf(type) } : type);

/** A value of one `side`, in a form that equals the other side's only if they are the same value. */
export function comparableForm(value: string, types: Pair<DataType>, side: 0 | 1, fn: Dialect, depth = 0): string {
  const [was, now] = types;
  if (was.kind === 'map' && now.kind === 'map')
    return `list_sort(${comparableForm(`map_entries(${value})`, [asList(was), asList(now)], side, fn, depth)})`;
  if (was.kind === 'array' && now.kind === 'array') {
    const item = `item${depth}`;
    return `list_transform(${value}, lambda ${item}: ${comparableForm(item, [was.element, now.element], side, fn, depth + 1)})`;
  }
  if (was.kind === 'struct' && now.kind === 'struct') {
    const fields = fieldNames(types).map((name, index) => {
      const field = `struct_extract(${value}, ${fn.literal(name)})`;
      const [old, current] = [fieldOf(was, name), fieldOf(now, name)];
      if (old && current) return `f${index} := ${comparableForm(field, [old, current], side, fn, depth)}`;
      return `f${index} := ${fieldOf(types[side], name) ? `${field} is null` : 'true'}`;
    });
    return `case when ${value} is not null then struct_pack(${fields.join(', ')}) end`;
  }
  if (formatType(was) === formatType(now)) return value;
  const text = fn.cast(value, 'string');
  if (types.some(isNested)) return text;
  // No type holds every value of both, but what one of the two would lose, the other keeps.
  return `struct_pack(was := ${fn.tryCast(text, was)}, now := ${fn.tryCast(text, now)})`;
}

export function isSameSql([was, now]: Pair<string>, types: Pair<DataType>, fn: Dialect, depth = 0): string {
  return `(${comparableForm(was, types, 0, fn, depth)}) is not distinct from (${comparableForm(now, types, 1, fn, depth)})`;
}

function numbersAreClose(values: Pair<string>, types: Pair<DataType>, fn: Dialect): string {
  const isClose = isNoiseSql(fn.cast(values[0], 'double'), fn.cast(values[1], 'double'));
  const exact = types.find((type) => !isFloating(type));
  if (!exact) return isClose;
  // A double that has lost a digit of an exact number is a change, however small.
  const rounded = values.map((value) => fn.tryCast(fn.cast(value, 'string'), exact));
  return `${isClose} and ${rounded.join(' = ')}`;
}

function partsAreClose(values: Pair<string>, types: Pair<DataType>, fn: Dialect, depth: number): string {
  const [was, now] = types;
  const both = (part: (value: string) => string): Pair<string> => [part(values[0]), part(values[1])];
  if (was.kind === 'map' && now.kind === 'map')
    return partsAreClose(both(entriesOf), [asList(was), asList(now)], fn, depth);
  if (was.kind === 'array' && now.kind === 'array') {
    const at = `at${depth}`;
    const items = both((value) => `list_extract(${value}, ${at})`);
    const each = `lambda ${at}: ${isCloseSql(items, [was.element, now.element], fn, depth + 1)}`;
    return `len(${values[0]}) = len(${values[1]}) and list_bool_and(list_transform(range(1, len(${values[0]}) + 1), ${each}))`;
  }
  if (was.kind !== 'struct' || now.kind !== 'struct')
    return types.every(isNumeric) ? numbersAreClose(values, types, fn) : 'false';
  const fields = fieldNames(types).map((name) => {
    const parts = both((value) => `struct_extract(${value}, ${fn.literal(name)})`);
    const [old, current] = [fieldOf(was, name), fieldOf(now, name)];
    return old && current ? isCloseSql(parts, [old, current], fn, depth) : `${parts[old ? 0 : 1]} is null`;
  });
  return [...both((value) => `${value} is not null`), ...fields].join(' and ');
}

/** True if two values are the same apart from floating-point noise. Never null. */
export function isCloseSql(values: Pair<string>, types: Pair<DataType>, fn: Dialect, depth = 0): string {
  const isSame = `(${isSameSql(values, types, fn, depth)})`;
  if (!types.some(holdsFloating)) return isSame;
  return `(${isSame} or coalesce(${partsAreClose(values, types, fn, depth)}, false))`;
}
