import type { Command } from 'commander';
import { formatCount } from '../../common/format';
import type { Manifest } from '../../lake/releases/manifest';
import { withDryRun } from '../../operations/dry-run';
import type { LakeAccess } from '../../operations/lake-access';
import { listRejects, recordedSources } from '../../operations/rejects';
import { addCommand, formatOption, INPUT_SETTINGS, LAKE_SETTINGS, wholeNumber, withSettings } from '../options';
import { type Format, formatResult } from '../output/tables';
import { print, say } from '../output/terminal';
import { interruptible, selectModel, withLake } from '../selection';

interface RejectsOptions {
  readonly trusted?: string;
  readonly source?: object;
  readonly release?: string;
  readonly format: Format;
  readonly limit?: number;
}

const ROWS_IN_A_TABLE = 50;

async function list(lake: LakeAccess, sources: Manifest['sources'], { format, limit }: RejectsOptions): Promise<void> {
  // A terminal has room for neither all rows nor whole ones.
  const isTable = format === 'table';
  const { rows, total } = await listRejects(lake, sources, {
    limit: limit ?? (isTable ? ROWS_IN_A_TABLE : undefined),
    wholeRows: !isTable,
  });
  print(isTable && total === 0 ? 'No row was rejected, and no value was bad.' : formatResult(rows, format));
  if (total > rows.rows.length)
    say(`Showing ${rows.rows.length} of ${formatCount(total)}. --format csv gives them all, with their whole rows.`);
}

export function addRejects(program: Command): void {
  const command = addCommand(
    program,
    'rejects <model>',
    'list the rejected rows and bad values of the last run, or of Trusted as it is now',
    ['rejects horror --refined lake/refined', 'rejects horror --trusted lake/trusted --format csv'],
  );
  withSettings(command, [...LAKE_SETTINGS, ...INPUT_SETTINGS])
    .option('--release <id>', 'those of a kept release')
    .option(
      '--limit <count>',
      `how many to show (default: ${ROWS_IN_A_TABLE} in a table, and else all)`,
      wholeNumber(1),
    )
    .addOption(formatOption())
    .action(async (name: string, options: RejectsOptions) => {
      const selection = await selectModel(name, options);
      const namesInput =
        (options.trusted ?? options.source) !== undefined ||
        (selection.layer.refined === undefined && selection.layer.trusted !== undefined);
      if (namesInput && options.release === undefined)
        return withDryRun(interruptible(selection), ({ lake, sources }) => list(lake, sources, options));
      await withLake(selection, async (lake) =>
        list(lake, await recordedSources(lake.releases, options.release), options),
      );
    });
}
