import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import type { Sql, TableColumn, TableDefinition } from './definitions';

const DAY_MS = 86_400_000;
/** Before it, the engines count days by different calendars. */
const FIRST_DAY = '1583-01-01';

const COLUMNS = {
  sk_data: { type: 'int', description: 'The date as yyyymmdd' },
  data: { type: 'date', description: 'The date' },
  ano: { type: 'int', description: 'Year' },
  trimestre: { type: 'int', description: 'Quarter, 1 to 4' },
  mes: { type: 'int', description: 'Month, 1 to 12' },
  mes_nome: { type: 'string', description: "The month's name" },
  semana: { type: 'int', description: 'ISO week, from Monday: 1 to 53' },
  ano_da_semana: { type: 'int', description: 'The year that the ISO week belongs to' },
  dia: { type: 'int', description: 'Day of the month' },
  dia_semana: { type: 'int', description: '1 on Sunday, 7 on Saturday' },
  dia_semana_nome: { type: 'string', description: "The weekday's name" },
  fim_de_semana: { type: 'boolean', description: 'Saturday or Sunday' },
} as const satisfies Record<string, TableColumn>;

type CalendarColumn = keyof typeof COLUMNS;

/** The options of `defineCalendar`, which makes a date dimension. */
export interface CalendarOptions {
  /** The first day, such as `2020-01-01`. */
  readonly from: string;
  /** The last day. */
  readonly to: string;
  /** The table's name. Default: `dim_data`. */
  readonly name?: string;
  /** The language of the names of months and weekdays. Default: `pt-BR`. */
  readonly locale?: string;
  /** Other names for its columns, such as `{ ano: 'year' }`. */
  readonly rename?: Readonly<Partial<Record<CalendarColumn, string>>>;
}

function refuse(problem: string): never {
  throw new RefineryError('configuration', `defineCalendar: ${problem}`);
}

function timeOf(day: string): number {
  const time = Date.parse(day);
  return Number.isNaN(time) || new Date(time).toISOString().slice(0, 10) !== day || day < FIRST_DAY
    ? refuse(`"${day}" must be a day such as 2020-01-01, from ${FIRST_DAY} on.`)
    : time;
}

/** Declares a date dimension, with a row for each day. */
export function defineCalendar(options: CalendarOptions): TableDefinition {
  const { from, to, name = 'dim_data', locale = 'pt-BR', rename = {}, ...others } = options;
  const days = (timeOf(to) - timeOf(from)) / DAY_MS + 1;
  if (days < 1) refuse(`"to" (${to}) is before "from" (${from}).`);
  if (Intl.DateTimeFormat.supportedLocalesOf(locale).length === 0) refuse(`the locale "${locale}" is not known.`);
  const [stranger] = Object.keys(rename).filter((column) => !Object.hasOwn(COLUMNS, column));
  if (stranger) refuse(`it has no column "${stranger}".${didYouMean(stranger, Object.keys(COLUMNS))}`);
  const nameOf = (column: string): string => rename[column as CalendarColumn] ?? column;

  const sql: Sql = ({ fn }) => {
    const named = (format: Intl.DateTimeFormatOptions, times: readonly number[], position: string): string => {
      const names = new Intl.DateTimeFormat(locale, { ...format, timeZone: 'UTC', calendar: 'gregory' });
      return fn.elementAt(fn.array(times.map((time) => fn.literal(names.format(time)))), position);
    };
    const months = Array.from({ length: 12 }, (_, month) => Date.UTC(2023, month));
    const fromSunday = Array.from({ length: 7 }, (_, day) => Date.UTC(2023, 0, 1 + day));
    const values: Record<CalendarColumn, string> = {
      sk_data: 'year(_day) * 10000 + month(_day) * 100 + day(_day)',
      data: '_day',
      ano: 'year(_day)',
      trimestre: 'quarter(_day)',
      mes: 'month(_day)',
      mes_nome: named({ month: 'long' }, months, 'month(_day)'),
      semana: 'weekofyear(_day)',
      ano_da_semana: `year(${fn.addDays('_day', `3 - (${fn.dayOfWeek('_day')} + 5) % 7`)})`,
      dia: 'day(_day)',
      dia_semana: fn.dayOfWeek('_day'),
      dia_semana_nome: named({ weekday: 'long' }, fromSunday, fn.dayOfWeek('_day')),
      fim_de_semana: `${fn.dayOfWeek('_day')} in (1, 7)`,
    };
    const items = Object.entries(values).map(([column, value]) => `${value} as ${fn.identifier(nameOf(column))}`);
    const steps = fn.explode(fn.positions(fn.split(`repeat(',', ${days - 1})`, ',')));
    return `
      select ${items.join(',\n        ')}
      from (select ${fn.addDays(`date '${from}'`, 'n - 1')} as _day from (select ${steps} as n) as numbers) as days`;
  };
  return {
    ...others,
    name,
    kind: 'dimension',
    description: `A day, from ${from} to ${to}`,
    grain: [nameOf('data')],
    columns: Object.fromEntries(Object.entries(COLUMNS).map(([column, definition]) => [nameOf(column), definition])),
    sql,
  };
}
