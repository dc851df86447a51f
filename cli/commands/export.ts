import { type Command, Option } from 'commander';
import { counted } from '../../common/format';
import { joinLocation, resolveLocation } from '../../lake/stores/locations';
import { exportRelease } from '../../operations/export';
import { chooseTables, type LakeAccess } from '../../operations/lake-access';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import { print, say } from '../output/terminal';
import { selectModel, withLake } from '../selection';

interface ExportOptions {
  readonly out: string;
  readonly format: 'parquet' | 'csv';
  readonly release?: string;
  readonly table?: string;
  readonly overwrite?: boolean;
}

async function exportAndPrint(lake: LakeAccess, options: ExportOptions): Promise<void> {
  const out = resolveLocation(options.out, process.cwd());
  const manifest = await lake.releases.find(options.release);
  const tables = chooseTables([manifest], options.table);
  const { rows, aside } = await exportRelease(lake, { ...options, manifest, tables, out });
  for (const [name, count] of Object.entries(rows)) print(`${joinLocation(out, name)}: ${counted(count, 'row')}`);
  if (aside !== undefined)
    say(`The files that were there have no record of an export, so they were moved to ${aside}.`);
}

export function addExport(program: Command): void {
  const command = addCommand(program, 'export <model>', 'copy a release into plain <table>/ folders', [
    'export horror --refined lake/refined --out exported --format csv',
  ]);
  withSettings(command, LAKE_SETTINGS)
    .requiredOption('--out <location>', 'the folder or s3:// prefix to write to')
    .addOption(
      new Option('--format <format>', 'the format of the files').choices(['parquet', 'csv']).default('parquet'),
    )
    .option('--release <id>', 'a kept release in place of the current one')
    .option('--table <name>', 'only this table or view')
    .option('--overwrite', 'replace an earlier export')
    .action(async (name: string, options: ExportOptions) =>
      withLake(await selectModel(name, options), (lake) => exportAndPrint(lake, options)),
    );
}
