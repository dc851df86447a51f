import { type Command, Option } from 'commander';
import { RefineryError } from '../../common/errors';
import { dedent } from '../../common/format';
import { didYouMean } from '../../common/names';
import { type EngineName, ENGINES } from '../../config/engines';
import { loadProject } from '../../config/project';
import { buildOrder, renderSql } from '../../modeling/plan';
import { completeModel } from '../../tables/completion/complete-model';
import { addCommand } from '../options';
import { print } from '../output/terminal';

export function addSql(program: Command): void {
  addCommand(program, 'sql <model> [table]', "print a table's SQL, or that of every table in build order", [
    'sql horror fato_filme',
  ])
    .addOption(new Option('--engine <name>', 'whose dialect to print').choices(Object.keys(ENGINES)).default('duckdb'))
    .action(async (name: string, tableName: string | undefined, { engine }: { readonly engine: EngineName }) => {
      const model = await completeModel((await loadProject()).model(name));
      const all = [...buildOrder(model), ...(model.views ?? [])];
      const tables = all.filter((table) => tableName === undefined || table.name === tableName);
      if (tables.length === 0) {
        const names = all.map((table) => table.name);
        throw new RefineryError(
          'configuration',
          `${name} has no table "${tableName}".${didYouMean(tableName ?? '', names)} Tables: ${names.join(', ')}.`,
        );
      }
      const today = new Date().toISOString().slice(0, 10);
      const statements = tables.map((table) => {
        // No engine builds a view, so it has one text.
        const { text } = renderSql(table.sql, ENGINES['kind' in table ? engine : 'duckdb'].dialect, today);
        return `-- ${table.name}\n${dedent(text)};`;
      });
      print(statements.join('\n\n'));
    });
}
