import { LIMITS } from '../../common/limits';
import { escapePattern, foldName } from '../../common/names';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import type { OpenedFile } from '../files/opened-file';
import { unmistakable } from '../values/numbers';
import { BlankLines } from './blank-lines';
import { isBlank } from './csv-header';
import { surveyBytes } from './decode';
import { JsonParser, markOf, numericColumns } from './json-parser';
import { RowFinder } from './json-rows';
import { isRecord, parseJson, parseJsonValues, partOf } from './json-values';
import { objectAsTextGuess } from './row-values';
import { spool } from './spool';
import {
  namingFile,
  NO_ROWS,
  type Opener,
  type Opening,
  pathList,
  type TextFile,
  textLayout,
  wellFormedRow,
} from './text-file';

const MOST_KEYS = 500;
const ROWS_ELSEWHERE = "If its rows lie deeper, set the source's rowsAt. From pandas, write it with orient='records'.";
/** DuckDB's reader has columns of its own by these names. */
const RESERVED_KEY = /^(?:ordinality|file_index)$/i;
/** A double keeps this many digits. */
const DOUBLE_DIGITS = 15;
const fn = duckdbDialect;

function attempt(parse: () => unknown): unknown {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

const decode = (bytes: string): unknown => attempt(() => parseJson(Buffer.from(bytes, 'latin1').toString()));

const lineAt = (lines: string, at: number): string =>
  lines.slice(lines.lastIndexOf('\n', at) + 1, (lines.indexOf('\n', at) + 1 || lines.length + 1) - 1);

/** Whether each line is a value of its own. The first may be broken. */
function isJsonLines({ file, text }: TextFile): boolean {
  if (/^\s*\[\s*\n/.test(text.head)) return false;
  if (/\.(?:jsonl|ndjson)(?:\.gz)?$/i.test(file.path)) return true;
  const [first = '', second = '', third = '{'] = text.head.split('\n').filter((line) => !isBlank(line));
  if (attempt(() => parseJsonValues(first)) !== undefined) return true;
  return (
    /^\s*\{\s*"/.test(first) && /^\{/.test(second) && /^\{/.test(third) && isRecord(attempt(() => parseJson(second)))
  );
}

/** Finds every key of a file of JSON Lines without parsing it, and whatever DuckDB's reader would get wrong. */
class KeySurvey {
  /** The keys of rows, as the file spells them. */
  readonly names = new Set<string>();
  isWellFormed = true;
  /** A text column holds a number such as 7.0, which is 7 in every other format. */
  hasFloatsAsText = false;
  /** By the key of a text column, how many objects it holds. */
  readonly objects = new Map<string, number>();
  private readonly textKeys: string[] = [];
  private readonly seen = new Set<string>();
  private unseen = /:(?<="\s*:)/g;
  private readonly finder: RowFinder;
  private readonly hasLongDecimals: boolean;
  private readonly blankLines = new BlankLines();

  constructor(private readonly file: TextFile) {
    this.finder = new RowFinder(file.source, file.matcher);
    this.hasLongDecimals = Object.values(file.source.columns).some(
      ({ type }) => Number(/decimal\((\d+)/.exec(type)?.[1]) > DOUBLE_DIGITS,
    );
  }

  push(lines: string): void {
    // DuckDB reads a number with a point as a double.
    const losesDigits = (this.hasLongDecimals ? /[:,[]\s*-?(?=\d*\.)[\d.]{17}/ : /\.(?<=\d{16}\.)/).test(lines);
    this.blankLines.push(lines);
    if (losesDigits || this.blankLines.areFound) this.isWellFormed = false;
    this.findKeys(lines);
    const keys = this.textKeys.map(escapePattern).join('|');
    if (keys === '' || !this.isWellFormed) return;
    const floats = this.hasFloatsAsText ? '' : '|-?\\d+[.eE]';
    for (const { 0: found, 1: key = '', index } of lines.matchAll(
      new RegExp(`"(${keys})"\\s*:\\s*(?:\\{${floats})`, 'g'),
    )) {
      if (found.endsWith('{')) this.countObject(key, lines, index);
      else this.hasFloatsAsText = true;
    }
  }

  /** The key may be one of an inner object, so lines are parsed until one shows that it is the row's own. */
  private countObject(key: string, lines: string, at: number): void {
    const name = String(decode(`"${key}"`));
    const count = this.objects.get(name) ?? 0;
    if (count > 0 || isRecord(partOf(decode(lineAt(lines, at)), name))) this.objects.set(name, count + 1);
  }

  private findKeys(lines: string): void {
    for (let from = 0; this.isWellFormed;) {
      this.unseen.lastIndex = from;
      const colon = this.unseen.exec(lines)?.index;
      if (colon === undefined) return;
      from = colon + 1;
      const end = lines.lastIndexOf('"', colon);
      const start = lines.lastIndexOf('"', end - 1);
      // Inside a string, every quote has a backslash before it.
      if (lines[end - 1] !== '\\') this.learn(lines.slice(start + 1, end), lineAt(lines, end));
    }
  }

  private learn(key: string, line: string): void {
    const [row, name] = [decode(line), String(decode(`"${key}"`))];
    const isRow = isRecord(row) && attempt(() => this.finder.rowsOf(row)[0]) === row;
    if (isRow && Object.hasOwn(row, name)) this.names.add(name);
    // A column's name that is first met inside an object may be a row's own further on.
    else if (!isRow || (this.file.matcher.columnOf(name) !== undefined && !this.names.has(name)))
      this.isWellFormed = false;
    if (this.file.source.columns[this.file.matcher.columnOf(name) ?? '']?.type === 'string') this.textKeys.push(key);
    const leadsInside = this.file.matcher.paths.some(([first = '']) => foldName(first) === foldName(name));
    if (this.seen.add(key).size > MOST_KEYS || leadsInside) this.isWellFormed = false;
    this.unseen = new RegExp(`:(?<="\\s*:)(?<!"(?:${[...this.seen].map(escapePattern).join('|')})"\\s*:)`, 'g');
  }
}

async function parse(file: TextFile, isLines: boolean): Promise<Opening> {
  const { hasRows, names, layout, text, parser } = await spool(
    file,
    ['\n', LIMITS.documentCharacters],
    (sink) => new JsonParser(sink, file, isLines),
  );
  return {
    dialect: 'json',
    hasRows,
    names,
    layout,
    text,
    guesses: parser.guesses(),
    hint: Object.keys(layout.fields).length > 0 ? undefined : ROWS_ELSEWHERE,
  };
}

/** DuckDB's own reader. Its query fails on a broken line, or on one with no value in any column. */
function readDirectly(file: TextFile, survey: KeySurvey): Opening | undefined {
  const names = [...survey.names];
  const positions = attempt(() => file.matcher.match(names, '')) as Map<string, number> | undefined;
  if (!positions?.size) return undefined;
  const columns = [...positions].sort().map(([column, position]) => ({ column, key: names[position] as string }));
  if (columns.some(({ key }) => RESERVED_KEY.test(key))) return undefined;
  // Only with its quotes does "1.234" differ from the number 1.234.
  const numeric = numericColumns(file.source);
  const keepsQuotes = (column: string): boolean =>
    numeric.includes(column) || (survey.hasFloatsAsText && file.source.columns[column]?.type === 'string');
  const types = fn.struct(
    Object.fromEntries(columns.map(({ column, key }) => [key, keepsQuotes(column) ? "'json'" : "'varchar'"])),
  );
  const items = columns.map(({ column, key }) => {
    const cell = fn.identifier(key);
    const text = `cast(${cell} as varchar)`;
    const fraction = numeric.includes(column)
      ? unmistakable(text, fn, markOf(file.source, column))
      : fn.replaceAll(text, '\\.0$', '');
    const number = `case when prefix(${text}, '"') then ${cell} ->> '$' when instr(${text}, '.') = 0 then ${text} else ${fraction} end`;
    return `${keepsQuotes(column) ? number : cell} as ${fn.identifier(column)}`;
  });
  const select = (paths: readonly string[], withLines: boolean): string => `
    select ${items.join(', ')}, ${wellFormedRow(withLines ? 'ordinality' : undefined)}
    from read_json(${pathList(paths)}, format = 'newline_delimited', records = true, columns = ${types},
      compression = '${file.text.isGzipped ? 'gzip' : 'uncompressed'}', hive_partitioning = false) ${withLines ? 'with ordinality' : ''}
    where case when ${columns.map(({ key }) => `${fn.identifier(key)} is null`).join(' and ')} then error('not a row') else true end`;
  const fallBack = (): Promise<OpenedFile> =>
    namingFile(file.file, async () => ({ ...(await parse(file, true)), file: file.file }));
  return {
    dialect: 'json',
    hasRows: true,
    names,
    layout: textLayout([...positions.keys()]),
    guesses: columns.flatMap(({ column, key }) => {
      const count = survey.objects.get(key);
      return count ? [objectAsTextGuess(column, count)] : [];
    }),
    text: { id: select([], false), path: file.text.path, select, fallBack },
  };
}

export const openJson: Opener = async (file) => {
  const { source, text } = file;
  const isRedshiftManifest = file.file.path.endsWith('manifest') && /^\{\s*"entries"\s*:/.test(text.head);
  if (isRedshiftManifest || (text.isWhole && isBlank(text.head))) return NO_ROWS;
  const isLines = isJsonLines(file);
  const survey = new KeySurvey(file);
  survey.isWellFormed = isLines && (source.rowsAt ?? '.') === '.' && text.head.startsWith('{');
  if (!(await surveyBytes(text.path, LIMITS.documentCharacters, (lines) => survey.push(lines)))) return undefined;
  return (survey.isWellFormed && readDirectly(file, survey)) || parse(file, isLines);
};
