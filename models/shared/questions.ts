import type { Question } from '../../modeling';

type FilmQuestion = Omit<Question, 'sql' | 'coverage'> & {
  /** The rows that the answer rests on, with a column `filme` that identifies each film. */
  readonly films: string;
  /** The answer, selected from `films`. */
  readonly answer: string;
};

const indent = (sql: string, spaces: number): string => {
  const margin = /^\n*( *)/.exec(sql)?.[1] ?? '';
  return sql
    .trim()
    .split('\n')
    .map((line) => ' '.repeat(spaces) + line.replace(margin, ''))
    .join('\n');
};

/** A question whose answer and coverage come from the same rows, so that they cannot drift apart. */
export function filmQuestion({ films, answer, ...question }: FilmQuestion): Question {
  const rows = `with films as (\n${indent(films, 2)}\n)\n`;
  return {
    ...question,
    sql: rows + indent(answer, 0),
    coverage: { sql: `${rows}select count(distinct filme) from films`, unit: 'films' },
  };
}

export const RATING = 'Mean rating (0 to 10)';
export const FILMS = 'Films';

/**
 * The mean of a column, to two places. It adds whole millionths, which is exact: a sum of fractions depends on the
 * order of the rows, and would round a mean of 7.045 now up and now down.
 */
export function mean(column: string): string {
  return `round(avg(round(${column} * 1e6)) / 1e4) / 100`;
}
