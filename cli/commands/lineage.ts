import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import { type Direction, type Trace, traceColumn } from '../../operations/trace-column';
import type { ColumnPlace } from '../../tables/lineage/trace';
import { addCommand } from '../options';
import { textTable } from '../output/tables';
import { print, printJson } from '../output/terminal';

interface Options {
  readonly downstream?: boolean;
  readonly json?: boolean;
}

function asJson({ start, reached, unknown }: Trace, direction: Direction): object {
  const placeOf = ({ model, from, name, column }: ColumnPlace): object => ({
    ...(model !== start.model && { model }),
    [from]: name,
    column,
  });
  const reachedIn = (from: ColumnPlace['from']): object[] =>
    reached.filter((each) => each.from === from).map((each) => ({ ...placeOf(each), kind: each.kind }));
  return {
    model: start.model,
    ...placeOf(start),
    direction,
    sources: reachedIn('source'),
    tables: reachedIn('table'),
    unknown: unknown.map((each) => ({ ...placeOf(each), reason: each.reason })),
  };
}

function asText({ start, reached, unknown }: Trace, direction: Direction): string {
  const nameOf = ({ model, name, column }: ColumnPlace): string =>
    `${model === start.model ? '' : `${model}: `}${name}.${column}`;
  const tables = (['source', 'table'] as const).flatMap((from) => {
    const rows = (['direct', 'indirect'] as const).flatMap((kind) =>
      reached.filter((each) => each.from === from && each.kind === kind).map((each) => [nameOf(each), kind]),
    );
    return rows.length > 0 ? textTable({ columns: [`${from} column`, 'kind'], rows }) : [];
  });
  const verb = direction === 'upstream' ? 'comes from' : 'goes into';
  const doubts = unknown.map((each) => `The lineage of ${nameOf(each)} is not certain: ${each.reason}`);
  return [
    `The ${start.from} column ${nameOf(start)} ${verb}${tables.length > 0 ? ':' : ' no other column.'}`,
    ...tables,
    ...(doubts.length > 0 ? [doubts.join('\n')] : []),
  ].join('\n\n');
}

export function addLineage(program: Command): void {
  addCommand(program, 'lineage <model> <table.column>', 'show where a column comes from, or what it goes into', [
    'lineage horror dim_filme.titulo_principal',
    'lineage horror movies_dataset.nota_media --downstream',
  ])
    .option('--downstream', "show what the column goes into; it may be a source's")
    .option('--json', 'print JSON')
    .action(async (name: string, column: string, { downstream, json }: Options) => {
      const direction = downstream ? 'downstream' : 'upstream';
      const trace = await traceColumn(await loadProject(), name, column, direction);
      return json ? printJson(asJson(trace, direction)) : print(asText(trace, direction));
    });
}
