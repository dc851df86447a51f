import { CatalogQueries } from '../engines/catalog-queries';
import { answerQuestion } from '../engines/answers';
import { catalogTablesOf } from '../lake/catalog';
import { releaseChanges } from '../lake/release-changes';
import { type Manifest, publishedRecords, type TableShape } from '../lake/manifest';
import { type Answer, latestRunDocument, readRunRecord, type RunRecord } from '../lake/run-documents';
import type { ModelDefinition } from '../modeling/definitions';
import { messageOf } from '../modeling/errors';
import { publishedTables } from '../modeling/plan';
import type { Ending } from '../workflows/activity-contract';
import type { StepContext } from './context';
import { shapeOf } from './draft-release';

/** A release is asked its questions once. Later runs that leave it current repeat the answers. */
async function answersFor(
  context: StepContext,
  model: ModelDefinition | undefined,
  current: Manifest,
  warnings: string[],
): Promise<readonly Answer[]> {
  const { releases, engine, run, signal } = context;
  if (current.release !== run.release) return (await readRunRecord(releases, current.release))?.answers ?? [];
  const queries = new CatalogQueries(engine, releases.store, {
    list: () => Promise.resolve(catalogTablesOf(releases, current)),
  });
  const answers = (model?.questions ?? []).map((question) =>
    answerQuestion(queries, question, run.release, signal).catch((error: unknown) => {
      warnings.push(`Question ${question.name} has no answer: ${messageOf(error)}`);
      return [];
    }),
  );
  return (await Promise.all(answers)).flat();
}

/** Gathers all that the lake knows of a run that has ended. */
export async function recordRun(
  context: StepContext,
  ending: Ending,
  current: Manifest | undefined,
): Promise<RunRecord> {
  const { releases, run } = context;
  const model = await context.model().catch(() => undefined);
  const failed = ending.status === 'failed';
  // A failed run shows how far it got. Any other shows the release that is current.
  const sources = (failed ? await latestRunDocument(releases, run.release, 'state') : current)?.sources ?? {};
  const {
    checks = [],
    metrics = [],
    sanity = [],
  } = (failed ? await latestRunDocument(releases, run.release, 'audit') : current) ?? {};
  const isNew = current?.release === run.release;
  const earlier = isNew ? await releases.manifestIfAny(current.previous).catch(() => undefined) : current;

  const shapes: [string, TableShape][] =
    failed && model ? publishedTables(model).map((table) => [table.name, shapeOf(table)]) : publishedRecords(current);
  const tables = shapes.map(([name, shape]) => {
    const rows = failed ? ending.steps.find((step) => step.name === name)?.rows : current?.tables[name]?.rows;
    return [name, { ...shape, rows, earlierRows: earlier?.tables[name]?.rows }] as const;
  });
  const warnings: string[] = [];
  return {
    ...ending,
    run: run.release,
    model: run.model,
    description: model?.description,
    engine: run.settings.engine,
    release: current?.release ?? null,
    earlierRelease: earlier?.release ?? null,
    sources,
    tables: Object.fromEntries(tables),
    checks,
    metrics,
    sanity,
    changes: isNew && earlier ? releaseChanges(earlier, current) : [],
    answers: current && !failed ? await answersFor(context, model, current, warnings) : [],
    warnings,
    endedAt: new Date().toISOString(),
  };
}
