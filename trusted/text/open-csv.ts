import { LIMITS } from '../../common/limits';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import type { Guess, OpenedFile } from '../files/opened-file';
import { hasTombstones } from '../files/tombstones';
import { type CsvHeader, findHeader, isBlank, quoteAmongEscapes } from './csv-header';
import { CsvParser, hasPlainFields } from './csv-parser';
import type { CsvDialect } from './csv-records';
import { CsvSurvey } from './csv-survey';
import { FileFault, surveyBytes } from './decode';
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
import { totalRowGuesses } from './total-row';

const NO_HEADER =
  "If it has no header, set the source's header. If its delimiter is another, set the source's delimiter, and if it is JSON, its format.";
const fn = duckdbDialect;

const dialectName = ({ delimiter }: CsvDialect): string => `csv${delimiter}`;

interface Parsed extends Opening {
  readonly rejected: number;
  /** The fewest fields of any record. */
  readonly narrowest: number;
}

async function parse(file: TextFile, header: CsvHeader): Promise<Parsed> {
  const { parser, ...spooled } = await spool(
    file,
    [header.lineEnd, LIMITS.recordCharacters],
    (sink) => new CsvParser(sink, file, header),
  );
  const mayRetry = file.source.quote === undefined && header.dialect.escape === undefined;
  if (mayRetry && parser.misreadQuotes())
    return parse(file, { ...header, dialect: { ...header.dialect, quote: false } });
  return { ...spooled, dialect: dialectName(header.dialect), guesses: parser.guesses(), narrowest: parser.narrowest };
}

/** A file with no header whose rows are all too wide has gained a column, and would be lost whole. */
async function parseOrRefuse(file: TextFile, header: CsvHeader): Promise<Opening> {
  const parsed = await parse(file, header);
  const { rejected, narrowest } = parsed;
  const width = header.names.length;
  // One row may be a stray one, but a feed can spare none of its changes.
  const isLost = rejected > (hasTombstones(file.source) ? 0 : 1) && Number.isFinite(narrowest);
  if (header.fewestFields !== undefined && isLost && narrowest > width + Number(header.hasTrailingDelimiter))
    throw new FileFault(
      `every row has ${narrowest} fields or more, and the source names ${width}. If it has gained a column, declare that last, as mayBeAbsent`,
    );
  return parsed;
}

/** DuckDB's own reader. Its query fails on a row of another width, or on a second header. */
function readDirectly(file: TextFile, header: CsvHeader, hasQuotedNewlines: boolean): Opening {
  const { names, dialect, lines, hasTrailingDelimiter, fewestFields = names.length } = header;
  const positions = file.matcher.inTurn(names, file.file.location);
  const fields = names.map((_, index) => `_${index}`);
  const quote = dialect.quote || '';
  // The spare column, and a null that no file has, tell a missing field from an empty one.
  const options = `
    auto_detect = false, header = false, skip = ${lines}, strict_mode = true, null_padding = true, nullstr = chr(0),
    columns = ${fn.struct(Object.fromEntries([...fields, '_spare'].map((field) => [field, "'varchar'"])))},
    delim = ${fn.literal(dialect.delimiter)}, quote = ${fn.literal(quote)},
    escape = ${fn.literal(dialect.escape === 'backslash-in-quotes' ? '\\' : quote)}, parallel = ${!hasQuotedNewlines},
    compression = '${file.text.isGzipped ? 'gzip' : 'none'}', hive_partitioning = false`;
  const isName = (field: string): string => fn.contains(fn.array(names.map((name) => fn.literal(name))), field);
  const isRow = `case
    when ${fields[fewestFields - 1]} is null or ${hasTrailingDelimiter ? "_spare <> ''" : '_spare is not null'}
      or (${isName('_0')} and ${isName(fields.at(-1) ?? '')}) or prefix(_0, chr(65279)) then error('not well formed')
    when _0 >= '!' and _0 < chr(160) then true
    else ${fn.trim(`concat(${fields.join(', ')})`)} <> ''
  end`;
  const newlines = `length(concat(${fields.join(', ')})) - length(replace(concat(${fields.join(', ')}), chr(10), ''))`;
  const above = `coalesce(sum(${newlines}) over (order by ordinality rows between unbounded preceding and 1 preceding), 0)`;
  const select = (paths: readonly string[], withLines: boolean): string => `
    select ${[...positions].map(([column, [position]]) => `_${position} as ${fn.identifier(column)}`).join(', ')},
      ${wellFormedRow(withLines ? `${lines} + ordinality ${hasQuotedNewlines ? `+ ${above}` : ''}` : undefined)}
    from read_csv(${pathList(paths)}, ${options}) ${withLines ? 'with ordinality' : ''}
    where ${isRow}`;
  const fallBack = (): Promise<OpenedFile> =>
    namingFile(file.file, async () => {
      // Plain fields give the parser nothing to tell, and what was guessed at opening still holds.
      const { dialect: name, hasRows, layout, text } = await parseOrRefuse(file, header);
      return { file: file.file, dialect: name, hasRows, names, layout, text };
    });
  return {
    dialect: dialectName(dialect),
    hasRows: true,
    names,
    layout: textLayout([...positions.keys()]),
    text: { id: select([], false), path: file.text.path, select, fallBack },
  };
}

async function survey({ text }: TextFile, dialect: CsvDialect): Promise<CsvSurvey | undefined> {
  const found = new CsvSurvey(dialect);
  return (await surveyBytes(text.path, LIMITS.recordCharacters, (lines) => found.push(lines))) ? found : undefined;
}

/** The dialect in which every quote of the file makes sense, if there is one. */
async function settleQuotes(
  file: TextFile,
  dialect: CsvDialect,
  found: CsvSurvey,
): Promise<[CsvDialect, CsvSurvey] | undefined> {
  const { quotes } = found;
  if (quotes.isStandard()) return [quotes.quoted > 0 ? dialect : { ...dialect, quote: false }, found];
  if (dialect.escape !== undefined || file.source.quote !== undefined || found.hasPaddedQuotes) return undefined;
  if (found.hasBackslashedQuotes) {
    const backslashed = { ...dialect, escape: 'backslash-in-quotes' } as const;
    const again = await survey(file, backslashed);
    return again?.quotes.isStandard() ? [backslashed, again] : undefined;
  }
  // A writer that leaves stray quotes, and never needed any, does not quote. With commas, that is too unusual to assume.
  const neverNeeded = quotes.withDelimiter + quotes.withQuote + quotes.withNewline === 0;
  const quotesFewRows = quotes.quoted < found.records - 1 && !',;'.includes(dialect.delimiter);
  return neverNeeded && (quotes.quoted === 0 || quotesFewRows) ? [{ ...dialect, quote: false }, found] : undefined;
}

export const openCsv: Opener = async (file) => {
  const { source, matcher, text } = file;
  const header = findHeader(text, source, matcher);
  const { dialect = { delimiter: ',', quote: false } } = header ?? {};
  const found = await survey(file, dialect);
  if (!found) return undefined;
  if (!header) return NO_ROWS;
  if (![...header.names, ...matcher.pathsInto(header.names)].some((name) => matcher.columnOf(name) !== undefined))
    return { ...NO_ROWS, hasRows: true, names: header.names, hint: NO_HEADER };

  const { structural, letters, loose } = found.backslashes;
  const mayBeEscaped = dialect.escape === undefined && loose === 0;
  if (mayBeEscaped && structural > 0) {
    const quote = source.quote ?? quoteAmongEscapes(text.head, dialect.delimiter);
    const [plain, escaped] = [
      await parse(file, header),
      await parse(file, { ...header, dialect: { ...dialect, quote, escape: 'backslash' } }),
    ];
    if (plain.rejected > 0 && escaped.rejected === 0) return escaped;
  }
  const looksEscaped = mayBeEscaped && structural + letters > 0 && found.quotes.quoted === 0;
  const guesses: Guess[] = looksEscaped
    ? [
        {
          code: 'escape-guessed',
          finding:
            "its backslashes were read as text. If they are escapes, as Postgres and Redshift write them, set the source's escape to 'backslash', and else to 'double'",
        },
      ]
    : [];

  const needsUnescaping = dialect.escape === 'backslash' && structural + letters + loose > 0;
  const lines = text.head.split(header.lineEnd);
  const hasRowsInHead = lines.slice(header.lines).some((line) => !isBlank(line));
  // DuckDB skips records, not lines, so a title or a name that spans lines would cost a row.
  const isQuotedAbove = lines
    .slice(0, Math.max(0, header.lines - 1))
    .some((line) => line.includes(dialect.quote || '"'));
  const isTidy = header.lineEnd === '\n' && hasRowsInHead && !needsUnescaping && !isQuotedAbove;
  const [settled, surveyed] = (isTidy && (await settleQuotes(file, dialect, found))) || [];
  const isDirect =
    settled && surveyed && !surveyed.blankLines.areFound && hasPlainFields(matcher, header.names, file.file.location);
  const opening = isDirect
    ? readDirectly(file, { ...header, dialect: settled }, surveyed.quotes.withNewline > 0)
    : await parseOrRefuse(file, header);
  const totals = await totalRowGuesses(file, header, Buffer.from(found.lastLine, 'latin1').toString());
  return { ...opening, guesses: [...(opening.guesses ?? []), ...guesses, ...totals] };
};
