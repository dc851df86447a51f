import { RefineryError } from '../common/errors';
import type { Manifest } from '../lake/releases/manifest';
import { readRunRecord } from '../lake/releases/run-record';
import type { Question } from '../modeling/definitions';
import type { Cell, ResultSet } from '../modeling/job';
import { tablesMentioned } from '../modeling/plan';
import { CatalogQueries } from './catalog-queries';
import type { CompareContext } from './diff-tables';
import type { Pair } from './same-values';
import { isSameResult } from './table-totals';
import { withViewInputs } from './view-relations';

/** The rows that only this release's answer has, or why it has no answer. */
export type AnswerRows = ResultSet | { readonly error: string };

export interface AnswerDiff {
  readonly title: string;
  readonly before: AnswerRows;
  readonly after: AnswerRows;
}

type Row = readonly Cell[];

/** Takes the rows that both answers have out of each, whatever their order. */
function withoutSharedRows(before: ResultSet, after: ResultSet): Pair<ResultSet> {
  const labelOf = (row: Row): string => JSON.stringify(row.map((cell) => (typeof cell === 'number' ? 0 : cell)));
  const unmatched = new Map<string, Set<Row>>();
  for (const row of before.rows) unmatched.set(labelOf(row), (unmatched.get(labelOf(row)) ?? new Set<Row>()).add(row));
  const added = after.rows.filter((row) => {
    const alike = unmatched.get(labelOf(row)) ?? new Set<Row>();
    for (const old of alike)
      if (old.every((cell, index) => isSameResult(cell, row[index] ?? null))) return !alike.delete(old);
    return true;
  });
  return [
    { ...before, rows: before.rows.filter((row) => unmatched.get(labelOf(row))?.has(row)) },
    { ...after, rows: added },
  ];
}

/** The answers that differ. A published release is asked each question as its own run worded it. */
export async function diffAnswers(
  { engine, releases, signal }: CompareContext,
  [from, to]: Pair<Manifest>,
  questions: readonly Question[],
): Promise<Record<string, AnswerDiff>> {
  if (questions.length === 0) return {};
  const records = await Promise.all([from, to].map(({ release }) => readRunRecord(releases, release)));
  const ask = (manifest: Manifest, sql: string): Promise<AnswerRows> =>
    CatalogQueries.ofRelease(engine, releases, manifest)
      .query(sql, undefined, signal)
      .catch((error: unknown) => {
        if (signal?.aborted || !(error instanceof RefineryError)) throw error;
        return { error: error.message };
      });
  const diffs: Record<string, AnswerDiff> = {};
  for (const { name, title, sql } of questions) {
    const [oldSql = sql, newSql = sql] = records.map(
      (record) => record?.answers.find((each) => each.name === name)?.sql,
    );
    const wasAsked = records[0]?.answers.some((each) => each.name === name) === true;
    const named = tablesMentioned(newSql, Object.keys({ ...from.tables, ...from.views, ...to.tables, ...to.views }));
    const hasSameTables = withViewInputs(to.views ?? {}, named).every(
      (each) => from.tables[each]?.path === to.tables[each]?.path && from.views?.[each]?.sql === to.views?.[each]?.sql,
    );
    if (wasAsked && oldSql === newSql && hasSameTables) continue;

    const [was, now] = await Promise.all([ask(from, oldSql), ask(to, newSql)]);
    const [before, after] = 'rows' in was && 'rows' in now ? withoutSharedRows(was, now) : [was, now];
    if ([before, after].some((side) => 'error' in side || side.rows.length > 0)) diffs[name] = { title, before, after };
  }
  return diffs;
}
