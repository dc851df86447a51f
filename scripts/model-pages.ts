// `npm run docs`: rewrites the generated part of each page in docs/models, and of the reference pages.
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { declaredChecks } from '../modeling/checks/table-checks';
import type { ModelDefinition, TableDefinition, ViewDefinition } from '../modeling/definitions';
import { columnsOf, foreignKeysOf, publishedTables, surrogateKeyOf } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { builtInModels } from '../models';
import { markdownTable, withGeneratedPart } from './markdown';
import { REFERENCE_PAGES, referencePage, referencePath } from './reference-pages';

const code = (names: readonly string[]): string => names.map((name) => `\`${name}\``).join(', ');

function diagram(tables: readonly TableDefinition[]): string {
  const entities = tables.map((table) => {
    const keys = columnsOf(table).flatMap(([name, { type, references }]) => {
      const isPrimary = name === surrogateKeyOf(table)?.column || (!table.surrogateKey && table.grain.includes(name));
      const marks = [...(isPrimary ? ['PK'] : []), ...(references ? ['FK'] : [])];
      return marks.length > 0 ? [`    ${type.replace(/array<(\w+)>/, '$1[]')} ${name} ${marks.join(', ')}`] : [];
    });
    return [`  ${table.name} {`, ...keys, '  }'].join('\n');
  });
  const relations = tables.flatMap((table) =>
    foreignKeysOf(table).map(({ column, table: parent }) => {
      const { type, required } = table.columns[column] ?? {};
      return `  ${table.name} }o--${type?.startsWith('array') ? 'o{' : required ? '||' : 'o|'} ${parent} : ${column}`;
    }),
  );
  return ['```mermaid', 'erDiagram', ...entities, ...relations, '```'].join('\n');
}

function sourceRow({ name, description = '', columns }: SourceDefinition): string[] {
  const where = (test: (column: SourceDefinition['columns'][string]) => unknown): string =>
    code(Object.entries(columns).flatMap(([column, definition]) => (test(definition) ? [column] : [])));
  const aliases = Object.entries(columns).flatMap(([column, { aliases: others }]) =>
    others ? [`\`${column}\`: ${code(others)}`] : [],
  );
  return [
    code([name]),
    description,
    where((column) => !column.mayBeAbsent),
    where((column) => column.mayBeAbsent),
    aliases.join('; '),
  ];
}

function tableSection(table: TableDefinition): string {
  const partitions = table.partitionBy ? ` Partitioned by ${code(table.partitionBy)}.` : '';
  const checks = table.checks
    ? `\n\nIts own checks: ${declaredChecks(table)
        .map((check) => check.name)
        .join('; ')}.`
    : '';
  const rows = columnsOf(table).map(([name, { type, description = '', references }]) => [
    code([name]),
    code([type]),
    description,
    code(references ? [references] : []),
  ]);
  return `### \`${table.name}\`\n\n${table.description}. Grain: ${code(table.grain)}.${partitions}\n\n${markdownTable(['Column', 'Type', 'Meaning', 'References'], rows)}${checks}`;
}

function viewSection({ name, description, columns }: ViewDefinition): string {
  const rows = Object.entries(columns).map(([column, { type }]) => [code([column]), code([type])]);
  return `## The view \`${name}\`\n\n${description}.\n\n${markdownTable(['Column', 'Type'], rows)}`;
}

export function pagePath({ name }: ModelDefinition): string {
  return path.join(__dirname, '../docs/models', `${name}.md`);
}

/** The page as it should be: its written part, then the generated one. */
export function modelPage(model: ModelDefinition): string {
  const tables = publishedTables(model);
  return withGeneratedPart(readFileSync(pagePath(model), 'utf8'), [
    '## Diagram',
    diagram(tables),
    '## Sources',
    markdownTable(
      ['Source', 'Holds', 'Needs the columns', 'Also reads, if present', 'Other names'],
      model.sources.map(sourceRow),
    ),
    '## Tables',
    ...tables.map(tableSection),
    ...(model.views ?? []).map(viewSection),
    '## Questions',
    markdownTable(
      ['Name', 'Question'],
      (model.questions ?? []).map(({ name, title }) => [code([name]), title]),
    ),
  ]);
}

export function main(): void {
  for (const model of builtInModels) writeFileSync(pagePath(model), modelPage(model));
  for (const name of Object.keys(REFERENCE_PAGES)) writeFileSync(referencePath(name), referencePage(name));
}
