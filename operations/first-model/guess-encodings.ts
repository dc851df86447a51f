import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { EpochUnit, SourceColumn } from '../../modeling/sources';
import { ID_NAME } from './guess-key';
import type { Trial } from './trial';

const TIME_NAME =
  /(?:^|_)(?:date|day|time|timestamp|datetime|ts|dt|dob|born|birth|birthday|birthdate|since|until|due|start|end|expiry|expires|data)(?:_|$)|_(?:at|on|em)$|(?:^|_)(?:created|updated|modified|deleted|joined|hired)$|ed_(?:up|in|out)$/;
const SECONDS_IN: readonly (readonly [EpochUnit, number])[] = [
  ['days', 86_400],
  ['millis', 1e-3],
  ['micros', 1e-6],
  ['nanos', 1e-9],
];
/** Half of a column's times are expected so many years from 1970, on either side. */
const [FEWEST_YEARS, MOST_YEARS] = [5, 80];
const SECONDS_IN_YEAR = 31_557_600;
/** With fewer rows, a count may be 0 or 1 by chance. */
const FEWEST_FLAGS = 10;
const BASE64 = '(?:[A-Za-z0-9+/]{4}){0,3}(?:[A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/][AQgw]==)';

/** What a column may hold that Debezium, without a schema, writes as a bare number or as base64. */
export async function guessEncoding(
  rows: Pick<Trial, 'ask'>,
  name: string,
  { type }: SourceColumn,
): Promise<{ column?: SourceColumn; note: string } | undefined> {
  if (!['int', 'bigint', 'string'].includes(type) || ID_NAME.test(name)) return undefined;
  const found = await rows.ask(`
    select median(abs(try_cast(v as double))) as size, bool_and(regexp_full_match(v, '-?[0-9]+')) as is_whole,
      bool_and(v in ('0', '1')) and count(distinct v) = 2 and count(*) >= ${FEWEST_FLAGS} as is_flag,
      bool_and(regexp_full_match(v, ${fn.literal(BASE64)})) and bool_or(suffix(v, '=')) as is_base64
    from (select ${fn.identifier(name)} as v from _rows) where v <> ''`);
  if (found['is_flag'] === true)
    return { column: { type: 'boolean' }, note: `GUESS: ${name} is a boolean, since it has only 0 and 1.` };
  if (found['is_base64'] === true)
    return {
      column: { type: 'decimal(38,2)', base64Scale: 2 },
      note: `GUESS: ${name} is a decimal in base64, with 2 places. The files do not say how many, and a wrong number shifts every value, so look it up in the database, and correct base64Scale and the type.`,
    };
  const [epochUnit] =
    SECONDS_IN.find(([, seconds]) => {
      const years = (Number(found['size']) * seconds) / SECONDS_IN_YEAR;
      return found['is_whole'] === true && years >= FEWEST_YEARS && years <= MOST_YEARS;
    }) ?? [];
  if (epochUnit === undefined) return undefined;
  const time = epochUnit === 'days' ? 'date' : 'timestamp';
  return TIME_NAME.test(name)
    ? {
        column: { type: time, epochUnit },
        note: `GUESS: ${name} counts ${epochUnit} since 1970, by its name and size.`,
      }
    : { note: `GUESS: ${name} is no time. If it is one, give it the type ${time} and epochUnit: '${epochUnit}'.` };
}
