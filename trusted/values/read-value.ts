import { foldName } from '../../common/names';
import {
  type DataType,
  entryOf,
  type Field,
  isInteger,
  isNested,
  isNumeric,
  type MapType,
} from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { objectList, plainList, textFields } from './lists';
import { entriesNamed, entriesOfJson, valueOfKey } from './json-objects';
import { FAULT } from './marks';
import { numberAsText, numberFromNumber, numberFromText } from './numbers';
import type { DefaultedField, TypeInTable } from './table-types';
import { isTemporal, timeFromText, timeFromTime } from './times';
import {
  cleanText,
  greatestOf,
  markedText,
  meansNothing,
  type Scope,
  STRING,
  type ValueRules,
  type ValueSql,
} from './value-sql';

const TRUE_WORD = '^(?:true|t|yes|y|sim|verdadeiro|1|1\\.0)$';
const FALSE_WORD = '^(?:false|f|no|n|não|nao|falso|0|0\\.0)$';
/** Glue writes a column of mixed types as a struct with a field per type. */
const CHOICE_FIELD = /^(?:byte|short|int|long|bigint|float|double|decimal|string|boolean|date|timestamp|array|null)$/;

const choicesOf = (type: DataType): readonly Field[] | undefined =>
  type.kind === 'struct' && type.fields.every((field) => CHOICE_FIELD.test(field.name)) ? type.fields : undefined;

/** Lists of plain values, and of structs of those, are also read as Python and others print them. */
const isPrintedList = (type: DataType): boolean =>
  type.kind === 'array' &&
  (type.element.kind === 'struct' ? type.element.fields.map((field) => field.type) : [type.element]).every(
    (part) => !isNested(part),
  );

/** A stored value as text, to show to people. */
export function display(stored: string, type: DataType, fn: Dialect): string {
  const choices = choicesOf(type)?.map((field) => display(`${stored}.${fn.identifier(field.name)}`, field.type, fn));
  if (choices) return `coalesce(${choices.join(', ')})`;
  if (type.kind === 'binary') return `coalesce(${fn.decode(stored)}, '0x' || hex(${stored}))`;
  return isNested(type) ? fn.toJson(stored) : fn.cast(stored, STRING);
}

function combined(value: string, parts: readonly ValueSql[]): ValueSql {
  const greatest = (mark: keyof ValueSql): string | undefined => greatestOf(parts.map((part) => part[mark]));
  return { value, fault: greatest('fault'), sign: greatest('sign'), cleaned: greatest('cleaned') };
}

function fromArray(array: string, from: DataType, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  // A lambda has no select to hold a name, so each element becomes a struct that gains a field with each name.
  const steps: string[] = [];
  const name = (expression: string): string => `_element._${steps.push(expression)}`;
  const element = convert('_element._0', from, to, { ...rules, separator: undefined }, { fn, bind: name });
  const known = (count: number): Record<string, string> =>
    Object.fromEntries(Array.from({ length: count }, (_, index) => [`_${index}`, `_element._${index}`]));
  const elements =
    steps.length === 0
      ? array
      : bind(
          steps.reduce(
            (inner, step, index) =>
              fn.transform(inner, '_element', fn.struct({ ...known(index + 1), [`_${index + 1}`]: step })),
            fn.transform(array, '_element', fn.struct({ _0: '_element' })),
          ),
        );
  const each = (sql: string): string =>
    fn.transform(elements, '_element', steps.length === 0 ? sql.replaceAll('_element._0', '_element') : sql);
  const fault = element.fault && bind(fn.largest(each(element.fault)));
  return {
    value: fault
      ? `case when coalesce(${fault}, 0) <= ${FAULT.rounded} then ${each(element.value)} end`
      : each(element.value),
    fault,
    sign: element.sign && fn.largest(each(element.sign)),
    cleaned: element.cleaned && fn.largest(each(element.cleaned)),
  };
}

/** The value of a field that a stored struct lacks. A struct that is null has no fields to give it to. */
export function defaultIn(struct: string, initialDefault: string, type: DataType, fn: Dialect): string {
  return `case when ${struct} is not null then ${fn.cast(fn.literal(initialDefault), type)} end`;
}

function fromStruct(
  struct: string,
  stored: readonly DefaultedField[],
  declared: readonly Field[],
  rules: ValueRules,
  scope: Scope,
): ValueSql {
  const { fn } = scope;
  const found = declared.map(({ name }) =>
    stored.find((field) => foldName(field.knownAs ?? field.name) === foldName(name)),
  );
  const valueOf = ({ name, type, initialDefault }: DefaultedField): string =>
    initialDefault === undefined ? `${struct}.${fn.identifier(name)}` : defaultIn(struct, initialDefault, type, fn);
  const fields = declared.map(({ name, type }, index): [string, ValueSql] => {
    const field = found[index];
    return [name, field ? convert(valueOf(field), field.type, type, rules, scope) : { value: fn.cast('null', type) }];
  });
  const value = `case when ${struct} is not null then ${fn.struct(Object.fromEntries(fields.map(([name, field]) => [name, field.value])))} end`;
  // A struct may lack some fields. One that has none of them is something else.
  if (!found.some(Boolean)) return { value, fault: `case when ${struct} is not null then ${FAULT.wrongKind} end` };
  return combined(
    value,
    fields.map(([, field]) => field),
  );
}

/** Keys that are lost, or become one, would lose their values, so then the map is a bad value. */
function fromEntries(entries: string, from: MapType, to: MapType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const read = fromArray(entries, entryOf(from), entryOf(to), rules, scope);
  const items = bind(read.value);
  const keys = fn.filter(fn.transform(items, '_entry', '_entry.key'), '_key', '_key is not null');
  const isSound = bind(`${fn.size(`array_distinct(${keys})`)} = ${fn.size(items)}`);
  return {
    ...read,
    value: `map_from_entries(case when ${isSound} then ${items} end)`,
    fault: greatestOf([read.fault, `case when not ${isSound} then ${FAULT.wrongKind} end`]),
  };
}

/** A struct from the entries of a map or of a JSON object, whose keys match its fields as columns' names do. */
function fromKeys(
  entries: string,
  value: DataType,
  declared: readonly Field[],
  rules: ValueRules,
  scope: Scope,
): ValueSql {
  const { fn, bind } = scope;
  const values = Object.fromEntries(declared.map(({ name }) => [name, valueOfKey(entries, name, fn)]));
  const struct = bind(`case when ${entries} is not null then ${fn.struct(values)} end`);
  const read = fromStruct(
    struct,
    declared.map(({ name }) => ({ name, type: value })),
    declared,
    rules,
    scope,
  );
  const isAlien = `${fn.size(entries)} > 0 and ${fn.size(
    entriesNamed(
      entries,
      declared.map(({ name }) => name),
      fn,
    ),
  )} = 0`;
  return { ...read, fault: greatestOf([read.fault, `case when ${isAlien} then ${FAULT.wrongKind} end`]) };
}

/** JSON is taken apart one level at a time, and what lies deeper is text again. */
function fromJson(text: string, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const parts = bind(
    to.kind === 'array'
      ? `case when ${text} like '[%' then ${fn.fromJson(text, 'array<string>')} end`
      : entriesOfJson(text, to, rules.decimalMark, scope),
  );
  const read =
    to.kind === 'struct'
      ? fromKeys(parts, STRING, to.fields, rules, scope)
      : to.kind === 'map'
        ? fromEntries(parts, { kind: 'map', key: STRING, value: STRING }, to, rules, scope)
        : convert(parts, { kind: 'array', element: STRING }, to, rules, scope);
  const unparsed = `case when ${parts} is null and not ${meansNothing(text, fn)} then ${FAULT.wrongKind} end`;
  return { ...read, fault: greatestOf([read.fault, unparsed]) };
}

function joined(array: string, { separator = ',', trim }: ValueRules, fn: Dialect): string {
  return trim === false ? fn.join(array, separator) : `nullif(${fn.join(array, separator)}, '')`;
}

function fromText(raw: string, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  const { separator, trim } = rules;
  if (isNumeric(to)) return numberFromText(raw, to, rules, scope);
  if (isTemporal(to)) return timeFromText(raw, to, rules, scope);
  if (to.kind === 'string' && separator === undefined) return trim === false ? { value: raw } : markedText(raw, fn);

  const text = bind(cleanText(raw, fn));
  if (to.kind === 'boolean') {
    const isWord = (pattern: string): string => fn.matches(`lower(${text})`, pattern);
    const value = bind(`case when ${isWord(TRUE_WORD)} then true when ${isWord(FALSE_WORD)} then false end`);
    return { value, fault: `case when ${value} is null and not ${meansNothing(text, fn)} then ${FAULT.invalid} end` };
  }
  if (isNested(to) && !isPrintedList(to)) return fromJson(text, to, rules, scope);
  if (to.kind !== 'array') {
    const { items, isPrinted, fault } = plainList(text, STRING, separator ?? ',', scope);
    const list = fromArray(items, STRING, STRING, { trim }, scope);
    const whole: ValueSql = trim === false ? { value: raw } : { ...markedText(raw, fn), value: text };
    return {
      value: `case when ${isPrinted} then ${joined(list.value, rules, fn)} when ${fault} is null then ${whole.value} end`,
      fault,
      cleaned: list.cleaned && `case when ${isPrinted} then ${list.cleaned} else ${whole.cleaned} end`,
    };
  }
  const { element } = to;
  // Blanks around a printed list belong to no item. Those around `a,b` belong to its first and its last.
  const toSplit =
    trim === false && element.kind === 'string' ? `case when ${text} is not null then ${raw} end` : undefined;
  const list =
    element.kind === 'struct'
      ? objectList(text, element.fields, scope, rules.decimalMark)
      : plainList(text, element, separator ?? ',', scope, rules.decimalMark, toSplit);
  const values = fromArray(
    list.items,
    element.kind === 'struct' ? textFields(element.fields) : STRING,
    element,
    rules,
    scope,
  );
  return { ...values, fault: greatestOf([list.fault, values.fault]) };
}

function convert(stored: string, from: TypeInTable, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const { fn, bind } = scope;
  if (from.widenedTo) return convert(fn.cast(stored, from.widenedTo), from.widenedTo, to, rules, scope);
  const choices = choicesOf(from);
  if (choices && to.kind !== 'struct') {
    const read = choices.map((field) =>
      convert(`${stored}.${fn.identifier(field.name)}`, field.type, to, rules, scope),
    );
    return combined(`coalesce(${read.map(({ value }) => value).join(', ')})`, read);
  }
  if (from.kind === 'struct' && to.kind === 'struct')
    return fromStruct(stored, [...from.fields, ...(from.defaults ?? [])], to.fields, rules, scope);
  if (from.kind === 'array' && to.kind === 'array') return fromArray(stored, from.element, to.element, rules, scope);
  if (from.kind === 'array' && to.kind === 'string' && rules.separator !== undefined) {
    const list = fromArray(stored, from.element, STRING, rules, scope);
    return { ...list, value: joined(list.value, rules, fn) };
  }
  if (from.kind === 'map' && to.kind === 'map') return fromEntries(`map_entries(${stored})`, from, to, rules, scope);
  if (from.kind === 'map' && to.kind === 'struct')
    return fromKeys(`map_entries(${stored})`, from.value, to.fields, rules, scope);
  if (from.kind === 'string') return fromText(stored, to, rules, scope);
  if (from.kind === 'binary') {
    const text = bind(fn.decode(stored));
    const read = fromText(text, to, rules, scope);
    const undecoded = `case when ${text} is null and ${stored} is not null then ${FAULT.notUtf8} end`;
    return { ...read, fault: greatestOf([read.fault, undecoded]) };
  }
  if (isNumeric(from) && isNumeric(to)) return numberFromNumber(stored, from, to, scope);
  if (isTemporal(from) && isTemporal(to)) return timeFromTime(stored, from, to, rules, fn);
  if (from.kind === 'boolean' && to.kind === 'boolean') return { value: stored };
  // Parquet's JSON is text, and a lone whole number is a list of one, as it is in CSV.
  if (from.kind === 'printable') return fromText(bind(fn.cast(stored, STRING)), to, rules, scope);
  const fits = to.kind === 'array' ? isInteger(from) && isNumeric(to.element) : !isNested(to);
  if (!isNested(from) && from.kind !== 'other' && fits) {
    const keepsNanos = from.kind === 'timestamp' && from.hasNanos && from.isLocal;
    const { value: printable, fault }: ValueSql =
      isTemporal(from) && !keepsNanos
        ? timeFromTime(stored, from, from, { hasOldCalendar: rules.hasOldCalendar }, fn)
        : { value: stored };
    const text = isNumeric(from) ? numberAsText(stored, from, scope) : fn.cast(printable, STRING);
    return to.kind === 'string' ? { value: text, fault } : fromText(bind(text), to, rules, scope);
  }
  // A column of only nulls may be stored as any type, so a type that does not fit is judged by its values.
  return { value: fn.cast('null', to), fault: `case when ${stored} is not null then ${FAULT.wrongKind} end` };
}

/** The one set of rules by which a stored value, of any type and from any format, becomes a declared type. */
export function readValue(stored: string, from: DataType, to: DataType, rules: ValueRules, scope: Scope): ValueSql {
  const reading = convert(stored, from, to, rules, scope);
  if (rules.min === undefined) return reading;
  const value = scope.bind(reading.value);
  return {
    ...reading,
    value: `case when ${value} >= ${rules.min} then ${value} end`,
    fault: greatestOf([reading.fault, `case when ${value} < ${rules.min} then ${FAULT.belowMin} end`]),
  };
}
