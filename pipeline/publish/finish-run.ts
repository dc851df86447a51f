import { messageOf, RefineryError } from '../../common/errors';
import { messagesAt, type Notice, notice } from '../../common/notices';
import { refreshMetadata } from '../../lake/formats/table-format';
import { LostDocument, writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { Pointer } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { sweep } from '../../lake/releases/retention';
import { latestRunDocument } from '../../lake/releases/run-documents';
import type { RunRecord } from '../../lake/releases/recorded-run';
import { rowCountsOf } from '../../lake/releases/source-summary';
import { writeReport } from '../../report';
import { recordRun } from '../../report/record-run';
import { CHART_SCRIPT } from '../../runtime/package-root';
import type { WebhookInterest } from '../../runtime/ports/notify';
import type { Ending } from '../../workflows/activity-contract';
import type { RunResult } from '../../workflows/contract';
import type { StepContext } from '../context';
import { asWarningsAtMost, distinctNotices, noticesForHistory } from '../notices';
import { sendEndEvent } from '../openlineage/run-events';
import { dropSharedLeases } from '../validate/lease';
import { newsOf } from './news';
import { syncNotebookFile } from './notebook-file';

/** The parts of a run's ending. One that fails becomes a notice, and the others still happen. */
class CleanUp {
  readonly notices: Notice[] = [];

  constructor(private readonly ending: Ending) {}

  async attempt<Result>(what: string, work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      // A lake that is out of reach fails every part alike, and the run's error has said so.
      const repeatsError = error instanceof RefineryError && error.kind === this.ending.error?.kind;
      if (!repeatsError) this.notices.push(notice('clean-up-failed', `Could not ${what}: ${messageOf(error)}`));
      return undefined;
    }
  }
}

/** A result's notices, and the older fields that repeat its warnings. */
function findingsOf(all: readonly Notice[]): Pick<RunResult, 'notices' | 'warnings' | 'alerts'> {
  const notices = noticesForHistory(distinctNotices(all));
  const warnings = messagesAt('warning', notices);
  return { notices, warnings, alerts: warnings.length > 0 ? warnings : undefined };
}

async function pointerUnlessLost(releases: Releases): Promise<Pointer | LostDocument> {
  try {
    return await releases.checkedPointer();
  } catch (error) {
    if (error instanceof LostDocument) return error;
    throw error;
  }
}

interface StoredNotices {
  /** Undefined if the run had no audit. */
  readonly audit: readonly Notice[] | undefined;
  readonly validation: readonly Notice[];
}

/** All that validation and the audit noticed. The workflow holds only their warnings. */
async function storedNotices({ releases, run }: StepContext): Promise<StoredNotices> {
  const audit = await latestRunDocument(releases, run.release, 'audit');
  const state = await latestRunDocument(releases, run.release, 'state');
  return { audit: audit?.notices, validation: state?.notices ?? [] };
}

/** Writes the record and the report, and returns the locations of those that were written. */
async function publishRecord(
  releases: Releases,
  record: RunRecord,
  cleanUp: CleanUp,
): Promise<Pick<RunResult, 'record' | 'report'>> {
  const location = releases.locate(layout.runRecord(record.run));
  const written = await cleanUp.attempt('record the run', async () => {
    await writeDocument(releases.store, location, record);
    return location;
  });
  if (written === undefined) return {};
  const report = await cleanUp.attempt('write the report', () => writeReport(releases, record, CHART_SCRIPT));
  return { record: written, report };
}

/** Records the run, writes its report and sweeps old files. */
export async function finishRun(
  context: StepContext & WebhookInterest,
  ending: Ending,
  closePorts: () => Promise<void>,
): Promise<RunResult> {
  const { releases, catalog, engine, duckdb, run, signal } = context;
  const { settings } = run;
  const cleanUp = new CleanUp(ending);
  const ofSteps = (ending.notices ?? []) as readonly Notice[];

  const pointer = await cleanUp.attempt('read the current release', () => pointerUnlessLost(releases));
  if (pointer instanceof LostDocument) {
    cleanUp.notices.push(...(await sendEndEvent(context, ending)));
    // Until it is repaired, the lake is left exactly as it is.
    await cleanUp.attempt('free the scratch space', closePorts);
    const lost = pointer.message === ending.error?.message ? [] : [notice('pointer-lost', pointer.message)];
    const findings = findingsOf([...ofSteps, ...cleanUp.notices, ...lost]);
    return { ...ending, model: run.model, release: null, tables: {}, sources: {}, ...findings };
  }

  const current = await cleanUp.attempt('read the current release', () =>
    releases.manifestIfAny(pointer?.release ?? null),
  );
  if (pointer) cleanUp.notices.push(...(await syncNotebookFile(context)));
  const model = await context.model().catch(() => undefined);
  const record = await cleanUp.attempt('record the run', async () => {
    const stored = await storedNotices(context);
    const notices = distinctNotices([...(stored.audit ?? ofSteps), ...stored.validation, ...ofSteps]);
    const recording = { releases, engine, duckdb, signal, model, run: run.release };
    const outcome = { status: ending.status, steps: ending.steps, error: ending.error, notices };
    return recordRun({ ...recording, engineName: settings.engine, noticeLevels: settings.notices }, outcome, current);
  });
  const locations = record && (await publishRecord(releases, record, cleanUp));
  // Before the sweep, which may remove the record of the run before.
  const news = await cleanUp.attempt('read how the last run ended', () => {
    const outcome = { run: run.release, status: ending.status, release: current?.release ?? null };
    return newsOf(releases, outcome, context.webhookEvents ?? []);
  });

  await cleanUp.attempt('stop the engine', () => engine.close(true));
  await cleanUp.attempt("let go of other models' releases", () => dropSharedLeases(context));
  await cleanUp.attempt('remove old files', () => sweep(releases, settings.keep, run.release, catalog));
  const metadata = await cleanUp.attempt('write the Iceberg metadata', () =>
    refreshMetadata(releases, pointer, current),
  );

  cleanUp.notices.push(...(await sendEndEvent(context, ending, { record, current })));

  const allNotices = (): Notice[] =>
    distinctNotices([...(record?.notices ?? ofSteps), ...asWarningsAtMost(cleanUp.notices, model, settings)]);
  if (record && locations?.report !== undefined && cleanUp.notices.length > 0) {
    const notices = allNotices();
    await publishRecord(releases, { ...record, notices, warnings: messagesAt('warning', notices) }, cleanUp);
  }
  await cleanUp.attempt('free the scratch space', closePorts);

  return {
    ...ending,
    model: run.model,
    release: current?.release ?? null,
    tables: releases.tablesOf(current, metadata),
    sources: rowCountsOf(record?.sources ?? {}),
    ...locations,
    ...(news && { news }),
    ...findingsOf(allNotices()),
  };
}
