import type { Command } from 'commander';
import { messageOf } from '../../common/errors';
import { formatCount } from '../../common/format';
import { mapInParallel } from '../../common/parallel';
import { upstreamModelsOf } from '../../config/model-order';
import type { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { snapshotIds } from '../../lake/releases/iceberg-tables';
import { lineage } from '../../lake/releases/releases';
import { releaseDamage, repair } from '../../operations/repair';
import { originsOf, type StaleSource, staleSources } from '../../operations/stale-sources';
import type { WorkerStarter } from '../../runtime/worker-host';
import { ROLLBACK_WORKFLOW } from '../../workflows/contract';
import { addCommand, ATHENA_SETTINGS, LAKE_SETTINGS, withSettings } from '../options';
import { showResult } from '../output/run-summary';
import { modelsToRun, staleLines } from '../output/staleness';
import { textTable } from '../output/tables';
import { commandName, print, printable, printJson, say } from '../output/terminal';
import { runWorkflow } from '../runs/run-workflow';
import { workflowIdOf } from '../runs/temporal-access';
import { selectModel, withLake } from '../selection';

export function addReleases(program: Command): void {
  const command = addCommand(program, 'releases <model>', 'list the kept releases, newest first', [
    'releases horror --refined lake/refined',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .option('--json', 'print JSON')
    .action(async (name: string, options: { readonly json?: boolean }) =>
      withLake(await selectModel(name, options), async ({ releases }) => {
        const pointer = await releases.checkedPointer();
        const ids = await snapshotIds(releases, pointer);
        const all = await mapInParallel(pointer.history.toReversed(), async (release) => {
          const manifest = await releases.manifestIfWhole(release);
          return {
            release,
            current: release === pointer.release,
            rolledBack: !lineage(pointer, pointer.release).includes(release),
            createdAt: manifest?.createdAt ?? '',
            engine: manifest?.engine ?? '',
            damage: await releaseDamage(releases, release),
            tables: releases.tablesOf(manifest),
            snapshots: ids[release],
          };
        });
        if (options.json) return printJson(all);
        if (all.length === 0) return print(`${name} has no releases in ${releases.root}.`);
        const rows = all.map(({ release, current, createdAt, engine, tables, damage, rolledBack }) => {
          const total = Object.values(tables).reduce((sum, table) => sum + table.rows, 0);
          return [
            release,
            createdAt.replace(/\.\d+/, ''),
            engine,
            Object.keys(tables).length,
            formatCount(total),
            [current && 'current', rolledBack && 'rolled back', damage && 'damaged'].filter(Boolean).join(', '),
          ];
        });
        print(textTable({ columns: ['release', 'published', 'engine', 'tables', 'rows', ''], rows }));
        // As text, since a number would be shown with separators, which SQL does not take.
        const snapshotRows = all.flatMap(({ release, snapshots = {} }) =>
          Object.entries(snapshots).map(([table, id]) => [release, table, String(id)]),
        );
        if (snapshotRows.length > 0)
          print(`\n${textTable({ columns: ['release', 'table', 'Iceberg snapshot id'], rows: snapshotRows })}`);
        for (const { release, damage } of all) if (damage) say(printable(`${release}: ${damage}`));
      }),
    );
}

export function addRepair(program: Command): void {
  const command = addCommand(program, 'repair <model>', 'rebuild a lost pointer or key map from what is stored', [
    'repair horror --refined lake/refined',
  ]);
  withSettings(command, [...LAKE_SETTINGS, ...ATHENA_SETTINGS])
    .option('--release <id>', 'the release to make current (default: the one that readers last saw)')
    .option('--json', 'print JSON')
    .action(async (name: string, options: { readonly release?: string; readonly json?: boolean }) =>
      withLake(await selectModel(name, options), async (lake) => {
        const result = await repair(lake, options.release);
        if (options.json) printJson(result);
        else print(result.repairs.join('\n') || `The pointer and the key maps of ${name} are sound.`);
        for (const warning of result.warnings ?? []) say(printable(warning));
        const damage = result.release === null ? undefined : await releaseDamage(lake.releases, result.release);
        if (damage)
          say(
            printable(`The current release is damaged (${damage}). Build it again with: ${commandName()} run ${name}`),
          );
      }),
    );
}

/** The models of the project that read this one, directly or through others. */
function downstreamOf(project: Project, model: string): string[] {
  const reached = new Set([model]);
  for (const upstream of reached)
    for (const each of project.models) if (upstreamModelsOf(each).includes(upstream)) reached.add(each.name);
  return [...reached].slice(1);
}

/** The models that hold what this one no longer publishes. The rollback is done, so nothing here may fail it. */
async function staleReaders(project: Project, model: string, options: object): Promise<Record<string, StaleSource[]>> {
  const readers: Record<string, StaleSource[]> = {};
  for (const name of downstreamOf(project, model)) {
    try {
      const stale = await withLake(await selectModel(name, options), (lake) => staleSources(project, lake));
      const ofModel = stale.filter((each) => originsOf([each]).some((origin) => origin.model === model));
      if (ofModel.length > 0) readers[name] = ofModel;
    } catch (error) {
      say(printable(`${name} reads ${model}, and could not be checked: ${messageOf(error)}`));
    }
  }
  return readers;
}

function showStaleReaders(readers: Readonly<Record<string, StaleSource[]>>): void {
  const entries = Object.entries(readers);
  const toRun = new Set(entries.flatMap(([name, stale]) => modelsToRun(name, stale)));
  if (entries.length > 0) say(printable(`\n${entries.flatMap(([name, stale]) => staleLines(name, stale)).join('\n')}`));
  if (toRun.size > 0) say(`Their readers see that data until you run: ${commandName()} run ${[...toRun].join(' ')}`);
}

export function addRollback(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(
    program,
    'rollback <model> [release]',
    'make a kept release current again; by default, the one before',
    ['rollback horror --refined lake/refined'],
  );
  withSettings(command, [...LAKE_SETTINGS, ...ATHENA_SETTINGS, 'crawler', 'crawlerRole', 'keep'])
    .option('--release <id>', 'the same as the argument')
    .option('--json', 'print the result as one JSON object')
    .action(
      async (
        name: string,
        release: string | undefined,
        options: { readonly release?: string; readonly json?: boolean },
      ) => {
        const selection = await selectModel(name, options);
        const { refined } = completeSettings(name, selection.layer);
        const request = { model: name, ...selection.layer, release: release ?? options.release };
        const result = await runWorkflow(
          selection,
          { type: ROLLBACK_WORKFLOW, workflowId: workflowIdOf(name, refined), request },
          startWorker,
        );
        const staleModels = result.status === 'failed' ? {} : await staleReaders(selection.project, name, options);
        const shown = { ...result, staleModels };
        await showResult(selection, shown, options.json ?? false, 'rolled back to');
        if (result.status === 'failed') return;
        showStaleReaders(staleModels);
        say(
          `\nThe next run builds from Trusted as it is then. Until its data is mended, hold it with: ${commandName()} schedule pause ${name}`,
        );
      },
    );
}
