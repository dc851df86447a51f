import type { MarkBasis, Question } from '../definitions';
import { splitTokens, type Token, tokensOf } from './tokens';

const AGGREGATE = /^(?:sum|avg|min|max|count)$/;

/** The count of the rows that an item's one aggregate reads, and of the rows that it could have read. */
function countsOf(sql: string, item: readonly Token[]): [count: string, of: string] | undefined {
  const calls = item.filter(({ word }, index) => AGGREGATE.test(word) && item[index + 1]?.text === '(');
  const [call] = calls;
  if (!call || calls.length > 1 || item.some(({ word }) => /^(?:over|filter|select|distinct)$/.test(word)))
    return undefined;
  const [open, ...rest] = item.slice(item.indexOf(call) + 1);
  const close = rest.find(({ text, depth }) => text === ')' && depth === open?.depth);
  const argument = sql.slice((open?.at ?? 0) + 1, close?.at);
  return [`count(${argument})`, argument.trim() === '*' ? 'sum(count(*)) over ()' : 'count(*)'];
}

/**
 * For the charted columns that declare no basis and are one plain aggregate of the final select: the question's SQL
 * with their counts added as its last columns.
 */
export function withCountedRows({ sql, chart }: Question): { sql: string; added: Record<string, MarkBasis> } {
  const tokens = tokensOf(sql);
  const outer = tokens.filter(({ depth }) => depth === 0);
  const [select, from] = ['select', 'from'].map((keyword) => outer.find(({ word }) => word === keyword));
  const isPlain = !outer.some(({ word }) => /^(?:union|except|intersect|distinct|rollup|cube|grouping)$/.test(word));
  if (!select || !from || !isPlain) return { sql, added: {} };

  const items = splitTokens(tokens.slice(tokens.indexOf(select) + 1, tokens.indexOf(from)), ',');
  const added: Record<string, MarkBasis> = {};
  let columns = '';
  for (const [index, name] of Object.keys(chart.y).entries()) {
    const item = items.find((each) => each.at(-1)?.word.replaceAll('"', '') === name.toLowerCase());
    const counts = chart.restsOn?.[name] ? undefined : item && countsOf(sql, item);
    if (!counts) continue;
    added[name] = { count: `rests_on_${index}`, of: `out_of_${index}` };
    columns += `, ${counts[0]} as rests_on_${index}, ${counts[1]} as out_of_${index}\n`;
  }
  return { sql: sql.slice(0, from.at) + columns + sql.slice(from.at), added };
}

/** Whether the final select is ordered first by this column, ascending. `position` counts from 1. */
export function isOrderedBy(sql: string, column: string, position: number): boolean {
  const words = tokensOf(sql).flatMap(({ word, depth }) => (depth === 0 ? [word.replaceAll('"', '')] : []));
  const [by, first, direction] = words.slice(words.lastIndexOf('order') + 1);
  return by === 'by' && [column.toLowerCase(), String(position)].includes(first ?? '') && direction !== 'desc';
}
