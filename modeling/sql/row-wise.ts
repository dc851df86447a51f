import type { Dialect } from '../dialects/dialect';
import { tokensOf } from './tokens';

const BEYOND_ONE_ROW =
  /^(?:select|table|summarize|join|group|having|over|distinct|union|except|intersect|limit|offset|qualify|order|using|tablesample|pivot|unpivot|lateral|filter)$/;

/** A select of one relation, in which no row can depend on another. */
export interface RowWise {
  readonly relation: string;
  /** The text of the select list, and all that follows the relation's name. */
  readonly items: string;
  readonly rest: string;
  /** The list is one sum or count. The totals of a table's files then add up to the table's. */
  readonly isTotal: boolean;
  /** The list is nothing but columns. */
  readonly isPlain: boolean;
}

/** Undefined for anything but `select ... from <relation> [where ...]`. Pass the dialect, unless it is DuckDB's. */
export function asRowWise(sql: string, fn?: Dialect): RowWise | undefined {
  const [select, ...tokens] = tokensOf(sql, fn);
  const from = tokens.findIndex(({ word, depth }) => word === 'from' && depth === 0);
  const list = tokens.slice(0, from);
  const relation = tokens[from + 1];
  const after = tokens.slice(from + 2);
  const isSimple =
    select?.word === 'select' &&
    !tokens.some(({ word }, index) => BEYOND_ONE_ROW.test(word) || (word === 'from' && index !== from));
  if (!isSimple || from < 1 || !relation || (after[0] && after[0].word !== 'where')) return undefined;
  const outside = list.filter(({ depth }) => depth === 0).map(({ word }) => word);
  return {
    relation: relation.word.replace(/["`]/g, ''),
    items: sql.slice(list[0]?.at, tokens[from]?.at),
    rest: sql.slice(relation.at + relation.text.length),
    isTotal: /^(?:sum|count)$/.test(outside.join(' ')) && list[1]?.text === '(',
    isPlain: outside.length === list.length,
  };
}
