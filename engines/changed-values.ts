// Counts the values that declared types change, for tables and for sources' computed columns alike.
import { counted } from '../common/format';
import { type Notice, notice } from '../common/notices';
import { type ColumnType, type DataType, parseType } from '../modeling/column-types';
import type { Dialect } from '../modeling/dialects/dialect';
import type { ResultSet, Step } from '../modeling/job';
import { isMarked, type Marks } from '../modeling/marks';
import { valueChange } from '../modeling/sql/value-changes';

const EXAMPLE_LENGTH = 200;

/** A column whose declared type may change a value. */
export interface WatchedColumn {
  readonly name: string;
  readonly type: ColumnType;
  /** An expression that describes the change in a row, or is null. */
  readonly change: string;
  /** No message may quote its values. */
  readonly isMarked: boolean;
}

/** Leaves out the columns whose type in the SQL is the declared one, or widens to it safely. */
export function columnsToWatch(
  declared: Readonly<Record<string, Marks & { readonly type: ColumnType }>>,
  bound: ReadonlyMap<string, DataType>,
  fn: Dialect,
): WatchedColumn[] {
  return Object.entries(declared).flatMap(([name, column]) => {
    const { type } = column;
    const from = bound.get(name.toLowerCase());
    const change = from && valueChange(fn.identifier(name), from, parseType(type), fn);
    return change === undefined ? [] : [{ name, type, change, isMarked: isMarked(column) }];
  });
}

/** A query with a count and an example for each column, or no step if there is no column. `rows` are not yet cast. */
export function changeCountSteps(columns: readonly WatchedColumn[], rows: string): Step[] {
  if (columns.length === 0) return [];
  const changes = columns.map(({ change }, index) => `${change} as _change_${index}`);
  const totals = columns.map((_, index) => `count(_change_${index}), min(_change_${index})`);
  const sql = `select ${totals.join(', ')} from (select ${changes.join(', ')} from (${rows}\n) as model_rows) as changes`;
  return [{ kind: 'query', sql }];
}

/** One notice for each column that changed. `results` are those of `changeCountSteps`, one for each batch of rows. */
export function changeNotices(
  owner: { readonly table: string } | { readonly source: string },
  columns: readonly WatchedColumn[],
  results: readonly ResultSet[],
): Notice[] {
  const title = 'table' in owner ? `Table ${owner.table}` : `Source ${owner.source}`;
  const batches = results.flatMap(({ rows }) => rows);
  return columns.flatMap(({ name, type, isMarked: isHidden }, index) => {
    const count = batches.reduce((sum, totals) => sum + Number(totals[2 * index]), 0);
    const example = batches.map((totals) => totals[2 * index + 1]).find((cell) => typeof cell === 'string');
    if (example === undefined) return [];
    const shown = example.length > EXAMPLE_LENGTH ? `${example.slice(0, EXAMPLE_LENGTH)}…` : example;
    const message = `${title}: the type ${type} of column "${name}" changed a value in ${counted(count, 'row')}.${isHidden ? '' : ` For example, ${shown}.`} Declare a type that holds the values, or cast them in the SQL if you mean the change.`;
    return [notice('value-changed', message, { ...owner, column: name })];
  });
}
