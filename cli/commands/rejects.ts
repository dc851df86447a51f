import type { Command } from 'commander';
import { tableRelations } from '../../engines/relations';
import type { Manifest } from '../../lake/manifest';
import { readRunRecord } from '../../lake/run-documents';
import { examineFolder } from '../../lake/stored-folder';
import { RefineryError } from '../../modeling/errors';
import { formatCount } from '../../modeling/format';
import { onlyNumber } from '../../modeling/job';
import { REJECT_COLUMNS } from '../../trusted/rejects';
import { type LakeAccess, selectModel, withLake } from '../lake-access';
import { addCommand, formatOption, INPUT_SETTINGS, LAKE_SETTINGS, wholeNumber, withSettings } from '../options';
import { type Format, formatResult } from '../tables';
import { print, say } from '../terminal';
import { withDryRun } from './validate';

interface RejectsOptions {
  readonly trusted?: string;
  readonly source?: object;
  readonly release?: string;
  readonly format: Format;
  readonly limit?: number;
}

const ROWS_IN_A_TABLE = 50;

async function list(
  { engine, releases, signal }: LakeAccess,
  sources: Manifest['sources'],
  { format, limit }: RejectsOptions,
): Promise<void> {
  const fn = engine.dialect;
  const tables = Object.entries(sources).flatMap(([name, { rejectsPath }]) =>
    rejectsPath === undefined
      ? []
      : [{ name, location: releases.locate(rejectsPath), columns: REJECT_COLUMNS, partitionBy: [] }],
  );
  // The whole row is too wide for a terminal.
  const columns = [
    'source',
    ...REJECT_COLUMNS.map(({ name }) => name).filter((name) => format !== 'table' || name !== 'row'),
  ];
  if (tables.length === 0)
    return print(
      format === 'table' ? 'No row was rejected, and no value was bad.' : formatResult({ columns, rows: [] }, format),
    );

  const all = tables
    .map(({ name }) => `select ${fn.literal(name)} as source, * from ${fn.identifier(name)}`)
    .join(' union all ');
  const most = limit ?? (format === 'table' ? ROWS_IN_A_TABLE : undefined);
  const select = `select ${columns.map((name) => fn.identifier(name)).join(', ')} from (${all}) order by all ${most === undefined ? '' : `limit ${most}`}`;
  for (const folder of Object.values(sources).flatMap(({ folders = [], rejectsPath }) =>
    folders.filter(({ path }) => path === rejectsPath),
  )) {
    const { damage } = await examineFolder(releases, folder);
    if (damage !== undefined)
      throw new RefineryError(
        'input',
        `The stored rejects are damaged: ${damage}. Look at Trusted itself with --trusted.`,
      );
  }
  const views = await tableRelations(releases.store, tables, fn);
  const [rows, total] = await engine.run(
    [...views, { kind: 'query', sql: select }, { kind: 'query', sql: `select count(*) from (${all})` }],
    signal,
  );
  if (!rows) return;
  print(formatResult(rows, format));
  if (onlyNumber(total) > rows.rows.length)
    say(
      `Showing ${rows.rows.length} of ${formatCount(onlyNumber(total))}. --format csv gives them all, with their whole rows.`,
    );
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
        return withDryRun(selection, (lake, sources) => list(lake, sources, options));
      await withLake(selection, async (lake) => {
        const recorded = await (options.release === undefined
          ? readRunRecord(lake.releases)
          : lake.releases.find(options.release));
        if (!recorded || Object.keys(recorded.sources).length === 0) {
          throw new RefineryError(
            'input',
            `The last run of ${name}, if there was one, did not get as far as reading rows. Look at Trusted itself with --trusted.`,
          );
        }
        await list(lake, recorded.sources, options);
      });
    });
}
