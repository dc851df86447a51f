import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import type { QueryService } from '../lake/catalogs/catalog';
import type { Answer, Marks } from '../lake/releases/recorded-run';
import type { MarkBasis, Question } from '../modeling/definitions';
import { onlyNumber, type ResultSet } from '../modeling/job';
import { isOrderedBy, withCountedRows } from '../modeling/sql/question-sql';

/** SQL puts `week 10` before `week 2`. Labels that differ only in a number are put in that number's order. */
function inNaturalOrder({ sql, chart }: Question, result: ResultSet): ResultSet {
  const x = result.columns.indexOf(chart.x);
  const labels = result.rows.flatMap((row) => row[x] ?? []);
  const patterns = new Set(labels.map((label) => typeof label === 'string' && label.replace(/\d+/g, '0')));
  if (patterns.size !== 1 || patterns.has(false) || !isOrderedBy(sql, chart.x, x + 1)) return result;
  const { compare } = new Intl.Collator('en', { numeric: true });
  return {
    ...result,
    rows: result.rows.toSorted((first, second) => compare((first[x] ?? '~') as string, (second[x] ?? '~') as string)),
  };
}

export async function answerQuestion(
  queries: QueryService,
  question: Question,
  requestId: string,
  signal?: AbortSignal,
): Promise<Answer> {
  const { name, title, sql, chart, coverage } = question;
  const counted = withCountedRows(question);
  const [found, count] = await Promise.all([
    queries.query(counted.sql, requestId, signal),
    queries.query(coverage.sql, requestId, signal),
  ]);
  const { columns, rows, scales } = inNaturalOrder(question, found);
  const cellsOf = (column: string): number[] => {
    if (columns.includes(column)) return rows.map((row) => Number(row[columns.indexOf(column)] ?? 0));
    throw new RefineryError(
      'model',
      `Question ${name}: its chart names a column "${column}" that its SQL does not return.${didYouMean(column, columns)}`,
    );
  };
  const marksOf = (bases: Readonly<Record<string, MarkBasis>>, unit: string): [string, Marks][] =>
    Object.entries(bases).map(([y, basis]) => [y, { unit, counts: cellsOf(basis.count), of: cellsOf(basis.of) }]);
  const own = columns.length - 2 * Object.keys(counted.added).length;
  return {
    name,
    title,
    sql,
    chart,
    restsOn: { count: onlyNumber(count), unit: coverage.unit },
    marks: Object.fromEntries([...marksOf(chart.restsOn ?? {}, coverage.unit), ...marksOf(counted.added, 'rows')]),
    result: {
      columns: columns.slice(0, own),
      rows: rows.map((row) => row.slice(0, own)),
      scales: scales?.slice(0, own),
    },
  };
}
