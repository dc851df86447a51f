import { setTimeout as sleep } from 'node:timers/promises';
import { failOnProblems, RefineryError } from '../../common/errors';
import { counted } from '../../common/format';
import { inBatches } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import { type Manifest, publishedRecords } from '../../lake/releases/manifest';
import type { Verification } from '../../lake/releases/run-state';
import { FLOATING_POINT_NOISE } from '../../modeling/checks/table-checks';
import type { SanityQuery } from '../../modeling/definitions';
import { onlyNumber } from '../../modeling/job';
import type { Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { atChosenLevels, warningsForHistory } from '../notices';
import { readViews } from './read-views';
import { storedAnswers } from './stored-answers';

/** Well under Athena's quota of active queries, which other users of the account share. */
const QUERIES_AT_ONCE = 4;
/** Each count adds stages to a query's plan. With the longest names, these take an eighth of Athena's 256 KB of SQL. */
const COUNTS_PER_QUERY = 25;
/** Athena can lag behind a write to the catalog, so a wrong answer is asked again after each of these pauses. */
const ATHENA_LAG_MS = [1000, 4000];

/** Engines add floating-point numbers in different orders, which leaves whole totals as they are. */
function agree(actual: number, expected: number): boolean {
  if (Number.isSafeInteger(actual) && Number.isSafeInteger(expected)) return actual === expected;
  return Math.abs(actual - expected) <= FLOATING_POINT_NOISE * Math.abs(expected);
}

async function findMismatches(
  context: StepContext,
  manifest: Manifest,
  sanity: readonly SanityQuery[],
  round: number,
): Promise<string[]> {
  const { queries, run, signal } = context;
  const tables = publishedRecords(manifest);
  const stored = await storedAnswers(context, manifest);
  const toCount = tables.filter(([name]) => !stored.rows.has(name));
  const countQueries = inBatches(toCount, COUNTS_PER_QUERY).map((batch) =>
    batch
      .map(([name]) => `select '${name}' as table_name, count(*) as row_count from ${queries.quote(name)}`)
      .join(' union all '),
  );
  const results = await mapInParallel(
    [...countQueries, ...(await mapInParallel(sanity, ({ sql }) => stored.cheapest(sql)))],
    (sql) => queries.query(sql, `${run.release} ${round}`, signal),
    QUERIES_AT_ONCE,
  );

  const [counts, answers] = [results.slice(0, countQueries.length), results.slice(countQueries.length)];
  const found = new Map(counts.flatMap(({ rows }) => rows).map(([name, rows]) => [name, Number(rows)]));
  const comparisons = [
    ...tables.map(([name, { rows }]) => ({
      name: `rows of ${name}`,
      actual: stored.rows.get(name) ?? found.get(name) ?? NaN,
      expected: rows,
    })),
    ...sanity.map(({ name }, index) => ({
      name,
      actual: onlyNumber(answers[index]),
      expected: manifest.sanity[index]?.value ?? NaN,
    })),
  ];
  return comparisons
    .filter(({ actual, expected }) => !agree(actual, expected))
    .map(({ name, actual, expected }) => `${name}: the catalog gives ${actual}, and the release has ${expected}`);
}

/** Asks through the catalog what the audit asked of the files, as a reader would. */
export async function runSanityQueries(context: StepContext, release: string): Promise<Progress> {
  const { releases, catalog, run } = context;
  const manifest = await releases.manifest(release);
  // A release that is rolled back to may come from another version of the model, so only its row counts are asked.
  const model = release === run.release ? await context.model() : undefined;
  const sanity = model?.sanity ?? [];
  const ask = (round: number): Promise<string[]> =>
    findMismatches(context, manifest, sanity, round).catch((error: unknown) => {
      if (error instanceof RefineryError && ['verification', 'input'].includes(error.kind)) return [error.message];
      throw error;
    });
  let mismatches = await ask(0);
  for (const pause of run.settings.database === undefined ? [] : ATHENA_LAG_MS) {
    if (mismatches.length > 0)
      mismatches = await sleep(pause, undefined, { signal: context.signal }).then(() => ask(pause));
  }
  if (mismatches.length > 0 && (await releases.pointer()).release !== release) {
    throw new RefineryError('conflict', `Another run replaced release ${release} while it was being verified.`);
  }
  failOnProblems('verification', `The sanity queries of ${run.model} failed`, mismatches);
  const views = await readViews(context, manifest);
  const verification: Verification = { catalog: catalog.description, verifiedAt: new Date().toISOString() };
  await writeDocument(releases.store, releases.locate(layout.verification(release)), verification);
  const agreed = `${counted(publishedRecords(manifest).length, 'row count')} and ${counted(sanity.length, 'query', 'queries')} agree`;
  const viewCount = Object.keys(manifest.views ?? {}).length;
  if (viewCount === 0) return { detail: agreed };
  // The release stays, so no setting makes an error of these.
  const notices = atChosenLevels(views.notices, model, run.settings).map((each) =>
    each.level === 'error' ? { ...each, level: 'warning' as const } : each,
  );
  return {
    detail: `${agreed}; read ${views.read} of ${counted(viewCount, 'view')}`,
    notices: warningsForHistory(notices),
  };
}
