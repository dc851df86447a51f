import { messageOf } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import { FileFault } from './decode';
import type { LineParser, RowSink } from './row-sink';

const MOST_NAMES_REMEMBERED = 500;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]*(?:[eE][+-]?\d+)?|-?Infinity|NaN/g;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Keeps numbers that a double would round, and Python's bare NaN, by reading them as text. */
export function parseJson(text: string): unknown {
  assertShallow(text);
  if (!/[\d.]{16}|NaN|Infinity/.test(text)) return JSON.parse(text);
  const keepsExactly = (token: string): boolean => token.startsWith('"') || (token.length < 16 && /\d$/.test(token));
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

/** Reads JSON Lines, or one document: an array of rows, or pages such as `{"results": [...]}`. */
export class JsonParser implements LineParser {
  private readonly names = new Set<string>();
  private lineNumber = 0;
  private isLines: boolean | undefined;
  private readonly document: string[] = [];
  private documentLength = 0;

  constructor(
    private readonly sink: RowSink,
    private readonly location: string,
  ) {}

  push(line: string): void {
    this.lineNumber++;
    if (this.isLines === false) return this.collect(line);
    if (line.trim() === '') return;
    let value: unknown;
    try {
      value = parseJson(line);
    } catch (error) {
      if (error instanceof FileFault) throw error;
      // A first line that is no value by itself starts a document that spans lines.
      this.isLines ??= /\.(?:jsonl|ndjson)(?:\.gz)?$/i.test(this.location);
      return this.isLines ? this.sink.reject(this.lineNumber, line, 'is not valid JSON') : this.collect(line);
    }
    this.isLines = true;
    this.takeRows(value);
  }

  end(): readonly string[] {
    if (this.isLines === false) {
      this.lineNumber = 1;
      this.takeRows(this.parseDocument());
    }
    return [...this.names];
  }

  private collect(line: string): void {
    this.documentLength += line.length + 1;
    if (this.documentLength > LIMITS.documentCharacters) {
      throw new FileFault(
        `it is one JSON document of more than ${LIMITS.documentCharacters} characters. Write it as JSON Lines`,
      );
    }
    this.document.push(line);
  }

  private parseDocument(): unknown {
    try {
      return parseJson(this.document.splice(0).join('\n'));
    } catch (error) {
      if (error instanceof FileFault) throw error;
      throw new FileFault(
        `it is not valid JSON (${messageOf(error).replace(/, \.*".*/s, '')}). If it is truncated, write it again`,
      );
    }
  }

  private takeRows(value: unknown): void {
    const rows = Array.isArray(value) ? value : isRecord(value) && this.rowsOfPage(value);
    if (rows) for (const row of rows) this.takeRows(row);
    else if (isRecord(value)) this.takeRow(value);
    else this.sink.reject(this.lineNumber, JSON.stringify(value), 'is not a JSON object');
  }

  /** A page has `results`, or else no declared column and just one list of objects. */
  private rowsOfPage(object: Record<string, unknown>): unknown[] | undefined {
    const { matcher } = this.sink;
    if (Array.isArray(object['results']) && matcher.columnOf('results') === undefined)
      return object['results'] as unknown[];
    if (Object.keys(object).some((name) => matcher.columnOf(name) !== undefined)) return undefined;
    const lists = Object.values(object).filter((value) => Array.isArray(value) && value.every(isRecord));
    return lists.length === 1 ? lists[0] : undefined;
  }

  private takeRow(object: Record<string, unknown>): void {
    const names = Object.keys(object);
    const values: Record<string, unknown> = {};
    for (const [column, position] of this.sink.matcher.match(names, this.location)) {
      const name = names[position] as string;
      values[column] = object[name];
      this.names.add(name);
    }
    if (this.names.size < MOST_NAMES_REMEMBERED) for (const name of names) this.names.add(name);
    this.sink.row(this.lineNumber, values);
  }
}
