import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { marksOf } from '../../modeling/marks';
import { columnsOf, foreignKeysOf, publishedTables, renderSql, sourceOfRelation } from '../../modeling/plan';
import { viewNames } from '../../modeling/views';
import { completeModel } from '../../tables/completion/complete-model';
import { withViewsAsTables } from '../../tables/lineage/model-lineage';
import { addCommand } from '../options';
import { textTable } from '../output/tables';
import { print, printJson } from '../output/terminal';

interface Summary {
  readonly name: string;
  readonly description: string;
  readonly sources: readonly string[];
  readonly tables: readonly string[];
  readonly views: readonly string[];
  /** These two are by table or view, intermediate tables included. */
  readonly columns: Readonly<Record<string, object>>;
  readonly dependencies: Readonly<Record<string, object>>;
}

function columnList(table: TableDefinition): object[] {
  return columnsOf(table).map(([name, { type, description = '', ...marks }]) => ({
    name,
    type,
    description,
    ...marksOf(marks),
  }));
}

/** What a table's SQL reads, and what its foreign keys point at. */
function dependencyList(table: TableDefinition): object {
  const { sources, tables } = renderSql(table.sql);
  const references = foreignKeysOf(table).map((key) => sourceOfRelation(key.table) ?? key.table);
  return { sources, tables, references: [...new Set(references)] };
}

function summary(model: ModelDefinition): Summary {
  const byTable = (describe: (table: TableDefinition) => object): Record<string, object> =>
    Object.fromEntries(withViewsAsTables(model).tables.map((table) => [table.name, describe(table)]));
  const { name, description = '', sources } = model;
  return {
    name,
    description,
    sources: sources.map((source) => source.name),
    tables: publishedTables(model).map((table) => table.name),
    views: viewNames(model),
    columns: byTable(columnList),
    dependencies: byTable(dependencyList),
  };
}

function details(model: ModelDefinition): string {
  const sources = model.sources.map(({ name, columns }) => [name, Object.keys(columns).join(', ')]);
  const tables = model.tables.map(({ name, kind, grain, description = '' }) => [
    name,
    kind,
    grain.join(', '),
    description,
  ]);
  const views = (model.views ?? []).map(({ name, grain = [], description = '' }) => [
    name,
    'view',
    grain.join(', '),
    description,
  ]);
  return [
    `${model.name}: ${model.description ?? ''}`,
    textTable({ columns: ['source', 'columns'], rows: sources }),
    textTable({ columns: ['table', 'kind', 'grain', 'description'], rows: [...tables, ...views] }),
  ].join('\n\n');
}

export function addModels(program: Command): void {
  addCommand(program, 'models [model]', 'list the models, or describe one', ['models', 'models horror'])
    .option('--json', 'print JSON')
    .action(async (name: string | undefined, options: { readonly json?: boolean }) => {
      const project = await loadProject();
      if (name !== undefined) {
        const model = await completeModel(project.model(name));
        return options.json ? printJson(summary(model)) : print(details(model));
      }
      const all = (await Promise.all(project.models.map(completeModel))).map(summary);
      if (options.json) return printJson(all);
      const rows = all.map((model) => [model.name, model.sources.length, model.tables.length, model.description]);
      print(textTable({ columns: ['model', 'sources', 'tables', 'description'], rows }));
    });
}
