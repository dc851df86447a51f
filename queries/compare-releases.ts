// The one comparison of two releases, for a preview and for `diff`.
import { earlierName, type Manifest, publishedRecords } from '../lake/releases/manifest';
import type { Question } from '../modeling/definitions';
import type { Cell } from '../modeling/job';
import { type AnswerDiff, diffAnswers } from './diff-answers';
import { type CompareContext, diffTable, type TableDiff } from './diff-tables';
import { diffViews, type ViewDiff } from './diff-views';
import { type Changes, changesOf } from './table-totals';

export interface Comparison<Table extends TableDiff = TableDiff> {
  readonly tables: Readonly<Record<string, Table>>;
  /** The views that differ. Left out if there are none. */
  readonly views?: Readonly<Record<string, ViewDiff>> | undefined;
  /** The metrics and sanity queries that differ. */
  readonly figures: Changes;
  /** By question: the answers that differ. */
  readonly answers: Readonly<Record<string, AnswerDiff>>;
}

export interface ComparisonRequest {
  /** Compares these tables and views alone, and neither figures nor answers. Default: all that either release publishes. */
  readonly tables?: readonly string[] | undefined;
  readonly questions: readonly Question[];
  readonly sampleRowsOf: (table: string) => number;
  readonly where?: string | undefined;
}

function publishedInEither(from: Manifest, to: Manifest): string[] {
  const current = publishedRecords(to);
  const carriedOn = current.map(([name, { formerNames }]) => earlierName(from, name, formerNames));
  const gone = publishedRecords(from).filter(([name]) => !carriedOn.includes(name));
  return [...current, ...gone].map(([name]) => name);
}

function figuresOf({ metrics, sanity }: Manifest): Record<string, Cell> {
  return Object.fromEntries([...metrics, ...sanity].map(({ name, value }) => [name, value]));
}

/** With no earlier release, everything in `to` is new. */
export async function compareReleases(
  context: CompareContext,
  [earlier, to]: readonly [Manifest | undefined, Manifest],
  { tables: chosen, questions, sampleRowsOf, where }: ComparisonRequest,
): Promise<Comparison> {
  const from = earlier ?? { ...to, tables: {}, views: {}, metrics: [], sanity: [] };
  const tables: Record<string, TableDiff> = {};
  const viewNames = Object.keys({ ...from.views, ...to.views }).filter((name) => chosen?.includes(name) ?? true);
  const isOnlyView = (name: string): boolean => viewNames.includes(name) && !from.tables[name] && !to.tables[name];
  for (const name of new Set(chosen?.filter((each) => !isOnlyView(each)) ?? publishedInEither(from, to)))
    tables[name] = await diffTable(context, name, [from, to], { sampleRows: sampleRowsOf(name), where });
  const ofViews = await diffViews(context, [from, to], viewNames, (name) => (chosen ? sampleRowsOf(name) : 0));
  const views = Object.keys(ofViews).length > 0 ? { views: ofViews } : {};
  if (chosen) return { tables, ...views, figures: {}, answers: {} };
  return {
    tables,
    ...views,
    figures: changesOf(figuresOf(from), figuresOf(to)),
    answers: earlier ? await diffAnswers(context, [from, to], questions) : {},
  };
}
