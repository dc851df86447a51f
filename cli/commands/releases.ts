import type { Command } from 'commander';
import { completeSettings } from '../../config/run-settings';
import { mapInParallel } from '../../lake/parallel';
import { formatCount } from '../../modeling/format';
import type { WorkerStarter } from '../../runtime/worker-host';
import { ROLLBACK_WORKFLOW } from '../../workflows/contract';
import { selectModel, withLake } from '../lake-access';
import { addCommand, ATHENA_SETTINGS, LAKE_SETTINGS, withSettings } from '../options';
import { showResult } from '../run-summary';
import { runWorkflow } from '../run-workflow';
import { textTable } from '../tables';
import { workflowIdOf } from '../temporal-access';
import { commandName, print, printJson, say } from '../terminal';

export function addReleases(program: Command): void {
  const command = addCommand(program, 'releases <model>', 'list the kept releases, newest first', [
    'releases horror --refined lake/refined',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .option('--json', 'print JSON')
    .action(async (name: string, options: { readonly json?: boolean }) =>
      withLake(await selectModel(name, options), async ({ releases }) => {
        const pointer = await releases.pointer();
        const all = await mapInParallel(pointer.history.toReversed(), async (release) => {
          const manifest = await releases.manifest(release);
          return {
            release,
            current: release === pointer.release,
            createdAt: manifest.createdAt,
            engine: manifest.engine,
            tables: releases.tablesOf(manifest),
          };
        });
        if (options.json) return printJson(all);
        if (all.length === 0) return print(`${name} has no releases in ${releases.root}.`);
        const rows = all.map(({ release, current, createdAt, engine, tables }) => {
          const total = Object.values(tables).reduce((sum, table) => sum + table.rows, 0);
          return [
            release,
            createdAt.replace(/\.\d+/, ''),
            engine,
            Object.keys(tables).length,
            formatCount(total),
            current ? 'current' : '',
          ];
        });
        print(textTable({ columns: ['release', 'published', 'engine', 'tables', 'rows', ''], rows }));
      }),
    );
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
        await showResult(selection, result, options.json ?? false, 'rolled back to');
        if (result.status === 'failed') return;
        say(
          `\nThe next run builds from Trusted as it is then. Until its data is mended, hold it with: ${commandName()} schedule pause ${name}`,
        );
      },
    );
}
