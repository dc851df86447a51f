// The SQL that finds the values which a cast to a declared type changes.
import { type DataType, type Field, isInteger, isNested, isNumeric } from '../column-types';
import type { Dialect } from '../dialects/dialect';

type Struct = DataType & { kind: 'struct' };

/** A value on its way from the type that the SQL gives to the declared one. */
interface Conversion {
  readonly value: string;
  readonly from: DataType;
  readonly to: DataType;
  /** The struct fields that lead to it. */
  readonly path: readonly string[];
  /** How many arrays and maps it lies in. Each needs a variable of its own. */
  readonly depth: number;
}

const TEXT: DataType = { kind: 'string' };
const WHOLE_NUMBER: DataType = { kind: 'decimal', precision: 38, scale: 0 };
/** The decimal digits that each type always keeps. */
const EXACT_DIGITS = { float: 6, double: 15 };
/** The error that a few operations leave in each type, as a share of the value. */
const ROUNDING_ERROR = { float: 2e-7, double: 1e-15 };
/** The error of a long sum of doubles, as a share of the sum. */
const ERROR_OF_SUM = 1e-11;
/** What is left when two amounts in the millions cancel. */
const ERROR_OF_DIFFERENCE = 1e-8;

const scaleOf = (type: DataType): number => (type.kind === 'decimal' ? type.scale : 0);

/** Whether a float, a double or a text lost more than floating-point noise on its way into a decimal or an integer. */
function losesMoreThanNoise({ value, from, to }: Conversion, fn: Dialect): string {
  const before = fn.tryCast(value, 'double');
  const after = fn.cast(fn.cast(value, to), 'double');
  const lastPlace = 10 ** -scaleOf(to);
  const limits = [
    Math.max(Math.min(ERROR_OF_DIFFERENCE, lastPlace / 1000), ROUNDING_ERROR.double).toExponential(),
    `abs(${before}) * ${ROUNDING_ERROR[from.kind === 'float' ? 'float' : 'double'].toExponential()}`,
    `least(abs(${before}) * ${ERROR_OF_SUM.toExponential()}, ${(lastPlace / 100).toExponential()})`,
  ];
  // Spark makes a null of NaN.
  return `abs(${before} - ${after}) > greatest(${limits.join(', ')}) or (${before} is not null and ${after} is null)`;
}

/** Whether a number has more digits than a float or a double keeps. */
function losesDigits({ value, from }: Conversion, kind: 'float' | 'double', fn: Dialect): string | undefined {
  const after = fn.cast(value, kind);
  // As text, the float nearest to 0.1 is 0.1 again.
  const printed = fn.cast(after, 'string');
  if (isInteger(from)) {
    if (from.kind === 'int' && kind === 'double') return undefined;
    return `${fn.tryCast(fn.cast(after, 'double'), WHOLE_NUMBER)} <> ${fn.tryCast(value, WHOLE_NUMBER)}`;
  }
  if (from.kind === 'decimal')
    return from.precision > EXACT_DIGITS[kind]
      ? `${fn.tryCast(printed, from)} <> ${fn.tryCast(value, from)}`
      : undefined;
  if (kind === 'double' || from.kind === 'float') return undefined;
  const before = fn.tryCast(value, 'double');
  const limit = `abs(${before}) * ${ERROR_OF_SUM.toExponential()}`;
  const isExact = `${before} = ${fn.cast(after, 'double')}`;
  return `not ${isExact} and abs(${before} - ${fn.cast(printed, 'double')}) > ${limit}`;
}

/** A condition that holds if the cast changes the value. Undefined if it can only keep the value or fail. */
function scalarChanges(conversion: Conversion, fn: Dialect): string | undefined {
  const { value, from, to } = conversion;
  const after = fn.cast(value, to);
  if (to.kind === 'date' || to.kind === 'timestamp') {
    if (from.kind === 'string') return `${fn.parseTimestamp(value)} <> ${fn.cast(after, 'timestamp')}`;
    const isCut = from.kind === 'timestamp' && (to.kind === 'date' || from.hasNanos === true);
    return isCut ? `${value} <> ${fn.cast(after, 'timestamp')}` : undefined;
  }
  if (to.kind === 'boolean') return isNumeric(from) ? `${fn.cast(value, 'double')} not in (0, 1)` : undefined;
  if (!isNumeric(to) || !(isNumeric(from) || from.kind === 'string')) return undefined;
  if (to.kind === 'float' || to.kind === 'double') return losesDigits(conversion, to.kind, fn);
  if (from.kind !== 'decimal') return isInteger(from) ? undefined : losesMoreThanNoise(conversion, fn);
  return from.scale > scaleOf(to) ? `${fn.tryCast(after, from)} is distinct from ${value}` : undefined;
}

function example(condition: string, path: readonly string[], before: string, after: string, fn: Dialect): string {
  const shown = (value: string): string => `coalesce(${fn.cast(value, 'string')}, 'null')`;
  const place = path.length > 0 ? ` in field ${path.join('.')}` : '';
  const text = fn.concat([shown(before), fn.literal(`${place} became `), shown(after)]);
  return `case when ${condition} then ${text} end`;
}

function firstOf(examples: readonly (string | undefined)[]): string | undefined {
  const possible = examples.filter((each) => each !== undefined);
  return possible.length > 1 ? `coalesce(${possible.join(', ')})` : possible[0];
}

/** `value` is an array, and `from` and `to` are the types of its elements. */
function inElements({ value, depth, ...types }: Conversion, fn: Dialect): string | undefined {
  const variable = `_element_${depth}`;
  const ofElement = changeOf({ ...types, value: variable, depth: depth + 1 }, fn);
  return ofElement && fn.largest(fn.transform(value, variable, ofElement));
}

function inFields(conversion: Conversion, from: Struct, to: Struct, fn: Dialect): string | undefined {
  const { value, path } = conversion;
  const valueOf = ({ name }: Field): string => `(${value}).${fn.identifier(name)}`;
  const examples = from.fields.map((field, position) => {
    const declared = to.fields.find(({ name }) => name === field.name.toLowerCase());
    const inner = { ...conversion, value: valueOf(field), from: field.type, path: [...path, field.name] };
    // DuckDB pairs fields by name, and Spark by position.
    const target = fn.engine === 'spark' ? to.fields[position] : declared;
    if (target && target === declared) return changeOf({ ...inner, to: target.type }, fn);
    const fate = target ? `field ${target.name}` : 'nothing, as the type has no such field';
    return example(`${inner.value} is not null`, inner.path, inner.value, fn.literal(fate), fn);
  });
  return firstOf(examples);
}

/** The same arrays, structs and maps, with text in them. */
function holdingText(type: DataType): DataType {
  if (type.kind === 'array') return { ...type, element: holdingText(type.element) };
  if (type.kind === 'map') return { ...type, key: TEXT, value: holdingText(type.value) };
  if (type.kind !== 'struct') return TEXT;
  return { ...type, fields: type.fields.map(({ name, type: inner }) => ({ name, type: holdingText(inner) })) };
}

function changeOf(conversion: Conversion, fn: Dialect): string | undefined {
  const { value, from, to, path } = conversion;
  if (!isNested(to)) {
    const condition = scalarChanges(conversion, fn);
    return condition && example(condition, path, value, fn.cast(value, to), fn);
  }
  if (from.kind === 'array' && to.kind === 'array')
    return inElements({ ...conversion, from: from.element, to: to.element }, fn);
  if (from.kind === 'map' && to.kind === 'map')
    return firstOf([
      inElements({ ...conversion, value: `map_keys(${value})`, from: from.key, to: to.key }, fn),
      inElements({ ...conversion, value: `map_values(${value})`, from: from.value, to: to.value }, fn),
    ]);
  if (from.kind === 'struct' && to.kind === 'struct' && from.fields.every(({ name }) => name !== ''))
    return inFields(conversion, from, to, fn);
  if (from.kind !== 'string' && from.kind !== 'struct') return undefined;
  // JSON, and a struct without names, get their shape from the cast.
  return changeOf({ ...conversion, value: fn.tryCast(value, holdingText(to)), from: holdingText(to) }, fn);
}

/**
 * An expression that gives a text such as "0.4 became 0" if the cast changes the value, and null if it does not.
 * Undefined if the two types rule out a change.
 */
export function valueChange(value: string, from: DataType, to: DataType, fn: Dialect): string | undefined {
  return changeOf({ value, from, to, path: [], depth: 0 }, fn);
}
