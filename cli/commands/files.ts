import type { Command } from 'commander';
import { counted, formatCount } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import { FILE_REASONS, type InventoryEntry, takeInventory } from '../../lake/releases/inventory';
import { addCommand, ATHENA_SETTINGS, LAKE_SETTINGS, withSettings } from '../options';
import { textTable } from '../output/tables';
import { print, printable, printJson, say } from '../output/terminal';
import { selectModel, withLake } from '../selection';

interface FilesOptions {
  readonly all?: boolean;
  readonly json?: boolean;
}

function summaryTable(entries: readonly InventoryEntry[]): string {
  const groups = groupBy(entries, ({ kind, reason }) => `${kind} ${reason}`);
  const rows = groups.map((group) => {
    const { kind, reason } = group[0] as InventoryEntry;
    const bytes = sumOf(group, ({ size }) => size);
    return [kind, formatCount(group.length), formatCount(bytes), FILE_REASONS[reason].meaning];
  });
  rows.sort(([first = ''], [second = '']) => first.localeCompare(second));
  return textTable({ columns: ['kind', 'files', 'bytes', 'why'], rows });
}

function fullTable(entries: readonly InventoryEntry[]): string {
  const rows = entries.map(({ path, kind, size, reason }) => [
    path,
    kind,
    formatCount(size),
    FILE_REASONS[reason].meaning,
  ]);
  return textTable({ columns: ['path', 'kind', 'bytes', 'why'], rows });
}

export function addFiles(program: Command): void {
  const command = addCommand(program, 'files <model>', 'list the stored files, and why each is kept', [
    'files horror --refined lake/refined',
    'files horror --refined lake/refined --json',
  ]);
  withSettings(command, [...LAKE_SETTINGS, ...ATHENA_SETTINGS])
    .option('--all', 'a line for each file, in place of the totals')
    .option('--json', 'print every file as JSON')
    .action(async (name: string, options: FilesOptions) =>
      withLake(await selectModel(name, options), async ({ releases, catalog }) => {
        const entries = await takeInventory(releases, catalog);
        if (options.json) return printJson(entries);
        if (entries.length === 0) return print(`${releases.model} has no files in ${releases.root}.`);
        print(options.all ? fullTable(entries) : summaryTable(entries));
        const hint = options.all ? '' : ' --all lists each.';
        say(printable(`${counted(entries.length, 'file')} in ${releases.root}.${hint}`));
      }),
    );
}
