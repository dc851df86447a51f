import type { QueryService } from '../lake/catalog';
import type { Answer } from '../lake/run-documents';
import type { Question } from '../modeling/definitions';
import { onlyNumber } from '../modeling/job';

export async function answerQuestion(
  queries: QueryService,
  question: Question,
  requestId: string,
  signal?: AbortSignal,
): Promise<Answer> {
  const { name, title, sql, chart, coverage } = question;
  const [result, count] = await Promise.all([
    queries.query(sql, requestId, signal),
    queries.query(coverage.sql, requestId, signal),
  ]);
  return { name, title, sql, chart, restsOn: { count: onlyNumber(count), unit: coverage.unit }, result };
}
