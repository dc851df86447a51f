import { type Command, Option } from 'commander';
import { type StoredTable, tableRelation } from '../../engines/relations';
import { joinLocation, lastSegment, locationsOverlap, resolveLocation } from '../../lake/locations';
import { failOnProblems, RefineryError } from '../../modeling/errors';
import { formatCount } from '../../modeling/format';
import { chooseTables, type LakeAccess, selectModel, withLake } from '../lake-access';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import { FORMULA_START } from '../tables';
import { print } from '../terminal';

interface ExportOptions {
  readonly out: string;
  readonly format: 'parquet' | 'csv';
  readonly release?: string;
  readonly table?: string;
  readonly overwrite?: boolean;
}

const EXPORTED_FILE = /^part-\d+\.(?:parquet|csv)$/;

async function exportTable(
  { engine, releases: { store }, signal }: LakeAccess,
  table: StoredTable,
  location: string,
  format: ExportOptions['format'],
): Promise<void> {
  const fn = engine.dialect;
  const relation = await tableRelation(store, table, fn);
  if (format === 'parquet')
    return void (await engine.run(
      [...relation, { kind: 'write', sql: `select * from ${fn.identifier(table.name)}`, location }],
      signal,
    ));

  const items = table.columns.map(({ name, type }) => {
    const column = fn.identifier(name);
    if (type.startsWith('array')) return `${fn.toJson(column)} as ${column}`;
    return type === 'string'
      ? `case when ${fn.matches(column, FORMULA_START)} then '''' || ${column} else ${column} end as ${column}`
      : column;
  });
  const copy = async (folder: string): Promise<void> => {
    const options = "format csv, header, file_size_bytes '1GB', filename_pattern 'part-{i}'";
    await engine.run(
      [
        ...relation,
        {
          kind: 'query',
          sql: `copy (select ${items.join(', ')} from ${fn.identifier(table.name)}) to ${fn.literal(folder)} (${options})`,
        },
      ],
      signal,
    );
  };
  await store.writeFolder(location, copy, signal);
}

async function exportRelease(lake: LakeAccess, options: ExportOptions): Promise<void> {
  const { releases } = lake;
  const out = resolveLocation(options.out, process.cwd());
  const tables = chooseTables([await releases.find(options.release)], options.table);
  if (tables.some(([name]) => locationsOverlap(joinLocation(out, name), releases.root))) {
    throw new RefineryError(
      'configuration',
      `${out} would put the copies among the releases. Choose a place outside ${releases.root}.`,
    );
  }

  const existing = (await Promise.all(tables.map(([name]) => releases.store.list(joinLocation(out, name)))))
    .flat()
    .map((file) => file.location);
  const inTheWay = existing.filter((file) => !options.overwrite || !EXPORTED_FILE.test(lastSegment(file)));
  const advice = options.overwrite
    ? 'These are not from an earlier export'
    : 'Choose an empty folder, or replace an earlier export with --overwrite';
  failOnProblems('configuration', `Nothing was written, because files are in the way. ${advice}`, inTheWay.slice(0, 5));
  await releases.store.remove(existing);

  for (const [name, table] of tables) {
    await exportTable(
      lake,
      { ...table, name, location: releases.locate(table.path) },
      joinLocation(out, name),
      options.format,
    );
    print(`${joinLocation(out, name)}: ${formatCount(table.rows)} rows`);
  }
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
    .option('--table <name>', 'only this table')
    .option('--overwrite', 'replace an earlier export')
    .action(async (name: string, options: ExportOptions) =>
      withLake(await selectModel(name, options), (lake) => exportRelease(lake, options)),
    );
}
