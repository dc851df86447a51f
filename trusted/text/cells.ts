// Parsed values are stored as text, so that the SQL which reads Parquet text is the only code that interprets them.
import { foldName } from '../../common/names';
import { type DataType, isNumeric, parseType } from '../../modeling/column-types';
import type { SourceColumn } from '../../modeling/definitions';
import { isRecord, parseJson } from './json-parser';

const STRING: DataType = { kind: 'string' };
const PYTHON_TOKEN = /'((?:[^'\\]|\\.)*)'|"(?:[^"\\]|\\.)*"|None|True|False/g;
const PYTHON_WORDS: Readonly<Record<string, string>> = { None: 'null', True: 'true', False: 'false' };

/** How a column is stored once parsed. A list is a choice, since a cell may hold a real list or only text. */
export function storedType(type: DataType): DataType {
  if (type.kind !== 'array') return STRING;
  const element: DataType =
    type.element.kind === 'struct'
      ? { kind: 'struct', fields: type.element.fields.map(({ name }) => ({ name, type: STRING })) }
      : STRING;
  return {
    kind: 'struct',
    fields: [
      { name: 'array', type: { kind: 'array', element } },
      { name: 'string', type: STRING },
    ],
  };
}

function toText(value: unknown, type: DataType): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'string') return value.toWellFormed();
  // The JSON number 1.234 is no thousand, and an exponent says so.
  if (typeof value === 'number' && isNumeric(type) && /^-?\d{1,3}\.\d{3}$/.test(String(value))) return `${value}e0`;
  return JSON.stringify(value);
}

/** A list as JSON or Python prints it. */
function parseList(text: string): unknown {
  const asJson = (token: string, singleQuoted: string | undefined): string =>
    singleQuoted === undefined
      ? (PYTHON_WORDS[token] ?? token)
      : `"${singleQuoted.replace(/\\.|"/g, (part) => (part === "\\'" ? "'" : part === '"' ? '\\"' : part))}"`;
  try {
    return parseJson(text.replace(PYTHON_TOKEN, asJson));
  } catch {
    return undefined;
  }
}

/** Undefined if an item is not of the element's shape. */
function toElements(items: readonly unknown[], element: DataType): unknown[] | undefined {
  if (element.kind !== 'struct')
    return items.some((item) => typeof item === 'object' && item !== null)
      ? undefined
      : items.map((item) => toText(item, element));
  const structs = items.map((item) => {
    if (!isRecord(item)) return item === null ? null : undefined;
    const byName = new Map(Object.entries(item).map(([name, value]) => [foldName(name), value]));
    if (byName.size > 0 && !element.fields.some(({ name }) => byName.has(foldName(name)))) return undefined;
    return Object.fromEntries(element.fields.map(({ name, type }) => [name, toText(byName.get(foldName(name)), type)]));
  });
  return structs.includes(undefined) ? undefined : structs;
}

/** A function from a parsed value to its stored form. */
export function cellConverter({ type: typeName, separator }: SourceColumn): (value: unknown) => unknown {
  const type = parseType(typeName);
  if (type.kind !== 'array') {
    return (value) =>
      toText(
        (separator !== undefined && Array.isArray(value) && toElements(value, STRING)?.join(separator)) || value,
        type,
      );
  }
  return (value) => {
    const list = typeof value === 'string' && value.trimStart().startsWith('[') ? parseList(value) : value;
    const array = Array.isArray(list) ? toElements(list, type.element) : undefined;
    return array ? { array } : { string: toText(value, STRING) };
  };
}
