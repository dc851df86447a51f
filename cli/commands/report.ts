import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import { RefineryError } from '../../common/errors';
import { layout } from '../../lake/releases/layout';
import { readRunRecord } from '../../lake/releases/run-record';
import type { RunRecord } from '../../lake/releases/recorded-run';
import { containsLocation } from '../../lake/stores/locations';
import type { LakeAccess } from '../../operations/lake-access';
import { lakeLocations } from '../../operations/off-limits';
import { writeReport } from '../../report';
import { recordRun } from '../../report/record-run';
import { CHART_SCRIPT } from '../../runtime/package-root';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import { print } from '../output/terminal';
import { selectModel, withLake } from '../selection';

/** Without the run's record, the manifest still gives all but the steps. */
async function findRecord(lake: LakeAccess, release: string | undefined): Promise<RunRecord> {
  const { releases, engine, duckdb, model, signal } = lake;
  const recorded = await readRunRecord(
    releases,
    release === undefined ? undefined : (await releases.find(release)).release,
  );
  if (recorded) return recorded;
  const manifest = await releases.find(release);
  const record = await recordRun(
    { releases, engine, duckdb, model, signal, run: manifest.release, engineName: manifest.engine },
    { status: 'published', steps: [], notices: manifest.notices ?? [] },
    manifest,
  );
  return { ...record, endedAt: manifest.createdAt };
}

export function addReport(program: Command): void {
  const command = addCommand(program, 'report <model>', "find the last run's HTML report, or write it again", [
    'report horror --refined lake/refined',
    'report horror --refined s3://lake/refined --out report.html',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .option('--release <id>', 'the report of a kept release')
    .option('--out <file>', 'also copy it to this file')
    .action(async (name: string, options: { readonly release?: string; readonly out?: string }) =>
      withLake(await selectModel(name, options), async (lake) => {
        const { releases } = lake;
        const record = await findRecord(lake, options.release);
        const location = releases.locate(layout.report(record.run));
        const found =
          (await releases.store.read(location)) ??
          (await releases.store.read(await writeReport(releases, record, CHART_SCRIPT)));
        if (options.out !== undefined) {
          const out = path.resolve(options.out);
          const isTaken = existsSync(out) && !out.endsWith('.html');
          if (isTaken && lakeLocations(lake.settings).some((place) => containsLocation(place, out)))
            throw new RefineryError('configuration', `${out} is a file of the lake. Name another with --out.`);
          await writeFile(out, found?.bytes ?? '');
        }
        print(options.out === undefined ? location : path.resolve(options.out));
      }),
    );
}
