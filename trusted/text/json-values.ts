import { LIMITS } from '../../common/limits';
import { findNamed } from '../../common/names';
import type { DecimalMark } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import { FileFault } from './decode';

const LONG_NUMBER = 16;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]*(?:[eE][+-]?\d+)?|-?Infinity|NaN/g;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Keeps numbers that a double would round, and Python's bare NaN, by reading them as text. */
export function parseJson(text: string): unknown {
  assertShallow(text);
  if (!/[\d.]{16}|NaN|Infinity/.test(text)) return JSON.parse(text);
  const keepsExactly = (token: string): boolean =>
    token.startsWith('"') || (token.length < LONG_NUMBER && /\d$/.test(token));
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (keepsExactly(token) ? token : `"${token}"`)));
}

/** Looks at the text, since parsing a file of nothing but brackets would already fill the memory. */
function assertShallow(text: string): void {
  let [depth, inString] = [0, false];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > LIMITS.nesting) {
      throw new FileFault(`its values nest deeper than the limit of ${LIMITS.nesting} levels. Flatten them`);
    }
  }
}

/** The top-level values of some text. Firehose writes them with nothing in between. */
export function parseJsonValues(text: string): unknown[] {
  try {
    return [parseJson(text)];
  } catch (error) {
    const pieces: string[] = [];
    let [depth, start] = [0, 0];
    for (const { 0: token, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g)) {
      if ('[{'.includes(token)) depth++;
      else if (']}'.includes(token) && --depth === 0) pieces.push(text.slice(start, (start = index + 1)));
    }
    if (error instanceof FileFault || pieces.length < 2 || text.slice(start).trim() !== '') throw error;
    return pieces.map(parseJson);
  }
}

/** A value as the text of a cell. Lists and objects stay JSON. */
export function cellText(value: unknown, isNumeric: boolean, mark?: DecimalMark): string | null {
  if (value === null || value === undefined) return null;
  // `parseJson` gives a long number as text. No number with a decimal comma looks like one.
  const isLong =
    typeof value === 'string' && value.length >= LONG_NUMBER && /^-?\d+\.\d+(?:[eE][+-]?\d+)?$/.test(value);
  if ((typeof value === 'number' || isLong) && isNumeric && mark === 'comma') return String(value).replace('.', ',');
  if (typeof value === 'string') return value.toWellFormed();
  // The JSON number 1.234 is no thousand, and an exponent says so.
  if (typeof value === 'number' && isNumeric && /^-?\d{1,3}\.\d{3}$/.test(String(value))) return `${value}e0`;
  return JSON.stringify(value);
}

/** The last text that was parsed. Each of a row's paths asks for the same cell. */
let lastCell: { text: string; object: Record<string, unknown> | undefined } | undefined;

/** An object, or the one that some text holds as JSON. */
export function asObject(value: unknown): Record<string, unknown> | undefined {
  if (isRecord(value)) return value;
  if (typeof value !== 'string' || !/^\s*\{/.test(value)) return undefined;
  if (lastCell?.text === value) return lastCell.object;
  try {
    lastCell = { text: value, object: parseJson(value) as Record<string, unknown> };
  } catch {
    lastCell = { text: value, object: undefined };
  }
  return lastCell.object;
}

/** One step of a path. */
export function partOf(parent: unknown, name: string): unknown {
  const object = asObject(parent);
  if (!object) return undefined;
  return Object.hasOwn(object, name) ? object[name] : findNamed(Object.entries(object), name, ([key]) => key)?.[1];
}

/** An object's keys and values, and after them what the source's paths lead to. */
export function withNestedValues(row: Record<string, unknown>, matcher: ColumnMatcher): [string, unknown][] {
  const nested = matcher
    .follow<unknown>(row, partOf)
    .filter(
      ([path]) => isRecord(partOf(row, path.slice(0, path.indexOf('.')))) || matcher.needsJson(path, Object.keys(row)),
    );
  return [...Object.entries(row), ...nested];
}
