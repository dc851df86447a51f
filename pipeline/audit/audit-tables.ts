import { RefineryError } from '../../common/errors';
import { counted } from '../../common/format';
import { type Notice, notice } from '../../common/notices';
import { mapInParallel } from '../../common/parallel';
import type { CheckResult } from '../../lake/releases/audit-results';
import { writeRunDocument } from '../../lake/releases/run-documents';
import type { TableDefinition } from '../../modeling/definitions';
import type { Build, Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { type DraftRelease, openDraft } from '../draft-release';
import { atChosenLevels, stopAfterAudit, warningsForHistory } from '../notices';
import { failureNotices } from './check-notices';
import { CheckNarrower } from './narrow-checks';
import { queryCheckResults, READ_EVERYTHING } from './query-checks';
import { checkPartitions, checkSanityCounts, checkShrinking, checkTypes } from './record-checks';
import { measure } from './run-checks';

/** How many checks that read everything the step's one line names. */
const CHECKS_NAMED = 5;

async function auditTable(
  context: StepContext,
  draft: DraftRelease,
  narrower: CheckNarrower,
  table: TableDefinition,
): Promise<CheckResult[]> {
  const { name } = table;
  const record = draft.tables[name];
  if (!record) throw new RefineryError('model', `Table ${name} was not built.`);
  return [
    await checkTypes(context.releases, draft, name, record),
    ...(await queryCheckResults(context, draft, narrower, table)),
    ...checkShrinking(context.run.settings, draft, name, record),
  ];
}

function readEverythingNotice({ table, name }: CheckResult): Notice {
  return notice('check-read-everything', `Table ${table}: check "${name}" ${READ_EVERYTHING}.`, { table, check: name });
}

function summaryOf(checks: readonly CheckResult[], readEverything: readonly CheckResult[]): string {
  const failed = checks.filter(({ failures }) => failures > 0).length;
  const warns = failed > 0 ? `, and ${counted(failed, 'warns', 'warn')}` : '';
  const slow = readEverything.slice(0, CHECKS_NAMED).map(({ table, name }) => `${table}, "${name}" ${READ_EVERYTHING}`);
  return [`${checks.length - failed} checks passed${warns}`, ...slow].join('; ');
}

/** Runs every check. Sample rows go to the lake and not into the error, since a workflow's history holds no rows. */
export async function auditTables(context: StepContext, build: Build): Promise<{ audit: string } & Progress> {
  const { releases, run } = context;
  const { settings } = run;
  const draft = await openDraft(context, build);
  const { model } = draft;
  const narrower = new CheckNarrower(context, draft);
  const [{ metrics, sanity }, perTable] = await Promise.all([
    measure(context, draft, narrower.totals),
    // A few at a time, since the work of hundreds in one turn of the event loop holds up the heartbeat.
    mapInParallel(model.tables, (table) => auditTable(context, draft, narrower, table)),
  ]);

  const results = [...perTable.flat(), ...checkPartitions(settings, draft), ...checkSanityCounts(draft, sanity)];
  const failures = results.map((result) => failureNotices(result, model, settings));
  const checks = results.map((result, index) => {
    const [failure] = failures[index] ?? [];
    const isWarning = failure ? failure.level !== 'error' : result.code === 'check-warned';
    return { ...result, isWarning: isWarning || undefined };
  });
  const readEverything = checks.filter(({ detail }) => detail === READ_EVERYTHING);
  const ofBuilds = Object.values(draft.built).flatMap((record) => record.notices);
  const notices = [
    ...failures.flat(),
    ...atChosenLevels([...ofBuilds, ...readEverything.map(readEverythingNotice)], model, settings),
  ];

  const fileFacts = narrower.fileFacts();
  const audit = await writeRunDocument(releases, run.release, 'audit', { checks, metrics, sanity, fileFacts, notices });
  stopAfterAudit(model.name, notices, settings.strict);
  return { audit, notices: warningsForHistory(notices), detail: summaryOf(checks, readEverything) };
}
