import { type Command, Option } from 'commander';
import { loadProject } from '../../config/project';
import { duckdbDialect } from '../../modeling/dialect-duckdb';
import { sparkDialect } from '../../modeling/dialect-spark';
import { RefineryError } from '../../modeling/errors';
import { dedent } from '../../modeling/format';
import { didYouMean } from '../../modeling/names';
import { buildOrder, renderSql } from '../../modeling/plan';
import { addCommand } from '../options';
import { print } from '../terminal';

export function addSql(program: Command): void {
  addCommand(program, 'sql <model> [table]', "print a table's SQL, or that of every table in build order", [
    'sql horror fato_filme',
  ])
    .addOption(
      new Option('--engine <name>', 'whose dialect to print').choices(['duckdb', 'spark', 'glue']).default('duckdb'),
    )
    .action(async (name: string, tableName: string | undefined, { engine }: { readonly engine: string }) => {
      const all = buildOrder((await loadProject()).model(name));
      const tables = all.filter((table) => tableName === undefined || table.name === tableName);
      if (tables.length === 0) {
        const names = all.map((table) => table.name);
        throw new RefineryError(
          'configuration',
          `${name} has no table "${tableName}".${didYouMean(tableName ?? '', names)} Tables: ${names.join(', ')}.`,
        );
      }
      print(
        tables
          .map(
            (table) =>
              `-- ${table.name}\n${dedent(renderSql(table.sql, engine === 'duckdb' ? duckdbDialect : sparkDialect).text)};`,
          )
          .join('\n\n'),
      );
    });
}
