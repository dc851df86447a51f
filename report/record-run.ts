import { messageOf } from '../common/errors';
import { sumOf } from '../common/groups';
import { messagesAt, type Notice, notice, type NoticeLevels } from '../common/notices';
import { withChosenLevel } from '../common/notices/levels';
import { type Engine, engineFor } from '../engines/engine';
import { earlierTable, type Manifest, publishedRecords, shapeOf, type TableShape } from '../lake/releases/manifest';
import { releaseChanges } from '../lake/releases/release-changes';
import type { Releases } from '../lake/releases/releases';
import { latestRunDocument } from '../lake/releases/run-documents';
import { readRunRecord } from '../lake/releases/run-record';
import type { Answer, RunRecord } from '../lake/releases/recorded-run';
import type { ModelDefinition } from '../modeling/definitions';
import { publishedTables } from '../modeling/plan';
import { answerQuestion } from '../queries/answers';
import { CatalogQueries } from '../queries/catalog-queries';
import { marksOfAnswer } from '../tables/lineage/query-marks';

export interface RecordContext {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly duckdb: Engine;
  readonly engineName: string;
  readonly run: string;
  /** Absent if this worker cannot load the model that the run planned. */
  readonly model: ModelDefinition | undefined;
  /** The run's `notices` setting. */
  readonly noticeLevels?: NoticeLevels | undefined;
  readonly signal: AbortSignal;
}

/** How a run ended. Its notices are all that it has raised so far, at the user's levels. */
export type RunOutcome = Pick<RunRecord, 'status' | 'steps' | 'error' | 'notices'>;

interface Answers {
  readonly answers: readonly Answer[];
  /** One for each question that has no answer. */
  readonly notices: readonly Notice[];
}

const NO_ANSWERS: Answers = { answers: [], notices: [] };

/** A release is asked its questions once. Later runs that leave it current repeat the answers. */
async function answersFor(context: RecordContext, current: Manifest): Promise<Answers> {
  const { releases, run, model, noticeLevels, signal } = context;
  if (current.release !== run) {
    const record = await readRunRecord(releases, current.release);
    return { answers: record?.answers ?? [], notices: [] };
  }
  const bytes = sumOf(Object.values(current.tables), (table) => table.bytes);
  const queries = CatalogQueries.ofRelease(
    current.views ? context.duckdb : engineFor(context, bytes),
    releases,
    current,
  );
  const outcomes = await Promise.all(
    (model?.questions ?? []).map(async (question): Promise<Answers> => {
      try {
        if (model && (await marksOfAnswer(context.duckdb, model, question))) {
          const message = `Question ${question.name} is left out of the report, since its answer may hold personal data. To see it, run: refinery ask ${model.name} ${question.name}`;
          return {
            answers: [],
            notices: [withChosenLevel(notice('answer-hidden', message), [noticeLevels, model.notices])],
          };
        }
        return { answers: [await answerQuestion(queries, question, run, signal)], notices: [] };
      } catch (error) {
        const failure = notice('question-failed', `Question ${question.name} has no answer: ${messageOf(error)}`);
        return { answers: [], notices: [withChosenLevel(failure, [noticeLevels, model?.notices])] };
      }
    }),
  );
  return { answers: outcomes.flatMap(({ answers }) => answers), notices: outcomes.flatMap(({ notices }) => notices) };
}

/** Gathers all that the lake knows of a run that has ended. */
export async function recordRun(
  context: RecordContext,
  outcome: RunOutcome,
  current: Manifest | undefined,
): Promise<RunRecord> {
  const { releases, run, model } = context;
  const { status, steps, error } = outcome;
  const failed = status === 'failed';
  // A failed run shows how far it got. Any other shows the release that is current.
  const state = await latestRunDocument(releases, run, 'state');
  const sources = (state ?? (failed ? undefined : current))?.sources ?? {};
  const ownAudit = failed || status === 'unchanged' ? await latestRunDocument(releases, run, 'audit') : undefined;
  const audit = ownAudit ?? (failed ? undefined : current);
  const isNew = current?.release === run;
  const earlier = isNew ? await releases.manifestIfAny(current.previous).catch(() => undefined) : current;

  const shapes: [string, TableShape][] =
    failed && model ? publishedTables(model).map((table) => [table.name, shapeOf(table)]) : publishedRecords(current);
  const tables = shapes.map(([name, shape]) => {
    const rows = failed ? steps.find((step) => step.name === name)?.rows : current?.tables[name]?.rows;
    return [name, { ...shape, rows, earlierRows: earlierTable(earlier, name, shape.formerNames)?.rows }] as const;
  });
  const asked = current && !failed ? await answersFor(context, current) : NO_ANSWERS;
  const notices = [...outcome.notices, ...asked.notices];
  return {
    status,
    steps,
    error,
    run,
    model: releases.model,
    description: model?.description,
    engine: context.engineName,
    release: current?.release ?? null,
    earlierRelease: earlier?.release ?? null,
    sources,
    tables: Object.fromEntries(tables),
    checks: audit?.checks ?? [],
    metrics: audit?.metrics ?? [],
    sanity: audit?.sanity ?? [],
    views: failed ? undefined : current?.views,
    changes: isNew && earlier ? releaseChanges(earlier, current) : [],
    answers: asked.answers,
    notices,
    warnings: messagesAt('warning', notices),
    endedAt: new Date().toISOString(),
  };
}
