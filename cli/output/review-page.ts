// What a preview or a diff has to say, and its two forms: text for a terminal, and Markdown for a pull request.
import { formatCell, withScales } from '../../modeling/cells';
import type { Cell, ResultSet } from '../../modeling/job';
import { textTable } from './tables';
import { printable } from './terminal';

/** Our own words as they are, and the user's wrapped, so that Markdown can keep them from being markup. */
export type Line = readonly (string | { readonly text: string })[];

export type Block =
  | { readonly title: Line }
  | { readonly heading: Line }
  | { readonly line: Line }
  | { readonly list: readonly string[] }
  /** With `hasOwnHeader`, the names of its columns are our words. */
  | { readonly table: ResultSet; readonly hasOwnHeader?: boolean };

const plainLine = (line: Line): string =>
  printable(line.map((part) => (typeof part === 'string' ? part : part.text)).join(''));

export function asText(blocks: readonly Block[]): string {
  const textOf = (block: Block): string => {
    if ('table' in block) return textTable(block.table);
    if ('list' in block) return block.list.map((item) => `- ${printable(item)}`).join('\n');
    return plainLine('title' in block ? block.title : 'heading' in block ? block.heading : block.line);
  };
  return blocks.map(textOf).join('\n\n');
}

function codeSpan(text: string): string {
  const longestRun = (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
  const fence = '`'.repeat(longestRun + 1);
  const padding = /^[` ]|[` ]$/.test(text) && /[^ ]/.test(text) ? ' ' : '';
  return text && `${fence}${padding}${text}${padding}${fence}`;
}

/**
 * Escapes do not stop GitHub from linking an address or calling an @name, but code does. A pipe stands between two
 * spans, since parsers disagree on how to escape it inside one.
 */
function literal(text: string): string {
  if (/^-?\d[\d,]*(\.\d+)?$/.test(text)) return text;
  const oneLine = printable(text.replace(/\r\n|[\r\n\u2028\u2029]/g, '↵'));
  return oneLine.split('|').map(codeSpan).join('\\|');
}

const markedLine = (line: Line): string =>
  line.map((part) => (typeof part === 'string' ? part : literal(part.text))).join('');

function markdownTable(table: ResultSet, hasOwnHeader = false): string {
  const { columns, rows } = withScales(table);
  const cellOf = (cell: Cell): string => literal(formatCell(cell));
  const isNumeric = (index: number): boolean => rows.every((row) => /^[-\d,.]*$/.test(formatCell(row[index])));
  const lines = [
    hasOwnHeader ? columns : columns.map(literal),
    columns.map((_, index) => (isNumeric(index) ? '--:' : '---')),
    ...rows.map((row) => row.map(cellOf)),
  ];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function asMarkdown(blocks: readonly Block[]): string {
  const markdownOf = (block: Block): string => {
    if ('table' in block) return markdownTable(block.table, block.hasOwnHeader);
    if ('list' in block) return block.list.map((item) => `- ${literal(item)}`).join('\n');
    if ('title' in block) return `## ${markedLine(block.title)}`;
    return 'heading' in block ? `### ${markedLine(block.heading)}` : markedLine(block.line);
  };
  return blocks.map(markdownOf).join('\n\n');
}
