import { failOnProblems } from '../../common/errors';
import type { Engine } from '../../engines/engine';
import { isInteger, isNumeric, parseType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { toObjects } from '../../modeling/job';
import type { DecimalMark, ReadOptions } from '../options';
import type { Conventions, SourceSql } from '../rows/source-sql';
import type { Convention } from './parse-text-sql';
import { PATTERNS } from './text-patterns';

/** A value that only one convention reads is a sign of that convention. A doubtful one reads differently under each. */
type Sign = Convention | 'doubtful_point' | 'doubtful_comma' | 'doubtful_date';
/** For each sign in a column, an example. */
type Signs = Partial<Record<Sign, string>>;

function numberSign(text: string, fn: Dialect): string {
  const is = (pattern: string): string => fn.matches(text, pattern);
  return `case
    when ${text} not like '%.%' and ${text} not like '%,%' then null
    when ${is(PATTERNS.doubtfulPoint)} then 'doubtful_point'
    when ${is(PATTERNS.doubtfulComma)} then 'doubtful_comma'
    when ${is(PATTERNS.pointNumber)} then 'point'
    when ${is(PATTERNS.commaNumber)} then 'comma' end`;
}

function dateSign(text: string, fn: Dialect): string {
  const [first, second] = [1, 2].map((group) => fn.cast(fn.extract(text, PATTERNS.yearLastDate, group), 'int'));
  return `case when ${fn.matches(text, PATTERNS.yearLastDate)} then case
    when least(${first}, ${second}) not between 1 and 12 or greatest(${first}, ${second}) > 31 then null
    when ${first} > 12 then 'dmy'
    when ${second} > 12 then 'mdy'
    when ${first} <> ${second} then 'doubtful_date' end end`;
}

async function findSigns(engine: Engine, sql: SourceSql, signal: AbortSignal | undefined): Promise<Map<string, Signs>> {
  const { fn } = sql;
  const selects = sql.groupSql().flatMap((group) =>
    group.columns.flatMap(({ name, definition, parsedText }) => {
      if (parsedText === undefined) return [];
      const sign = isNumeric(parseType(definition.type)) ? numberSign(parsedText, fn) : dateSign(parsedText, fn);
      const example = `'"' || ${parsedText} || '" in ' || ${group.location()}`;
      return [`select ${fn.literal(name)} as name, ${sign} as sign, ${example} as example from ${group.from}`];
    }),
  );
  const signs = new Map<string, Signs>();
  if (selects.length === 0) return signs;
  const query = `select name, sign, min(example) as example from (${selects.join(' union all ')}) as signs where sign is not null group by name, sign`;
  const results = await engine.run([...sql.scans(), { kind: 'query', sql: query }], signal);
  for (const { name, sign, example } of results.flatMap(toObjects) as { name: string; sign: Sign; example: string }[]) {
    signs.set(name, { ...signs.get(name), [sign]: example });
  }
  return signs;
}

function onlyOne<Choice extends Convention>(choices: readonly Choice[], signs: readonly Signs[]): Choice | undefined {
  const seen = choices.filter((choice) => signs.some((found) => found[choice] !== undefined));
  return seen.length === 1 ? seen[0] : undefined;
}

function settleDecimalMark(own: Signs, all: readonly Signs[], isWhole: boolean): DecimalMark | undefined {
  const marks = ['point', 'comma'] as const;
  if (own.point !== undefined || own.comma !== undefined) return onlyOne(marks, [own]);
  if (own.doubtful_point !== undefined && own.doubtful_comma !== undefined) return undefined;
  const usesCommas = all.some((signs) => signs.comma !== undefined);
  // In a count, 1,500 is no fraction. In a measure, 6.125 is one, unless the source uses decimal commas.
  if (isWhole && own.doubtful_comma !== undefined) return 'point';
  if (!isWhole && own.doubtful_point !== undefined && !usesCommas) return 'point';
  // A count of 1.500 beside measures of 6.5 fits neither style.
  return isWhole && !usesCommas ? undefined : onlyOne(marks, all);
}

/** Decides how to read values such as 1.234 and 01/02/2024: by the user's word, or by the source's other values. */
export async function settleConventions(
  engine: Engine,
  sql: SourceSql,
  options: ReadOptions,
  signal?: AbortSignal,
): Promise<Conventions> {
  const signs = await findSigns(engine, sql, signal);
  const all = [...signs.values()];
  const conventions: Record<string, Convention> = {};
  const problems: string[] = [];
  for (const [column, own] of signs) {
    const doubtfulNumber = own.doubtful_point ?? own.doubtful_comma;
    if (doubtfulNumber !== undefined) {
      const isWhole = isInteger(parseType(sql.source.columns[column]?.type ?? ''));
      const mark = options.decimalMark ?? settleDecimalMark(own, all, isWhole);
      if (mark) conventions[column] = mark;
      else
        problems.push(
          `column ${column}: ${doubtfulNumber} may be a fraction or thousands. Set --decimal-mark to point or comma.`,
        );
    } else if (own.doubtful_date !== undefined) {
      const order = options.dateOrder ?? onlyOne(['dmy', 'mdy'], (own.dmy ?? own.mdy) === undefined ? all : [own]);
      if (order) conventions[column] = order;
      else
        problems.push(
          `column ${column}: ${own.doubtful_date} may have the day or the month first. Set --date-order to dmy or mdy.`,
        );
    }
  }
  failOnProblems('input', 'some values can be read in two ways', problems.sort());
  return conventions;
}
