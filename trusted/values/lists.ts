// A list that was printed, by JSON, Python, NumPy, Spark or Postgres, is rewritten as JSON and read as that.
import { foldName } from '../../common/names';
import { type DataType, type Field, isNumeric } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FAULT } from './marks';
import { unmistakable } from './numbers';
import { meansNothing, type Scope, STRING } from './value-sql';

const DOUBLE_QUOTED = '"(?:[^"\\\\]|\\\\.)*"';
const QUOTED = `${DOUBLE_QUOTED}|'(?:[^'\\\\]|\\\\.)*'`;
const BARE = `[^\\s,\\[\\]{}"'](?:[^,\\[\\]{}]*[^\\s,\\[\\]{}])?`;
const ITEMS = `\\s*(?:(?:${QUOTED}|${BARE})\\s*(?:,\\s*(?:${QUOTED}|${BARE})\\s*)*,?\\s*|(?:(?:${QUOTED})\\s*)*)`;
const PRINTED = `^(?:\\[${ITEMS}\\]|\\{${ITEMS}\\})$`;
const JSON_ITEM = `(?:${DOUBLE_QUOTED}|-?(?:0|[1-9][0-9]*)|null)`;
const PLAIN_JSON = `^\\[(?:${JSON_ITEM}(?:, ?${JSON_ITEM})*)?\\]$`;
const NUMPY_NUMBERS = '^\\[[\\s0-9.eE+-]*\\]$';
const NESTED = '^(?:\\[\\s*[\\[{]|\\{\\s*(?:\\{|"[^"]*"\\s*:))';
const MEANT_AS_LIST = `^[\\[{]\\s*["']`;
const OBJECTS = '^\\[\\s*(?:(?:null|None)\\s*,?\\s*)*[{\\]]';
const OBJECT_TOKEN = `(?:${QUOTED})(?:\\s*:)?|[^\\s,\\[\\]{}"']+|\\S`;
const NULL_WORDS = "('null', 'NULL', 'None', 'nan', 'NaN')";

export interface ListSql {
  /** An array of text, or of structs of text. */
  readonly items: string;
  readonly fault: string;
}

/** One printed value as a JSON string, or as JSON's null. */
function asJsonString(token: string, isNumber: boolean, fn: Dialect): string {
  const swap = (text: string, from: string, to: string): string =>
    `replace(${text}, ${fn.literal(from)}, ${fn.literal(to)})`;
  // A doubled backslash is put out of the way first, so that it escapes nothing.
  const inner = swap(`substr(${token}, 2, length(${token}) - 2)`, '\\\\', '\\u005c');
  const unquoted = swap(swap(swap(swap(inner, "\\'", "'"), '\\"', '"'), '\\x', '\\u00'), '"', '\\"');
  const bare = swap(swap(isNumber ? unmistakable(token, fn) : token, '\\', '\\\\'), '"', '\\"');
  const text = `case when substr(${token}, 1, 1) in ('"', ${fn.literal("'")}) then ${unquoted} else ${bare} end`;
  return `case when ${token} in ${NULL_WORDS} then 'null' else '"' || ${swap(swap(text, '\n', '\\n'), '\t', '\\t')} || '"' end`;
}

/** A list of plain values. Text that is no printed list is split on the separator. */
export function plainList(
  text: string,
  element: DataType,
  separator: string,
  { fn, bind }: Scope,
): ListSql & { isPrinted: string } {
  const isNumber = isNumeric(element);
  const tokens = `case
    ${isNumber ? `when ${fn.matches(text, NUMPY_NUMBERS)} then ${fn.extractAll(text, '[0-9.eE+-]+')}` : ''}
    when true then ${fn.extractAll(text, `${QUOTED}|${BARE}`)}
  end`;
  const json = bind(`case
    when substr(${text}, 1, 1) not in ('[', '{') then null
    when ${fn.matches(text, PLAIN_JSON)} and instr(${text}, ${fn.literal('\\x')}) = 0 then ${text}
    when ${fn.matches(text, PRINTED)}
      then '[' || coalesce(${fn.join(fn.transform(tokens, '_token', asJsonString('_token', isNumber, fn)), ',')}, '') || ']'
  end`);
  const printed = bind(fn.fromJson(json, 'array<string>'));
  const fault = bind(`case
    when ${printed} is not null or substr(${text}, 1, 1) not in ('[', '{') then null
    when ${fn.matches(text, NESTED)} then ${FAULT.objects}
    when ${fn.matches(text, MEANT_AS_LIST)} then ${FAULT.brokenList}
  end`);
  const isNothing = element.kind === 'string' ? 'false' : meansNothing(text, fn);
  return {
    items: bind(
      `case when ${printed} is not null then ${printed} when ${fault} is null and not ${isNothing} then ${fn.split(text, separator)} end`,
    ),
    fault,
    isPrinted: `${printed} is not null`,
  };
}

/** The type in which `objectList` gives its items. */
export function textFields(fields: readonly Field[]): DataType {
  return { kind: 'struct', fields: fields.map(({ name }) => ({ name, type: STRING })) };
}

/** A list of objects, whose keys match the fields as columns' names do. */
export function objectList(text: string, fields: readonly Field[], { fn, bind }: Scope): ListSql {
  const keys = fields.map(({ name }) => fn.literal(`"${name}":`));
  const folded = fn.replaceAll(fn.fold('_token'), '[^\\p{L}\\p{N}]', '');
  const hasFractions = fields.some(({ type }) => isNumeric(type));
  const rewritten = `case
    when _token in ('[', ']', '{', '}', ',') then _token
    when _token like '%:' then case ${folded} ${fields.map(({ name }, index) => `when '${foldName(name)}' then ${keys[index]}`).join(' ')} else '"":' end
    else ${asJsonString('_token', false, fn)}
  end`;
  const token = hasFractions
    ? `case when ${fn.matches('_word', '^[-0-9]')} then ${unmistakable('_word', fn)} else _word end`
    : '_word';
  const tokens = fn.transform(fn.extractAll(text, OBJECT_TOKEN), '_word', token);
  const has = (json: string): string[] => keys.map((key) => `instr(${json}, ${key}) > 0`);
  const isReady = [...has(text), ...(hasFractions ? [`not ${fn.matches(text, '[0-9]\\.[0-9]{3}')}`] : [])].join(
    ' and ',
  );
  const json = bind(`case
    when not ${fn.matches(text, OBJECTS)} then null
    when ${isReady} then ${text}
    else ${fn.join(fn.transform(tokens, '_token', rewritten), '')}
  end`);
  // An object may lack some fields. One that has none of them is something else.
  const isAlien = `instr(${json}, ':') > 0 and not (${has(json).join(' or ')})`;
  const items = bind(
    `case when not (${isAlien}) then ${fn.fromJson(json, { kind: 'array', element: textFields(fields) })} end`,
  );
  return {
    items,
    fault: `case when ${items} is null and not ${meansNothing(text, fn)} then case when ${isAlien} then ${FAULT.wrongKind} else ${FAULT.brokenList} end end`,
  };
}
