import { messageOf, RefineryError } from '../common/errors';
import { LostDocument, writeDocument } from '../lake/releases/documents';
import { icebergMetadata } from '../lake/releases/iceberg-tables';
import { layout } from '../lake/releases/layout';
import { publishedRecords } from '../lake/releases/manifest';
import { sweep } from '../lake/releases/retention';
import { rowCountsOf } from '../lake/releases/source-summary';
import { writeReport } from '../report';
import { recordRun } from '../report/record-run';
import { CHART_SCRIPT } from '../runtime/package-root';
import type { Ending } from '../workflows/activity-contract';
import type { RunResult } from '../workflows/contract';
import type { StepContext } from './context';
import { dropSharedLeases } from './lease';

/** Records the run, writes its report and sweeps old files. Each part that fails becomes a warning, and the others still happen. */
export async function finishRun(
  context: StepContext,
  ending: Ending,
  closePorts: () => Promise<void>,
): Promise<RunResult> {
  const { releases, catalog, engine, run } = context;
  const warnings: string[] = [];
  const orWarn = <T>(what: string, work: () => Promise<T>): Promise<T | undefined> =>
    work().catch((error: unknown) => {
      // A lake that is out of reach fails every part alike, and the run's error has said so.
      const repeatsError = error instanceof RefineryError && error.kind === ending.error?.kind;
      if (!repeatsError) warnings.push(`Could not ${what}: ${messageOf(error)}`);
      return undefined;
    });

  const pointer = await orWarn('read the current release', () =>
    releases.checkedPointer().catch((error: unknown) => {
      if (error instanceof LostDocument) return error;
      throw error;
    }),
  );
  if (pointer instanceof LostDocument) {
    // Until it is repaired, the lake is left exactly as it is.
    await orWarn('free the scratch space', closePorts);
    if (pointer.message !== ending.error?.message) warnings.push(pointer.message);
    return { ...ending, model: run.model, release: null, tables: {}, sources: {}, warnings };
  }
  const current = await orWarn('read the current release', () => releases.manifestIfAny(pointer?.release ?? null));
  const record = await orWarn('record the run', async () => {
    const model = await context.model().catch(() => undefined);
    const recorded = await recordRun(
      { ...context, model, run: run.release, engineName: run.settings.engine },
      ending,
      current,
    );
    await writeDocument(releases.store, releases.locate(layout.runRecord(run.release)), recorded);
    return recorded;
  });
  const report = record && (await orWarn('write the report', () => writeReport(releases, record, CHART_SCRIPT)));
  await orWarn('stop the engine', () => engine.close(true));
  await orWarn("let go of other models' releases", () => dropSharedLeases(context));
  await orWarn('remove old files', () => sweep(releases, run.settings.keep, run.release, catalog));
  const metadata = await orWarn('write the Iceberg metadata', async () => {
    if (!pointer || !publishedRecords(current).some(([, { iceberg }]) => iceberg)) return {};
    // The sweep may have forgotten releases.
    const swept = await releases.pointer();
    return icebergMetadata(releases, swept.sequence === pointer.sequence ? swept : pointer, current);
  });
  await orWarn('free the scratch space', closePorts);

  return {
    ...ending,
    model: run.model,
    release: current?.release ?? null,
    tables: releases.tablesOf(current, metadata),
    sources: rowCountsOf(record?.sources ?? {}),
    record: record && releases.locate(layout.runRecord(run.release)),
    report,
    warnings: [...(record?.warnings ?? []), ...warnings],
    alerts: record?.alerts,
  };
}
