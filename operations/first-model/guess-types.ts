import { RefineryError } from '../../common/errors';
import { columnTypeOf } from '../../engines/duckdb/types';
import { type ColumnType, type DataType, parseType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceDefinition } from '../../modeling/sources';
import { isRecord } from '../../trusted/text/json-values';
import { meansNothing, STRING } from '../../trusted/values/value-sql';
import { declarable } from './find-columns';
import type { Trial } from './trial';

/** An object with more keys than this is taken for a map. */
const MOST_FIELDS = 50;
// A leading zero marks a code, which stays text.
const WHOLE = '-?(?:0|[1-9]\\d*)';
const DAY = '(?:\\d{4}[-/.]\\d\\d?[-/.]\\d\\d?|\\d\\d?[-/.]\\d\\d?[-/.]\\d{4})';
/** Today's values do not show how many places tomorrow's will have, so there is room for more. */
const DECIMAL = 'decimal(28,10)';
const grouped = (mark: string): string =>
  `[-+−]?(?:0|[1-9]\\d{0,11}|[1-9]\\d{0,2}(?:[${mark} \u00a0\u202f]\\d{3}){1,4})`;
/** Amounts and dates in forms that a source does not read by itself. */
const UNREAD = `\\(?-?(?:[A-Z]{0,2}\\p{Sc} ?)?-?\\d[\\d.,]*\\pZ?(?:\\p{Sc}|%|\\)|-)|-?[A-Z]{0,2}\\p{Sc}\\pZ?-?\\d[\\d.,]*|\\d\\d?[-/ ](?:\\d\\d?|\\pL{3,9})[-/ ]\\d{2,4}|\\pL{3,9} \\d\\d?, \\d{4}`;
/** The first that fits all values decides. Whole numbers leave room to grow. */
const FORMS: readonly (readonly [pattern: string, type: ColumnType])[] = [
  ['-?(?:0|[1-9]\\d{0,7})', 'int'],
  ['-?(?:0|[1-9]\\d{0,17})', 'bigint'],
  [WHOLE, 'string'],
  [`${grouped(',')}(?:\\.\\d{1,6})?|-?\\.\\d{1,6}`, DECIMAL],
  [`${WHOLE}(?:\\.\\d+)?(?:e[+-]?\\d+|E[+-]\\d+)?`, 'double'],
  [`${grouped('.')}(?:,\\d{1,6})?`, DECIMAL],
  ['(?i:true|false)', 'boolean'],
  [DAY, 'date'],
  [`${DAY}(?:(?:,? +|T)\\d\\d?:\\d\\d.*)?`, 'timestamp'],
];

function typeOfJson(shape: unknown): DataType {
  if (Array.isArray(shape)) return { kind: 'array', element: typeOfJson(shape[0]) };
  if (!isRecord(shape)) return parseType(columnTypeOf(String(shape)) ?? 'string');
  const fields = Object.entries(shape).map(([name, part]) => ({ name, type: typeOfJson(part) }));
  return fields.length > MOST_FIELDS ? { kind: 'map', key: STRING, value: STRING } : { kind: 'struct', fields };
}

/** The types that the values of some text columns look like. */
export async function guessTypes(
  trial: Pick<Trial, 'ask'>,
  names: readonly string[],
): Promise<{ guesses: Map<string, ColumnType>; notes: string[] }> {
  const notes: string[] = [];
  const guesses = new Map<string, ColumnType>();
  for (const name of names) {
    const values = `(select distinct ${fn.identifier(name)} as v from _rows) where not ${meansNothing('v', fn)}`;
    const isJson = `${fn.matches('v', '^[[{]')} and json_valid(v)`;
    const isFigure = `regexp_full_match(v, ${fn.literal('[-+]?\\d[\\d.,/: -]*')})`;
    const found = await trial.ask(`
      select ${FORMS.map(([pattern], index) => `bool_and(regexp_full_match(v, ${fn.literal(pattern)})) as form_${index}`).join(', ')},
        avg(cast(${isFigure} as int)) as figures, min(v) filter (not ${isFigure}) as stray,
        min(v) filter (regexp_full_match(v, ${fn.literal(UNREAD)})) as unread,
        bool_and(regexp_full_match(v, ${fn.literal(`${UNREAD}|[-\\d.,]+`)})) as is_unread,
        case when bool_and(${isJson}) then cast(json_group_structure(case when ${isJson} then json(v) end) as varchar) end as shape
      from ${values}`);
    const [, form] = FORMS.find((_, index) => found[`form_${index}`] === true) ?? [];
    const nested = typeof found['shape'] === 'string' ? declarable(typeOfJson(JSON.parse(found['shape']))) : undefined;
    const type = form ?? nested;
    if (type !== undefined && type !== 'string') guesses.set(name, type);
    else if (found['is_unread'] === true && found['unread'] !== null)
      notes.push(
        `${name} stays text, since it has ${JSON.stringify(found['unread'])}. Give a date its dateFormat, and convert an amount in SQL.`,
      );
    else if (Number(found['figures']) > 0.5 && found['stray'] !== null)
      notes.push(
        `${name} is text in the source. Most of its values are figures, but it has ${JSON.stringify(found['stray'])}.`,
      );
  }
  return { guesses, notes };
}

/** Gives up each guess under which a value would be lost, or the source refused. Returns the source as it was read. */
export async function proveTypes(
  source: SourceDefinition,
  guesses: ReadonlyMap<string, ColumnType>,
  read: (source: SourceDefinition) => Promise<Trial>,
): Promise<{ source: SourceDefinition; trial: Trial; notes: string[] }> {
  const [standing, notes]: [Map<string, ColumnType>, string[]] = [new Map(guesses), []];
  for (;;) {
    const columns = Object.entries(source.columns).map(
      ([name, column]) => [name, { ...column, type: standing.get(name) ?? column.type }] as const,
    );
    const typed = { ...source, columns: Object.fromEntries(columns) };
    let doubted: [name: string, reason: string][];
    try {
      const trial = await read(typed);
      doubted = trial.record.faults.flatMap(({ column, example }) =>
        standing.has(column) ? [[column, `it has ${JSON.stringify(example)}`] as const] : [],
      );
      if (doubted.length === 0) return { source: typed, trial, notes };
    } catch (error) {
      if (!(error instanceof RefineryError) || error.kind !== 'input' || standing.size === 0) throw error;
      const { message } = error;
      const named = [...standing.keys()].filter((name) => message.includes(`column ${name}`));
      const reason = 'its values can be read in two ways, so give it dateOrder or decimalMark';
      doubted =
        named.length > 0
          ? named.map((name) => [name, reason])
          : [...standing.keys()].map((name) => [name, 'it could not be read so']);
    }
    for (const [name, reason] of doubted) {
      if (standing.has(name)) notes.push(`${name} stays text. It looks like ${standing.get(name)}, but ${reason}.`);
      standing.delete(name);
    }
  }
}
