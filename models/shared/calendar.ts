import type { Dialect, TableColumn } from '../../modeling';

export const DATE_PART_COLUMNS = {
  ano: { type: 'int', required: true, description: 'Year' },
  mes: { type: 'int', required: true, description: 'Month, 1 to 12' },
  dia: { type: 'int', required: true, description: 'Day of the month' },
} as const satisfies Record<string, TableColumn>;

/** Select items for `DATE_PART_COLUMNS`. */
export function dateParts(date: string): string {
  return `year(${date}) as ano, month(${date}) as mes, day(${date}) as dia`;
}

/** The first year of a year's decade, in SQL that Athena runs too. */
export function decadeOf(year: string): string {
  return `(${year} - ${year} % 10)`;
}

/** A date as the number yyyymmdd. */
export function dateKey(date: string): string {
  return `(year(${date}) * 10000 + month(${date}) * 100 + day(${date}))`;
}

const MONTHS = [
  'Janeiro',
  'Fevereiro',
  'Março',
  'Abril',
  'Maio',
  'Junho',
  'Julho',
  'Agosto',
  'Setembro',
  'Outubro',
  'Novembro',
  'Dezembro',
];

export function monthName(date: string, fn: Dialect): string {
  return fn.elementAt(fn.array(MONTHS.map((month) => fn.literal(month))), `month(${date})`);
}
