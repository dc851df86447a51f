import { LIMITS } from '../../common/limits';
import { BlankLines } from './blank-lines';
import type { CsvDialect } from './csv-records';

/** How a file uses quotes, supposing one way of escaping them. It jumps from quote to quote, and splits nothing. */
export class QuoteSurvey {
  /** Quotes that neither open nor close a field. */
  strays = 0;
  quoted = 0;
  /** Quoted fields that hold the delimiter, a quote or a line's end. */
  withDelimiter = 0;
  withQuote = 0;
  withNewline = 0;
  /** A quoted field that is still open where the last piece ended. */
  private open = '';

  constructor(
    private readonly delimiter: string,
    private readonly quote: string,
    private readonly escape: string,
    /** Commas and semicolons are common in text, so whoever delimits with them quotes. Pipes and tabs must show it. */
    private readonly isKnownToQuote: boolean,
  ) {}

  /** Returns the text without the insides of fields that span lines, so that each record is a line. */
  push(lines: string): string {
    const text = this.open + lines;
    let [records, kept] = ['', 0];
    this.open = '';
    const { delimiter, quote } = this;
    let [nextDelimiter, nextNewline, nextEscape] = [-1, -1, -1];
    const next = (character: string, known: number, from: number): number =>
      known >= from ? known : (text.indexOf(character, from) + 1 || Infinity) - 1;
    for (let start = text.indexOf(quote); start >= 0;) {
      nextNewline = next('\n', nextNewline, start);
      const maySpanLines = this.strays === 0 && (this.isKnownToQuote || this.withDelimiter > 0);
      const end = this.isEdge(text[start - 1])
        ? this.closingQuote(text, start, maySpanLines ? text.length : nextNewline)
        : -1;
      if (end === text.length && maySpanLines && end - start < LIMITS.recordCharacters) {
        this.open = text.slice(start);
        return records + text.slice(kept, start);
      }
      const isField = text[end] === quote && this.isEdge(text[end + 1]);
      if (isField) {
        nextDelimiter = next(delimiter, nextDelimiter, start);
        this.quoted++;
        if (nextNewline < end) {
          this.withNewline++;
          [records, kept] = [records + text.slice(kept, start), end];
        }
        if (nextDelimiter < end) this.withDelimiter++;
        if (text.indexOf(quote, start + 1) < end) this.withQuote++;
        nextEscape = this.escape === quote ? Infinity : next(this.escape, nextEscape, start);
        // DuckDB would drop a backslash that escapes nothing.
        if (
          nextEscape < end &&
          text.slice(start, end).replaceAll('\\\\', '').replaceAll(`\\${quote}`, '').includes('\\')
        )
          this.strays++;
      } else this.strays++;
      start = text.indexOf(quote, (isField ? end : start) + 1);
    }
    return records + text.slice(kept);
  }

  isStandard(): boolean {
    return this.strays === 0 && this.open === '';
  }

  private isEdge(character: string | undefined): boolean {
    return character === undefined || character === this.delimiter || character === '\n' || character === '\r';
  }

  /** `limit` if there is none before it. */
  private closingQuote(text: string, start: number, limit: number): number {
    for (let at = text.indexOf(this.quote, start + 1); at >= 0 && at < limit; at = text.indexOf(this.quote, at + 1)) {
      let backslashes = 0;
      while (this.escape === '\\' && text[at - backslashes - 1] === '\\') backslashes++;
      if (this.escape === this.quote && text[at + 1] === this.quote) at++;
      else if (backslashes % 2 === 0) return at;
    }
    return limit;
  }
}

/** What one pass over a CSV file's bytes shows: enough to tell whether DuckDB's reader will get it right. */
export class CsvSurvey {
  readonly quotes: QuoteSurvey;
  records = 0;
  /** The last line that is not blank, as bytes. */
  lastLine = '';
  hasBackslashedQuotes = false;
  readonly blankLines = new BlankLines();
  hasPaddedQuotes = false;
  /** Backslashes before a delimiter or a line's end, before a letter such as `n`, and before anything else. */
  readonly backslashes = { structural: 0, letters: 0, loose: 0 };
  private readonly quote: string;

  constructor(private readonly dialect: CsvDialect) {
    const { delimiter, escape } = dialect;
    this.quote = dialect.quote || '\0';
    const isKnownToQuote = ',;'.includes(delimiter) || escape !== undefined;
    this.quotes = new QuoteSurvey(
      delimiter,
      this.quote,
      escape === 'backslash-in-quotes' ? '\\' : this.quote,
      isKnownToQuote,
    );
  }

  push(lines: string): void {
    const { quote, backslashes } = this;
    const { delimiter } = this.dialect;
    if (lines.includes(quote)) {
      this.hasBackslashedQuotes ||= lines.includes(`\\${quote}`);
      this.hasPaddedQuotes ||= lines.includes(`${delimiter} ${quote}`);
    }
    const records = this.quotes.push(lines);
    this.blankLines.push(records);
    const filled = lines.trimEnd();
    if (filled !== '') this.lastLine = filled.slice(filled.lastIndexOf('\n') + 1);
    for (let at = records.indexOf('\n'); at >= 0; at = records.indexOf('\n', at + 1)) this.records++;
    if (backslashes.loose > 0) return;
    for (const [, escaped = ''] of lines.matchAll(/\\([^N])/g))
      backslashes[
        `${delimiter}\r\n`.includes(escaped) ? 'structural' : `\\nrt"'`.includes(escaped) ? 'letters' : 'loose'
      ]++;
  }
}
