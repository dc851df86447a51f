import { foldName } from '../../common/names';
import { type DataType, type Field, formatType, isInteger, isNumeric } from '../../modeling/column-types';
import type { SourceColumn } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { cleanText, type Convention, isFinite, parseText } from './parse-text-sql';
import { roundedToDouble } from './shortcuts';
import { PATTERNS } from './text-patterns';

/** SQL that reads a stored value as its declared type. */
export interface ValueSql {
  /** Null where there is no value, or no usable one. */
  readonly value: string;
  /** True where something is stored and cannot be used. Absent if that cannot happen. */
  readonly isBad?: string | undefined;
  /** The text that a number or date is parsed from, if it is stored as text. */
  readonly parsedText?: string | undefined;
}

export interface ValueRules extends Pick<SourceColumn, 'prefix' | 'min' | 'separator'> {
  readonly convention?: Convention | undefined;
}

const STRING: DataType = { kind: 'string' };
/** Glue writes a column of mixed types as a struct with a field per type. */
const CHOICE_FIELD = /^(?:byte|short|int|long|bigint|float|double|decimal|string|boolean|date|timestamp|array|null)$/;

const choicesOf = (type: DataType): readonly Field[] | undefined =>
  type.kind === 'struct' && type.fields.every((field) => CHOICE_FIELD.test(field.name)) ? type.fields : undefined;

const isFloating = (type: DataType): boolean => type.kind === 'float' || type.kind === 'double';
const isTemporal = (type: DataType): boolean => type.kind === 'date' || type.kind === 'timestamp';

function anyOf(conditions: readonly (string | undefined)[]): string | undefined {
  const present = conditions.filter((condition) => condition !== undefined);
  return present.length > 0 ? `(${present.join(' or ')})` : undefined;
}

/** Builds, for one engine, the SQL that turns whatever a file stores into a declared type. */
export class ValueReader {
  constructor(private readonly fn: Dialect) {}

  read(stored: string, from: DataType, to: DataType, rules: ValueRules = {}): ValueSql {
    const reading = this.convert(stored, from, to, rules);
    if (rules.min === undefined) return reading;
    const { value, isBad } = reading;
    return {
      ...reading,
      value: `case when ${value} >= ${rules.min} then ${value} end`,
      isBad: anyOf([isBad, `${value} < ${rules.min}`]),
    };
  }

  /** A stored value as text, to show to people. */
  display(stored: string, type: DataType): string {
    const choices = choicesOf(type)?.map((field) =>
      this.display(`${stored}.${this.fn.identifier(field.name)}`, field.type),
    );
    if (choices) return `coalesce(${choices.join(', ')})`;
    return type.kind === 'struct' || type.kind === 'array' ? this.fn.toJson(stored) : this.fn.cast(stored, STRING);
  }

  private convert(stored: string, from: DataType, to: DataType, rules: ValueRules): ValueSql {
    const { fn } = this;
    if (from.kind === 'binary') return this.convert(fn.decode(stored), STRING, to, rules);
    const choices = choicesOf(from);
    if (choices && to.kind !== 'struct') return this.fromChoice(stored, choices, to, rules);
    if (from.kind === 'struct' && to.kind === 'struct') return this.fromStruct(stored, from.fields, to.fields);
    if (from.kind === 'string' && to.kind !== 'struct') return this.fromText(stored, to, rules);
    if (from.kind === 'array' && to.kind === 'array') return this.fromArray(stored, from.element, to.element);
    if (from.kind === 'array' && to.kind === 'string' && rules.separator !== undefined) {
      return this.joined(this.fromArray(stored, from.element, STRING), rules.separator);
    }
    if (isNumeric(from) && to.kind !== 'array' && to.kind !== 'struct') return this.fromNumber(stored, from, to, rules);
    if (from.kind === to.kind || (isTemporal(from) && isTemporal(to))) return { value: fn.cast(stored, to) };
    if (to.kind === 'string' && (from.kind === 'date' || from.kind === 'boolean'))
      return { value: fn.cast(stored, to) };
    // A column of only nulls may be stored as any type, so a type that does not fit is judged by its values.
    return { value: fn.cast('null', to), isBad: `${stored} is not null` };
  }

  private fromText(text: string, to: DataType, rules: ValueRules): ValueSql {
    const { fn } = this;
    if (to.kind === 'array') return this.fromList(text, to.element, rules.separator ?? ',');
    if (to.kind === 'string') {
      if (rules.separator === undefined) return { value: cleanText(text, fn) };
      const list = this.joined(this.fromList(text, STRING, rules.separator), rules.separator);
      return { value: `case when ${text} like '[%' then ${list.value} else ${cleanText(text, fn)} end` };
    }
    const value = parseText(text, to, rules.prefix, rules.convention, fn);
    const isBad = `case when ${value} is null then not ${fn.matches(`lower(${text})`, PATTERNS.noValue)} end`;
    return { value, isBad, parsedText: rules.prefix === undefined && to.kind !== 'boolean' ? text : undefined };
  }

  private fromList(text: string, element: DataType, separator: string): ValueSql {
    const { fn } = this;
    const inner = fn.replaceAll(text, PATTERNS.bracketedList, '$1');
    const parts = `case
      when ${cleanText(text, fn)} is null or ${element.kind === 'string' ? 'false' : fn.matches(`lower(${text})`, PATTERNS.noValue)} then null
      when ${fn.matches(text, '^\\s*\\[\\s*\\]\\s*$')} then ${fn.cast(fn.array([]), 'array<string>')}
      when ${fn.matches(text, PATTERNS.bracketedList)}
        then ${fn.transform(fn.split(inner, ','), '_part', fn.replaceAll('_part', PATTERNS.quotedElement, '$1$2'))}
      else ${fn.split(text, separator)} end`;
    return this.fromArray(parts, STRING, element);
  }

  private joined({ value, isBad }: ValueSql, separator: string): ValueSql {
    return { value: `nullif(${this.fn.join(value, separator)}, '')`, isBad };
  }

  private fromNumber(number: string, from: DataType, to: DataType, rules: ValueRules): ValueSql {
    const { fn } = this;
    const widens = isInteger(from) && (to.kind === 'bigint' || isFloating(to));
    if (widens || (formatType(from) === formatType(to) && !isFloating(from))) return { value: fn.cast(number, to) };

    // NaN is how pandas writes "no value".
    const isStored = isFloating(from) ? `not isnan(${number})` : `${number} is not null`;
    const whenFinite = (value: string): string =>
      isFloating(from) ? `case when ${isFinite(number, fn)} then ${value} end` : value;
    const asInteger = (type: DataType): string => `case when ${number} % 1 = 0 then ${fn.tryCast(number, type)} end`;
    const precise = from.kind === 'float' ? this.widenFloat(number) : number;
    // Outside this range the engines print a fraction differently, so it is a bad value on both.
    const printsAlike = isFloating(from) ? `abs(${number}) between 0.001 and 9999999` : 'true';
    const asText = `coalesce(${fn.cast(asInteger({ kind: 'bigint' }), STRING)}, case when ${printsAlike} then ${fn.cast(number, STRING)} end)`;

    let value: string;
    if (isInteger(to)) value = asInteger(to);
    else if (isNumeric(to)) value = fn.tryCast(precise, to);
    else if (to.kind === 'string') value = asText;
    else value = parseText(asText, to, undefined, rules.convention, fn);
    const lossless = isFloating(from) && to.kind === 'double';
    return {
      value: whenFinite(value),
      isBad: `(${isStored} and ${lossless ? `not ${isFinite(number, fn)}` : `${whenFinite(value)} is null`})`,
    };
  }

  /** The double that the float was written as. Where rounding does not find it, its text does. */
  private widenFloat(float: string): string {
    const { fn } = this;
    const rounded = roundedToDouble(float, fn);
    return `case when abs(${float}) < 1000 and ${fn.cast(rounded, 'float')} = ${float} then ${rounded} else ${fn.cast(fn.cast(float, STRING), 'double')} end`;
  }

  private fromChoice(struct: string, fields: readonly Field[], to: DataType, rules: ValueRules): ValueSql {
    const choices = fields.map((field) =>
      this.convert(`${struct}.${this.fn.identifier(field.name)}`, field.type, to, rules),
    );
    return {
      value: `coalesce(${choices.map((choice) => choice.value).join(', ')})`,
      isBad: anyOf(choices.map((choice) => choice.isBad)),
      parsedText: choices.find((choice) => choice.parsedText)?.parsedText,
    };
  }

  private fromStruct(struct: string, stored: readonly Field[], declared: readonly Field[]): ValueSql {
    const { fn } = this;
    const found = declared.map(({ name }) => stored.find((field) => foldName(field.name) === foldName(name)));
    const fields = declared.map(({ name, type }, index): [string, ValueSql] => {
      const field = found[index];
      return [
        name,
        field
          ? this.convert(`${struct}.${fn.identifier(field.name)}`, field.type, type, {})
          : { value: fn.cast('null', type) },
      ];
    });
    return {
      value: fn.struct(Object.fromEntries(fields.map(([name, field]) => [name, field.value]))),
      // A struct may lack some fields. One that has none of them is something else.
      isBad: found.some(Boolean) ? anyOf(fields.map(([, field]) => field.isBad)) : `${struct} is not null`,
    };
  }

  private fromArray(array: string, from: DataType, to: DataType): ValueSql {
    const { fn } = this;
    const element = this.convert('_element', from, to, {});
    const value = fn.transform(array, '_element', element.value);
    if (element.isBad === undefined) return { value };
    const isBad = `${fn.size(fn.filter(array, '_element', element.isBad))} > 0`;
    return { value: `case when ${isBad} then null else ${value} end`, isBad };
  }
}
