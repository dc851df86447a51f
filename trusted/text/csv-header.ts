import { groupBy } from '../../common/groups';
import { escapePattern } from '../../common/names';
import type { SourceDefinition } from '../../modeling/sources';
import type { ColumnMatcher } from '../files/match-columns';
import { type CsvDialect, splitRecord } from './csv-records';
import { FileFault, type Utf8Text } from './decode';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title and notes may stand above the header. */
const LINES_TO_FIND_HEADER = 50;
const MOST_LINES_OF_A_HEADER = 10;

/** What the start of a CSV file shows. */
export interface CsvHeader {
  readonly dialect: CsvDialect;
  readonly lineEnd: string;
  readonly names: readonly string[];
  /** Without a header: how many fields a row must have. It may lack the columns at the end that are `mayBeAbsent`. */
  readonly fewestFields?: number | undefined;
  /** How many lines stand above the first row. */
  readonly lines: number;
  /** The first rows end with a delimiter that the header lacks. */
  readonly hasTrailingDelimiter: boolean;
}

export const isBlank = (field: string): boolean => field.trim() === '';

/** Postgres leaves quotes as they are, and Redshift and MySQL may quote. Only the first rows can show which. */
export function quoteAmongEscapes(head: string, delimiter: string): string | false {
  const edge = `[${escapePattern(delimiter)}\\r\\n]`;
  const field = new RegExp(`(?<=^|${edge})"[^"\\n]*"(?=$|${edge})`, 'g');
  const rows = head
    .replace(/\\[^]/g, 'x')
    .split('\n')
    .filter((line) => !isBlank(line))
    .slice(0, LINES_TO_FIND_HEADER);
  const quoted = rows.map((row) => row.match(field) ?? []).filter((fields) => fields.length > 0);
  const isNeeded = quoted.flat().some((text) => text.includes(delimiter));
  return quoted.length * 2 > rows.length || isNeeded ? '"' : false;
}

/** The record that starts at a line, and the line after it. */
function recordAt(lines: readonly string[], start: number, dialect: CsvDialect): { fields: string[]; end: number } {
  for (let end = start + 1; end <= Math.min(lines.length, start + MOST_LINES_OF_A_HEADER); end++) {
    const { fields, isOpen } = splitRecord(lines.slice(start, end).join('\n'), dialect);
    if (!isOpen) return { fields, end };
  }
  return { fields: splitRecord(lines[start] ?? '', dialect).fields, end: start + 1 };
}

/** The first record that names the most declared columns, and of two ways to split it the wider. */
function namingRecord(
  lines: readonly string[],
  starts: readonly number[],
  dialects: readonly CsvDialect[],
  matcher: ColumnMatcher,
): Pick<CsvHeader, 'dialect' | 'names' | 'lines'> {
  const candidates = starts.flatMap((start) =>
    dialects.map((dialect) => {
      const { fields, end } = recordAt(lines, start, dialect);
      const score = new Set([...fields, ...matcher.pathsInto(fields)].flatMap((name) => matcher.columnOf(name) ?? []))
        .size;
      return { dialect, names: fields, lines: end, score, start };
    }),
  );
  return candidates.reduce((best, each) => {
    const isWider = each.score === best.score && each.start === best.start && each.names.length > best.names.length;
    return each.score > best.score || isWider ? each : best;
  });
}

/**
 * With no columns to look for, the header is the first record that is as wide as most, and mostly filled: a
 * spreadsheet pads a title with delimiters. Undefined if no record looks like one.
 */
function recordAboveRows(
  lines: readonly string[],
  starts: readonly number[],
  dialects: readonly CsvDialect[],
): Pick<CsvHeader, 'dialect' | 'names' | 'lines'> | undefined {
  const filled = (fields: readonly string[]): number => fields.filter((field) => !isBlank(field)).length;
  const isValue = (field: string): boolean => /^[-+]?\d[\d.,/: -]*$/.test(field) && !/^(?:19|20)\d\d$/.test(field);
  const candidates = dialects.flatMap((dialect) => {
    const records = starts.map((start) => ({ start, ...recordAt(lines, start, dialect) }));
    const [usual = []] = groupBy(records, ({ fields }) => String(fields.length)).sort(
      (first, second) =>
        second.length - first.length || (second[0]?.fields.length ?? 0) - (first[0]?.fields.length ?? 0),
    );
    const most = Math.max(...usual.map(({ fields }) => filled(fields)));
    const header = records.find(
      ({ fields }) => fields.length >= most && filled(fields) >= Math.max(most - 1, Math.floor(most / 2) + 1),
    );
    if (!header || most < 2 || (header.start !== starts[0] && header.fields.some(isValue))) return [];
    return [{ dialect, names: header.fields, lines: header.end, fitting: usual.length }];
  });
  return candidates.sort(
    (first, second) => second.fitting - first.fitting || second.names.length - first.names.length,
  )[0];
}

/** Without a header, the delimiter is the one that gives the most rows their width. */
function fittingDialect(
  lines: readonly string[],
  starts: readonly number[],
  dialects: readonly CsvDialect[],
  [fewest, width]: readonly [number, number],
): CsvDialect {
  const fits = ({ fields }: { fields: string[] }): boolean =>
    fields.length === width ||
    (fields.length >= Math.max(fewest, 2) && fields.length < width) ||
    (fields.length === width + 1 && fields[width] === '');
  const scores = dialects.map((dialect) => starts.filter((start) => fits(recordAt(lines, start, dialect))).length);
  const most = Math.max(...scores);
  const [best, rival] = dialects.filter((_, index) => scores[index] === most) as [CsvDialect, CsvDialect?];
  if (rival && most > 0 && width > 1)
    throw new FileFault(
      `both ${JSON.stringify(best.delimiter)} and ${JSON.stringify(rival.delimiter)} split its rows into ${width} fields. Set the source's delimiter`,
    );
  return best;
}

/** Finds the header, which also gives the delimiter. */
export function findHeader(text: Utf8Text, source: SourceDefinition, matcher: ColumnMatcher): CsvHeader | undefined {
  const { head, isWhole } = text;
  const { header = true, escape } = source;
  // A Mac file ends its lines with a carriage return, and may have line feeds inside its quotes.
  const lineEnd =
    /^[^\n]*\r[^\r\n][^]*\r/.test(head) && !head.replace(/"[^"]*(?:"|$)/g, '').includes('\n')
      ? '\r'
      : head.includes('\n')
        ? '\n'
        : '\r';
  const all = head.split(lineEnd).map((line) => line.replace(/\r$/, ''));
  const lines = isWhole || all.length === 1 ? all : all.slice(0, -1);
  const given = header === true ? undefined : header || Object.keys(source.columns);
  const starts = [...lines.slice(0, LINES_TO_FIND_HEADER).entries()].flatMap(([start, line]) =>
    isBlank(line) ? [] : [start],
  );
  if (starts.length === 0) return undefined;
  const dialects = (source.delimiter ? [source.delimiter] : DELIMITERS).map((delimiter) => ({
    delimiter,
    escape,
    quote: source.quote ?? (escape === 'backslash' ? quoteAmongEscapes(head, delimiter) : '"'),
  }));
  const hasColumns = Object.keys(source.columns).length > 0;
  const isNeeded = (name: string): boolean => !source.columns[matcher.columnOf(name) ?? '']?.mayBeAbsent;
  const fewestFields = given && Math.max(1, given.findLastIndex(isNeeded) + 1);
  const best = given
    ? { dialect: fittingDialect(lines, starts, dialects, [fewestFields ?? 1, given.length]), names: given, lines: 0 }
    : ((hasColumns ? undefined : recordAboveRows(lines, starts, dialects)) ??
      namingRecord(lines, starts, dialects, matcher));
  const { names } = best;
  const hasApostrophes = !given && source.quote === undefined && names.every((name) => /^'.*'$/.test(name));
  if (hasApostrophes) return findHeader(text, { ...source, quote: "'" }, matcher);
  const { dialect } = best;
  const rows = lines.slice(best.lines, best.lines + LINES_TO_FIND_HEADER).filter((line) => !isBlank(line));
  const endsEmpty = (line: string): boolean =>
    line.endsWith(dialect.delimiter) && splitRecord(line, dialect).fields.length === names.length + 1;
  return {
    dialect,
    names,
    fewestFields,
    lineEnd,
    lines: best.lines,
    hasTrailingDelimiter: rows.length > 0 && rows.every(endsEmpty),
  };
}
