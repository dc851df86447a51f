import type { Command } from 'commander';
import { formatCount } from '../../common/format';
import type { Manifest } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { chooseTables } from '../../operations/lake-access';
import { diffTable, type TableDiff } from '../../queries/diff-tables';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import { textTable } from '../output/tables';
import { print, printJson } from '../output/terminal';
import { selectModel, withLake } from '../selection';

const SAMPLE_ROWS = 20;

async function choosePair(
  releases: Releases,
  from: string | undefined,
  to: string | undefined,
): Promise<[Manifest, Manifest]> {
  const after = await releases.find(to);
  return [await releases.find(from ?? releases.keptBefore(await releases.pointer(), after.release)), after];
}

export function addDiff(program: Command): void {
  const command = addCommand(
    program,
    'diff <model> [from] [to]',
    'compare two releases; by default, the current one with the one before',
    ['diff horror --refined lake/refined', 'diff horror --refined lake/refined --table dim_filme'],
  );
  withSettings(command, LAKE_SETTINGS)
    .option('--table <name>', `compare one table, and show up to ${SAMPLE_ROWS} rows that differ`)
    .option('--json', 'print JSON')
    .action(
      async (
        name: string,
        from: string | undefined,
        to: string | undefined,
        options: { readonly table?: string; readonly json?: boolean },
      ) =>
        withLake(await selectModel(name, options), async ({ releases, engine }) => {
          const pair = await choosePair(releases, from, to);
          const diffs: [string, TableDiff][] = [];
          const renamed = Object.values(pair[1].tables).flatMap((table) => table.formerNames ?? []);
          for (const table of new Set(chooseTables(pair, options.table).map(([each]) => each))) {
            if (renamed.includes(table) && options.table === undefined) continue;
            diffs.push([
              table,
              await diffTable(engine, releases, table, pair, options.table === undefined ? 0 : SAMPLE_ROWS),
            ]);
          }
          if (options.json)
            return printJson({ from: pair[0].release, to: pair[1].release, tables: Object.fromEntries(diffs) });
          print(`From ${pair[0].release} to ${pair[1].release}\n`);
          const rows = diffs.map(([table, { added, removed, changed, schema }]) => [
            table,
            ...[added, removed, changed].map(formatCount),
            schema.join('; '),
          ]);
          print(textTable({ columns: ['table', 'added', 'removed', 'changed', 'schema'], rows }));
          for (const [, { sample }] of diffs) if (sample?.rows.length) print(`\n${textTable(sample)}`);
        }),
    );
}
