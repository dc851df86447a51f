// A list that was printed, by JSON, Python, NumPy, Spark or Postgres, is rewritten as JSON and read as that.
import { foldName } from '../../common/names';
import { type DataType, type Field, isNumeric } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { DecimalMark } from '../../modeling/sources';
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
const NUMPY_WORD = '[0-9A-Za-z.+-]+';
const NUMPY_WORDS = '^\\[[\\s0-9A-Za-z.+-]*\\]$';
/** As NumPy prints the items of a plain list: `np.str_('a')`. */
const NUMPY_SCALAR = `np\\.[a-z_0-9]+\\((${QUOTED}|${NUMPY_WORD})\\)`;
const TUPLE = `^\\((?:(?:${QUOTED}|None|-?[0-9.]+), ?)+(?:${QUOTED}|None|-?[0-9.]+)?\\)$`;
const NESTED = '^(?:\\[\\s*[\\[{]|\\{\\s*(?:\\{|"[^"]*"\\s*:))';
const MEANT_AS_LIST = `^(?:[\\[{]\\s*["']|\\[[^\\[\\]]*\\]$)`;
const OBJECTS = '^\\[\\s*(?:(?:null|None)\\s*,?\\s*)*[{\\]]';
const JSON_FRACTION = '-?(?:0|[1-9][0-9]*)\\.[0-9]+(?:[eE][+-]?[0-9]+)?';
const OBJECT_TOKEN = `\\}\\s*\\{|(?:${QUOTED})(?:\\s*:)?|[^\\s,\\[\\]{}"']+|\\S`;
const NULL_WORDS = "('null', 'NULL', 'None', 'nan', 'NaN')";

export interface ListSql {
  /** An array of text, or of structs of text. */
  readonly items: string;
  readonly fault: string;
}

/** One printed value as a JSON string, or as JSON's null. `word` is its text if it has no quotes. */
function asJsonString(token: string, word: string, fn: Dialect): string {
  const swap = (text: string, from: string, to: string): string =>
    `replace(${text}, ${fn.literal(from)}, ${fn.literal(to)})`;
  // A doubled backslash is put out of the way first, so that it escapes nothing.
  const inner = swap(`substr(${token}, 2, length(${token}) - 2)`, '\\\\', '\\u005c');
  const unquoted = swap(swap(swap(swap(inner, "\\'", "'"), '\\"', '"'), '\\x', '\\u00'), '"', '\\"');
  const bare = swap(swap(word, '\\', '\\\\'), '"', '\\"');
  const text = `case when substr(${token}, 1, 1) in ('"', ${fn.literal("'")}) then ${unquoted} else ${bare} end`;
  return `case when ${token} in ${NULL_WORDS} then 'null' else '"' || ${swap(swap(swap(text, '\n', '\\n'), '\t', '\\t'), '\r', '\\r')} || '"' end`;
}

/** A list of plain values. Text that is no printed list is split on the separator, or `toSplit` in its place. */
export function plainList(
  given: string,
  element: DataType,
  separator: string,
  { fn, bind }: Scope,
  mark?: DecimalMark,
  toSplit?: string,
): ListSql & { isPrinted: string } {
  const text = bind(`case
    when ${given} like '[np.%' then ${fn.replaceAll(given, NUMPY_SCALAR, '$1')}
    when ${given} in ('()', 'set()') then '[]'
    when ${given} like '(%' and ${fn.matches(given, TUPLE)} then '[' || substr(${given}, 2, length(${given}) - 2) || ']'
    else ${given}
  end`);
  const isNumber = isNumeric(element);
  const word = isNumber ? unmistakable('_token', fn, mark) : '_token';
  const tokens = `case
    ${isNumber || element.kind === 'boolean' ? `when ${fn.matches(text, NUMPY_WORDS)} then ${fn.extractAll(text, NUMPY_WORD)}` : ''}
    when true then ${fn.extractAll(text, `${QUOTED}|${BARE}`)}
  end`;
  const json = bind(`case
    when substr(${text}, 1, 1) not in ('[', '{') then null
    when ${fn.matches(text, PLAIN_JSON)} and instr(${text}, ${fn.literal('\\x')}) = 0 then ${text}
    when ${fn.matches(text, PRINTED)}
      then '[' || coalesce(${fn.join(fn.transform(tokens, '_token', asJsonString('_token', word, fn)), ',')}, '') || ']'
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
      `case when ${printed} is not null then ${printed} when ${fault} is null and not ${isNothing} then ${fn.split(toSplit ?? text, separator)} end`,
    ),
    fault,
    isPrinted: `${printed} is not null`,
  };
}

/** The type in which `objectList` gives its items. */
export function textFields(fields: readonly Field[]): DataType {
  return { kind: 'struct', fields: fields.map(({ name }) => ({ name, type: STRING })) };
}

/** Does for the numbers at some keys of JSON what `unmistakable` does for one. `keys` is a pattern. */
export function withUnmistakableNumbers(
  json: string,
  keys: string,
  fn: Dialect,
  mark: DecimalMark | undefined,
): string {
  const start = `("(?:${keys})"\\s*:\\s*)(-?[0-9]+)\\.`;
  return mark === 'comma'
    ? fn.replaceAll(json, `${start}([0-9eE+-]+)`, '$1"$2,$3"')
    : fn.replaceAll(json, `${start}([0-9]{3,})([\\s,}])`, '$1"$2.$3e0"$4');
}

/** A list of objects, whose keys match the fields as columns' names do. */
export function objectList(text: string, fields: readonly Field[], { fn, bind }: Scope, mark?: DecimalMark): ListSql {
  const keys = fields.map(({ name }) => fn.literal(`"${name}":`));
  const folded = fn.replaceAll(fn.fold('_token'), '[^\\p{L}\\p{N}]', '');
  // NumPy prints no comma between objects.
  const rewritten = `case
    when _token in ('[', ']', '{', '}', ',') then _token
    when _token like '}%' then '},{'
    when _token like '%:' then case ${folded} ${fields.map(({ name }, index) => `when '${foldName(name)}' then ${keys[index]}`).join(' ')} else '"":' end
    when ${fn.matches('_token', `^${JSON_FRACTION}$`)} then _token
    else ${asJsonString('_token', '_token', fn)}
  end`;
  const has = (json: string): string[] => keys.map((key) => `instr(${json}, ${key}) > 0`);
  const standard = `case
    when not ${fn.matches(text, OBJECTS)} then null
    when ${has(text).join(' and ')} then ${text}
    else ${fn.join(fn.transform(fn.extractAll(text, OBJECT_TOKEN), '_token', rewritten), '')}
  end`;
  const numeric = fields.flatMap(({ name, type }) => (isNumeric(type) ? [name] : []));
  const json = bind(numeric.length > 0 ? withUnmistakableNumbers(standard, numeric.join('|'), fn, mark) : standard);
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
