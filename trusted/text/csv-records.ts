// CSV libraries either follow the standard, and lose the rows after a stray quote, or relax it for the whole file.
// This splitter uses the header's width to judge each record.
import { LIMITS } from '../../common/limits';
import type { FileOptions } from '../../modeling/sources';

/** An opening quote that is not closed within this many lines is a stray one. */
const MOST_LINES_PER_RECORD = 10_000;

export interface CsvDialect {
  readonly delimiter: string;
  /** False if quotes are plain text. */
  readonly quote: string | false;
  /** Left out, each record is judged by itself. */
  readonly escape?: FileOptions['escape'];
}

const ESCAPED: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', b: '\b', f: '\f', v: '\v', N: '\\N' };

export interface CsvRecord {
  readonly line: number;
  readonly text: string;
  readonly fields: readonly string[];
  /** The file ends inside one of its quoted fields. */
  readonly isCut?: boolean;
}

interface Split {
  readonly fields: string[];
  /** A quoted field is still open at the end of the text. */
  readonly isOpen: boolean;
  readonly strays: number;
  /** Quoted fields that had to be quoted, and those that did not. */
  readonly needed: number;
  readonly needless: number;
}

/** Reads the quoted field that starts at `start`. Undefined if a quote inside it breaks the rules. */
function readQuoted(
  text: string,
  start: number,
  delimiter: string,
  escape: string,
): { value: string; end: number } | 'open' | undefined {
  const quote = text[start];
  let value = '';
  for (let at = start + 1; at < text.length; at++) {
    const [character, next] = [text[at], text[at + 1]];
    const isEscaped = character === escape && (next === quote || next === escape);
    if (isEscaped || character !== quote) {
      value += text[isEscaped ? ++at : at];
      continue;
    }
    let end = at + 1;
    while (text[end] === ' ' && delimiter !== ' ') end++;
    return end === text.length || text[end] === delimiter ? { value, end } : undefined;
  }
  return 'open';
}

/** Postgres and Redshift put a backslash before whatever is special, a line's end included. */
function splitEscaped(text: string, { delimiter, quote }: CsvDialect): Split {
  const fields = [''];
  let isQuoted = false;
  for (const [token] of text.matchAll(/\\[^]|[^]/g)) {
    if (token === quote && (isQuoted || fields.at(-1) === '')) isQuoted = !isQuoted;
    else if (token === delimiter && !isQuoted) fields.push('');
    else fields[fields.length - 1] += token.length > 1 ? (ESCAPED[token.slice(1)] ?? token.slice(1)) : token;
  }
  return { fields, isOpen: /(?<!\\)(?:\\\\)*\\$/.test(text), strays: 0, needed: 0, needless: 0 };
}

/** A quote that does not open a well-formed field is plain text. */
export function splitRecord(text: string, dialect: CsvDialect): Split {
  if (dialect.escape === 'backslash') return splitEscaped(text, dialect);
  const { delimiter } = dialect;
  const quote = dialect.quote || '\0';
  const escape = dialect.escape === 'backslash-in-quotes' ? '\\' : quote;
  const split = { fields: [] as string[], isOpen: false, strays: 0, needed: 0, needless: 0 };
  for (let start = 0; start <= text.length;) {
    let first = start;
    while (text[first] === ' ' && delimiter !== ' ') first++;
    const quoted = text[first] === quote ? readQuoted(text, first, delimiter, escape) : undefined;
    if (typeof quoted === 'object') {
      split[[delimiter, quote, '\n'].some((special) => quoted.value.includes(special)) ? 'needed' : 'needless']++;
      split.fields.push(quoted.value);
      start = quoted.end + 1;
      continue;
    }
    const next = text.indexOf(delimiter, start);
    const field = text.slice(start, next < 0 ? undefined : next);
    split.isOpen ||= quoted === 'open';
    if (field.includes(quote)) split.strays++;
    split.fields.push(field);
    start += field.length + 1;
  }
  return split;
}

/** Turns lines into records. */
export class CsvSplitter {
  private pending: string[] = [];
  private pendingLength = 0;
  private readonly seen = { records: 0, strays: 0, needed: 0, needless: 0, delimited: 0 };

  private readonly delimiter: string;

  constructor(
    private readonly dialect: CsvDialect,
    private readonly width: number,
    private nextLine: number,
    private readonly onRecord: (record: CsvRecord) => void,
  ) {
    this.delimiter = dialect.delimiter;
  }

  push(line: string): void {
    const { quote, escape } = this.dialect;
    const mayEnd = escape === 'backslash' || (quote !== false && line.includes(quote));
    if (this.pending.length === 0 && !mayEnd) {
      const text = this.withoutReturn(line);
      return this.emit({ text, fields: text.split(this.delimiter) }, 1);
    }
    this.pending.push(line);
    this.pendingLength += line.length;
    const isOverdue = this.pending.length > MOST_LINES_PER_RECORD || this.pendingLength > LIMITS.recordCharacters;
    if (mayEnd || isOverdue) this.settle(isOverdue);
  }

  end(): void {
    while (this.pending.length > 0) this.settle(true);
  }

  /** Whether the writer never quoted, so that quotes which looked like quoting were part of the text. */
  misreadQuotes(): boolean {
    const { records, strays, needed, needless } = this.seen;
    return strays > 0 && needed === 0 && needless > 0 && needless < records;
  }

  private withoutReturn(text: string): string {
    const isEscaped = this.dialect.escape === 'backslash' && text.endsWith('\\\r');
    return text.endsWith('\r') && !isEscaped ? text.slice(0, -1) : text;
  }

  private settle(isFinal: boolean): void {
    const lines = this.pending;
    const text = this.withoutReturn(lines.join('\n'));
    const standard = splitRecord(text, this.dialect);
    const split = standard.isOpen && !isFinal ? standard : this.bestSplit(text, standard);
    if (split.isOpen && !isFinal) return;
    [this.pending, this.pendingLength] = [[], 0];

    const fitsAsItIs = (line: string): boolean => line.split(this.delimiter).length === this.width;
    const isOneRecord =
      lines.length > 1 &&
      split.strays === 0 &&
      (this.writerQuotes() || !lines.every(fitsAsItIs)) &&
      (split.fields.length === this.width || !fitsAsItIs(lines[0] ?? ''));
    if (isOneRecord || this.dialect.escape === 'backslash') return this.accept(text, lines.length, split);

    // The first line stands alone, and the rest are looked at afresh.
    const [first, rest] = [this.withoutReturn(lines[0] ?? ''), lines.slice(1)];
    const { records, strays, needed, needless } = this.seen;
    const quotesEveryRow = records > 0 && strays === 0 && needed + needless >= records;
    if (split.isOpen && rest.length === 0 && quotesEveryRow)
      return this.emit({ text, fields: split.fields, isCut: true }, 1);
    const alone = lines.length === 1 ? split : this.bestSplit(first);
    const quotesMisled =
      alone.fields.length !== this.width &&
      fitsAsItIs(first) &&
      alone.needed + alone.strays > 0 &&
      !this.writerQuotes();
    this.accept(
      first,
      1,
      quotesMisled ? { ...alone, fields: first.split(this.delimiter), strays: 1, needed: 0, needless: 0 } : alone,
    );
    for (const line of rest) this.push(line);
  }

  /** Text is full of commas and semicolons, so whoever delimits with them quotes. Pipes and tabs must show it. */
  private writerQuotes(): boolean {
    return (
      this.dialect.escape !== undefined ||
      (this.seen.strays === 0 && (this.seen.delimited > 0 || ',;'.includes(this.delimiter)))
    );
  }

  private bestSplit(text: string, standard: Split = splitRecord(text, this.dialect)): Split {
    if (
      (standard.strays === 0 && standard.fields.length === this.width) ||
      this.dialect.escape ||
      !text.includes('\\"')
    )
      return standard;
    const backslashed = splitRecord(text, { ...this.dialect, escape: 'backslash-in-quotes' });
    const fits = backslashed.strays === 0 && backslashed.fields.length === this.width;
    return fits || (backslashed.isOpen && !standard.isOpen && standard.strays > 0) ? backslashed : standard;
  }

  private accept(text: string, lineCount: number, { fields, strays, needed, needless }: Split): void {
    this.seen.strays += strays;
    this.seen.needed += needed;
    this.seen.needless += needless;
    if (fields.some((field) => field.includes(this.delimiter))) this.seen.delimited++;
    this.emit({ text, fields }, lineCount);
  }

  private emit(record: Omit<CsvRecord, 'line'>, lineCount: number): void {
    this.seen.records++;
    this.onRecord({ line: this.nextLine, ...record });
    this.nextLine += lineCount;
  }
}
