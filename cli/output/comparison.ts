// What a preview and `diff` print alike.
import { type Command, Option } from 'commander';
import { counted, formatCount } from '../../common/format';
import { formatCell } from '../../modeling/cells';
import type { Cell } from '../../modeling/job';
import type { Comparison } from '../../queries/compare-releases';
import type { AnswerRows } from '../../queries/diff-answers';
import type { TableDiff } from '../../queries/diff-tables';
import { wholeNumber } from '../options';
import { asMarkdown, asText, type Block } from './review-page';
import { print } from './terminal';

const ANSWER_ROWS = 20;
const MOST_SAMPLES = 1000;

export interface ComparisonOptions {
  readonly json?: boolean;
  readonly format?: 'text' | 'markdown' | 'json';
  /** How many differing rows to show of each table. */
  readonly samples?: number;
}

export function withComparisonOptions(command: Command): Command {
  const format = new Option('--format <format>', 'how to print what differs (default: text)');
  return command
    .addOption(format.choices(['text', 'markdown', 'json']).conflicts('json'))
    .option('--samples <n>', 'show up to this many rows that differ, of each table', wholeNumber(0, MOST_SAMPLES));
}

export const wantsJson = ({ json, format }: ComparisonOptions): boolean => json === true || format === 'json';

/** Markdown is read by more people than the lake, so it holds rows only if they are asked for. */
export const mayShowRows = ({ format, samples }: ComparisonOptions): boolean =>
  samples === undefined ? format !== 'markdown' : samples > 0;

export function printPage(blocks: readonly Block[], { format }: ComparisonOptions): void {
  print(format === 'markdown' ? asMarkdown(blocks) : asText(blocks));
}

export function shownNumber(cell: Cell): string {
  const isFraction = typeof cell === 'number' && !Number.isInteger(cell);
  return formatCount(formatCell(isFraction ? Number(cell.toPrecision(15)) : cell));
}

/** A table under our own header, or nothing if it has no rows. */
export function tableBlocks(columns: readonly string[], rows: readonly Cell[][]): Block[] {
  return rows.length > 0 ? [{ table: { columns, rows }, hasOwnHeader: true }] : [];
}

export function section(heading: string, blocks: readonly Block[]): Block[] {
  return blocks.length > 0 ? [{ heading: [heading] }, ...blocks] : [];
}

export const listBlocks = (list: readonly string[]): Block[] => (list.length > 0 ? [{ list }] : []);

function answerBlocks(when: string, answer: AnswerRows): Block[] {
  if ('error' in answer) return [{ line: [`${when}, it has no answer: `, { text: answer.error }] }];
  const { rows } = answer;
  if (rows.length === 0) return [];
  const cut = rows.length > ANSWER_ROWS ? `, of which these are the first ${ANSWER_ROWS}` : '';
  return [
    { line: [`${when}, ${counted(rows.length, 'row')} that the other answer lacks${cut}:`] },
    { table: { ...answer, rows: rows.slice(0, ANSWER_ROWS) } },
  ];
}

export function comparisonBlocks(
  { tables, views = {}, figures, answers }: Comparison<TableDiff & { readonly newKeys?: number }>,
  options: ComparisonOptions,
): Block[] {
  const all = Object.entries(tables);
  const keyColumn = all.some(([, { newKeys }]) => newKeys !== undefined) ? ['new keys'] : [];
  const counts = all.map(([name, { rowsBefore, rows, added, removed, changed, newKeys = 0, schema }]) => [
    name,
    ...[rowsBefore, rows, added, removed, changed, ...keyColumn.map(() => newKeys)].map(shownNumber),
    schema.join('; '),
  ]);
  const byColumn = all.flatMap(([name, { changedByColumn }]) =>
    Object.entries(changedByColumn).map(([column, rows]) => [`${name}.${column}`, formatCount(rows)]),
  );
  const totals = [
    ...all.flatMap(([name, table]) =>
      Object.entries(table.totals).map(([column, pair]) => [`${name}.${column}`, pair] as const),
    ),
    ...Object.entries(figures),
  ].map(([name, { before, after }]) => [name, shownNumber(before), shownNumber(after)]);
  const noisy = all.filter(([, { noise }]) => noise > 0);
  return [
    ...tableBlocks(['table', 'rows before', 'after', 'added', 'removed', 'changed', ...keyColumn, 'schema'], counts),
    ...tableBlocks(
      ['view', 'definition'],
      Object.entries(views).map(([name, { changes }]) => [name, changes.join('; ') || 'the same']),
    ),
    ...noisy.map(([text, { noise }]): Block => ({
      line: ['Not counted as changed: ', `${counted(noise, 'row')} of `, { text }, ' with only floating-point noise.'],
    })),
    ...tableBlocks(['column', 'rows changed'], byColumn),
    ...tableBlocks(['total', 'before', 'after'], totals),
    ...Object.values(answers).flatMap(({ title, before, after }): Block[] => [
      { heading: ['Question: ', { text: title }] },
      ...answerBlocks('Before', before),
      ...answerBlocks('After', after),
    ]),
    ...[...all, ...Object.entries(views)].flatMap(([text, { sample }]): Block[] =>
      mayShowRows(options) && sample?.rows.length ? [{ heading: ['Rows of ', { text }] }, { table: sample }] : [],
    ),
  ];
}
