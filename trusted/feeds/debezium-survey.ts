// Finds the schemas and fields of a file of Debezium's JSON. It parses a few lines, and searches the rest as text.
import { escapePattern, foldName } from '../../common/names';
import { isNumeric, parseType } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import { FileFault } from '../text/decode';
import { isRecord } from '../text/json-values';
import { isTemporal } from '../values/times';
import { BASE64, connectEncodings, type Encodings } from './debezium-values';
import { isFeedColumn } from './presets';

const MOST_SCHEMAS = 200;
const TOMBSTONE = '\\s*(?:null|\\{\\s*"schema"\\s*:\\s*null\\s*,\\s*"payload"\\s*:\\s*null\\s*\\})?\\s*';
const DIGITS = '[+]?\\d+(?:[eE][+]?\\d+)?"';

/** What the values of a field look like, where no schema tells. */
const FORMS = {
  base64: `"(?!${DIGITS})${BASE64}"`,
  either: `"(?=${DIGITS})${BASE64}"`,
  figures: `"(?!${BASE64}")-?[\\d.]+"`,
  scaled: '\\{\\s*"(?:scale|value)"',
  count: '-?\\d',
} as const;
export type Form = keyof typeof FORMS;

const toUtf8 = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();
const keyPattern = (key: string): string => escapePattern(Buffer.from(JSON.stringify(key)).toString('latin1'));

function parsed(line: string): unknown {
  try {
    return JSON.parse(toUtf8(line));
  } catch {
    return undefined;
  }
}

function lineAt(lines: string, at: number): string {
  const end = lines.indexOf('\n', at);
  return lines.slice(at === 0 ? 0 : lines.lastIndexOf('\n', at - 1) + 1, end < 0 ? undefined : end);
}

export class EventSurvey {
  /** The fields of the table's rows, as the file spells them. */
  readonly keys = new Set<string>();
  readonly sourceKeys = new Set<string>();
  /** By the text of each schema. */
  readonly schemas = new Map<string, Encodings>();
  readonly forms = new Map<string, Set<Form>>();
  isFlattened: boolean | undefined;
  hasPayloads = false;
  hasBareEvents = false;
  /** Some line is neither an event nor a tombstone. */
  hasOddLines = false;
  hasLines = false;
  private lastSchema: string | undefined;
  private readonly names: string[];

  constructor(
    private readonly source: SourceDefinition,
    private readonly matcher: ColumnMatcher,
  ) {
    this.names = Object.entries(source.columns)
      .filter(([name]) => !isFeedColumn(name))
      .flatMap(([name, { aliases = [] }]) => [name, ...aliases].map(foldName));
  }

  push(lines: string): void {
    const first = new RegExp(`^(?!${TOMBSTONE}$)`, 'm').exec(lines)?.index;
    if (first === undefined) return;
    this.hasLines = true;
    const bare = this.withoutSchemas(lines);
    if (bare === '') return;
    // The first event may be a truncate, which has no row.
    for (const sample of [/"after"\s*:\s*\{/, /"before"\s*:\s*\{/, /"op"\s*:/, /^\{.*\}\s*$/m])
      this.learnAt(bare, sample);
    this.learn(lineAt(bare, bare.trimEnd().length));
    const known = new Set([...this.keys].map(foldName));
    for (const name of this.names.filter((each) => !known.has(each)))
      this.learnAt(bare, new RegExp(`"_*${[...name].join('[_ -]?')}_*"\\s*:`, 'i'));
    const marker = this.isFlattened ? keyPattern([...this.keys][0] ?? '') : '"op"';
    this.hasOddLines ||= new RegExp(`(?:^|\\n)(?!\\{(?!"payload")[^\\n]*${marker}|${TOMBSTONE}(?:\\n|$))`).test(bare);
    this.findForms(bare);
  }

  /** Learns every new schema, and returns the lines that have none. */
  private withoutSchemas(lines: string): string {
    if (!lines.includes('"payload"')) return lines;
    const bare: string[] = [];
    for (const line of lines.split('\n')) {
      const { lastSchema } = this;
      if (lastSchema !== undefined && line.slice(0, lastSchema.length) === lastSchema) continue;
      if (line.trim() === '' || line === 'null') continue;
      const text = /"schema"\s*:\s*\{/.test(line) ? this.schemaText(line) : undefined;
      if (text === undefined) bare.push(line);
      else if (line.startsWith(`{${text}`)) this.lastSchema = `{${text}`;
    }
    return bare.join('\n');
  }

  private schemaText(line: string): string | undefined {
    const start = line.search(/"schema"\s*:\s*\{/);
    const payload = line.indexOf('"payload":', start);
    const text = line.slice(start, payload < 0 ? undefined : payload);
    if (this.schemas.has(toUtf8(text))) return text;
    const event = parsed(line);
    if (!isRecord(event) || !isRecord(event['schema']) || !isRecord(event['payload'])) return undefined;
    if (this.schemas.size === MOST_SCHEMAS)
      throw new FileFault(`it has more than ${MOST_SCHEMAS} schemas. Write each table's events to files of its own`);
    this.schemas.set(toUtf8(text), connectEncodings(event['schema']));
    this.learn(line);
    // A truncate has no row, so only its schema names the columns.
    const { fields } = event['schema'];
    const after: unknown =
      Array.isArray(fields) && fields.filter(isRecord).find(({ field }) => field === 'after')?.['fields'];
    if (Array.isArray(after)) for (const { field } of after.filter(isRecord)) this.keys.add(String(field));
    return text;
  }

  private learnAt(lines: string, pattern: RegExp): void {
    const at = lines.search(pattern);
    if (at >= 0) this.learn(lineAt(lines, at));
  }

  private learn(line: string): void {
    const value = parsed(line);
    if (!isRecord(value)) return;
    const isWrapped = 'payload' in value && Object.keys(value).every((key) => key === 'schema' || key === 'payload');
    const event = isWrapped ? value['payload'] : value;
    if (!isRecord(event)) return;
    const isEnvelope = 'op' in event && ('after' in event || 'before' in event || isRecord(event['source']));
    if (isEnvelope && this.isFlattened) this.keys.clear();
    this.isFlattened = !isEnvelope && this.isFlattened !== false;
    if (!isEnvelope && !this.isFlattened) return;
    this.hasPayloads ||= isWrapped;
    this.hasBareEvents ||= !isRecord(isWrapped && value['schema']);
    for (const row of isEnvelope ? [event['after'], event['before']] : [event])
      if (isRecord(row)) for (const key of Object.keys(row)) this.keys.add(key);
    if (isEnvelope && isRecord(event['source']))
      for (const key of Object.keys(event['source'])) this.sourceKeys.add(key);
  }

  private findForms(lines: string): void {
    const has = (keys: readonly string[], value: string): boolean =>
      keys.length > 0 && new RegExp(`(?:${keys.map(keyPattern).join('|')})\\s*:\\s*(?:${value})`).test(lines);
    const note = (keys: readonly string[], forms: readonly Form[]): void => {
      for (const key of keys) {
        const found = this.forms.get(key) ?? new Set();
        for (const form of forms) if (!found.has(form) && has([key], FORMS[form])) found.add(form);
        this.forms.set(key, found);
      }
    };
    const [numbers, times]: [string[], string[]] = [[], []];
    for (const key of this.keys) {
      const column = this.source.columns[this.matcher.columnOf(key) ?? ''];
      if (column && isNumeric(parseType(column.type))) numbers.push(key);
      if (column && isTemporal(parseType(column.type)) && !(column.epochUnit ?? this.source.epochUnit)) times.push(key);
    }
    if (has(numbers, `"${BASE64}"|\\{`)) note(numbers, ['base64', 'either', 'figures', 'scaled']);
    note(times, ['count']);
  }
}
