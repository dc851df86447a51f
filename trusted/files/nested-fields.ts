// Columns that lie inside a struct, a map or JSON text of a Parquet file, at a dotted alias.
import { findNamed } from '../../common/names';
import { type Field, formatType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { valueOfKey } from '../values/json-objects';
import type { Oddity } from '../values/odd-values';
import { display } from '../values/read-value';
import { STRING } from '../values/value-sql';
import { type ColumnMatcher, flattenedFrom, leadsInto } from './match-columns';
import { isTypeTag, otherFormGuess } from './other-forms';

type Step = NonNullable<Field['inside']>[number] & { readonly isJson?: boolean };

/** Where a file has a declared column. */
export interface NestedField extends Field {
  readonly inside?: readonly Step[];
  /** Set where it has the column in several places, which are tried in turn. */
  readonly turns?: readonly Turn[];
  /** The fields that hold the same value under another type's tag. */
  readonly otherForms?: readonly Field[];
}

interface Turn {
  readonly field: NestedField;
  /** It is passed over in a row that has one of these. */
  readonly bars: readonly Field[];
  /** It is text that an earlier path leads into, so it counts only where it is no JSON object. */
  readonly isHolder: boolean;
}

/** The part of a field by this name. A map may have any key. */
export function stepInto({ name: column, type, inside = [] }: Field, name: string): Field | undefined {
  if (type.kind === 'map') return { name: column, type: type.value, inside: [...inside, { name, isKey: true }] };
  const field = type.kind === 'struct' && findNamed(type.fields, name, (each) => each.knownAs ?? each.name);
  return field ? { name: column, type: field.type, inside: [...inside, { name: field.name }] } : undefined;
}

function stepIntoJson(parent: NestedField, name: string): NestedField | undefined {
  if (parent.type.kind !== 'string' && parent.type.kind !== 'printable') return stepInto(parent, name);
  return { name: parent.name, type: STRING, inside: [...(parent.inside ?? []), { name, isKey: true, isJson: true }] };
}

const isInJson = ({ inside = [] }: NestedField): boolean => inside.some(({ isJson }) => isJson);

/** DuckDB numbers the columns whose names differ only in case from an earlier one. */
function asQueried(fields: readonly Field[]): [string, Field][] {
  const taken = new Set<string>();
  return fields.map((field) => {
    let name = field.name;
    for (let count = 1; taken.has(name.toLowerCase()); count++) name = `${field.name}_${count}`;
    taken.add(name.toLowerCase());
    return [field.name, name === field.name ? field : { ...field, name }];
  });
}

/** A file's fields by name, and after them those at the source's paths. Each declared column is among them once. */
export function withNestedFields(fields: readonly Field[], matcher: ColumnMatcher): [string, Field][] {
  const own = asQueried(fields);
  const at = ([first = '', ...steps]: readonly string[]): NestedField | undefined =>
    steps.reduce<NestedField | undefined>(
      (parent, name) => parent && stepIntoJson(parent, name),
      findNamed(own, first, ([name]) => name)?.[1],
    );
  const nested = matcher.paths.flatMap((steps): [string, NestedField][] => {
    const [alias, field] = [steps.join('.'), at(steps)];
    if (
      !field ||
      (isInJson(field) &&
        !matcher.needsJson(
          alias,
          fields.map(({ name }) => name),
        ))
    )
      return [];
    const holder = at(steps.slice(0, -1)) as Field;
    const tags = holder.type.kind === 'struct' ? holder.type.fields.map(({ name }) => name) : [];
    const others = tags.every(isTypeTag) ? tags.filter((tag) => tag !== 'NULL') : [];
    const otherForms = others.flatMap((tag) => stepInto(holder, tag) ?? []);
    return [[alias, otherForms.length > 1 ? { ...field, otherForms } : field]];
  });
  const offered: [string, NestedField][] = [...own, ...nested];
  const names = offered.map(([name]) => name);
  const fieldsAt = (steps: readonly string[]): NestedField[] => {
    const whole = at(steps);
    if (whole) return [whole];
    const flat = flattenedFrom(
      steps,
      fields.map(({ name }) => name),
    );
    return own.filter(([name]) => flat.includes(name)).map(([, field]) => field);
  };
  const chosen = new Map<number | undefined, NestedField>();
  try {
    for (const positions of matcher.inTurn(names, '').values()) {
      const found = positions.map((position) => offered[position] as [string, NestedField]);
      const turns = found.flatMap(([name, field]): Turn[] => {
        const isHolder = found.some(([path]) => leadsInto(path, name));
        const bars = matcher.barsOf(name).flatMap(fieldsAt);
        return isHolder && field.type.kind !== 'string' ? [] : [{ field, bars, isHolder }];
      });
      const [{ field, bars }] = turns as [Turn];
      const isAlike = turns.every((turn) => formatType(turn.field.type) === formatType(field.type));
      const isAlone = turns.length === 1 && bars.length === 0;
      chosen.set(positions[0], isAlone ? field : { ...field, type: isAlike ? field.type : STRING, turns });
    }
  } catch {
    // Matching these names refuses them again, with the file's location.
    return offered;
  }
  return offered.flatMap(([name, field], position): [string, Field][] => {
    const found = matcher.columnOf(name) === undefined ? field : chosen.get(position);
    return found ? [[name, found]] : [];
  });
}

const isObject = (text: string, fn: Dialect): string => `ltrim(${fn.cast(text, STRING)}) like '{%'`;

function valueAtStep(outer: string, { name, isKey, isJson }: Step, fn: Dialect): string {
  if (!isKey) return `${outer}.${fn.identifier(name)}`;
  const map = isJson ? fn.fromJson(fn.cast(outer, STRING), 'map<string,string>') : outer;
  return valueOfKey(`map_entries(${map})`, name, fn);
}

/** SQL for a field's value. Empty text gives way to a later alias, and with `keepsEmpty` stays if none has a value. */
export function storedValue({ name, type, inside = [], turns }: NestedField, fn: Dialect, keepsEmpty = false): string {
  if (!turns) return inside.reduce((outer, step) => valueAtStep(outer, step, fn), fn.identifier(name));
  const values = turns.map(({ field, bars, isHolder }) => {
    const stored = storedValue(field, fn);
    const value = type.kind === 'string' ? display(stored, field.type, fn) : stored;
    const tests = bars.map((bar) =>
      bar.type.kind === 'string' ? `coalesce(${storedValue(bar, fn)}, '') = ''` : `${storedValue(bar, fn)} is null`,
    );
    if (isHolder) tests.push(`not ${isObject(stored, fn)}`);
    return tests.length > 0 ? `case when ${tests.join(' and ')} then ${value} end` : value;
  });
  const filled = type.kind === 'string' ? values.map((value) => `nullif(${value}, '')`) : values;
  return `coalesce(${[...filled, ...(keepsEmpty ? values : [])].join(', ')})`;
}

/** Finds the rows in which a field has no value because its path meets another form. */
export function otherFormsOf(field: NestedField, fn: Dialect): Oddity[] {
  const { name, inside = [], otherForms = [] } = field;
  const tests = otherForms.map((other) => `${storedValue(other, fn)} is not null`);
  const last = inside.at(-1);
  if (last?.isJson) {
    const cell = fn.cast(storedValue({ name, type: STRING, inside: inside.slice(0, -1) }, fn), STRING);
    const keys = `map_keys(${fn.fromJson(cell, 'map<string,string>')})`;
    const tag = fn.elementAt(keys, '1');
    tests.push(`(${cell} not in ('', 'null') and (${keys} is null or not ${isObject(cell, fn)}))`);
    if (isTypeTag(last.name)) tests.push(`(${fn.size(keys)} = 1 and ${tag} not in ('NULL', ${fn.literal(last.name)}))`);
  }
  if (tests.length === 0) return [];
  const path = [name, ...inside.map((step) => step.name)].join('.');
  const test = `(${storedValue(field, fn)} is null and (${tests.join(' or ')}))`;
  return [{ test, guess: (count) => otherFormGuess(path, count) }];
}
