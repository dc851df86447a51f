// The SQL that matches the rows of `_before` with those of `_after`.
import type { DataType } from '../modeling/column-types';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Step } from '../modeling/job';
import { comparableForm, holdsFloating, isCloseSql, isFloating, isSameSql, type Pair } from './same-values';

/** A column that both versions of a table have. */
export interface SharedColumn {
  readonly name: string;
  readonly types: Pair<DataType>;
}

/** Inside this SQL a column goes by its place, so that no name of the user's can meet one of ours. */
interface Placed extends SharedColumn {
  readonly id: string;
}

const placed = (columns: readonly SharedColumn[]): Placed[] =>
  columns.map((column, index) => ({ ...column, id: `c${index}` }));
const valuesOf = ({ id }: Placed): Pair<string> => [`was.${id}`, `now.${id}`];

/** The rows of one side that the other lacks, numbered among those that differ only in floating-point columns. */
function unmatchedRows(columns: readonly Placed[], side: 0 | 1, fn: Dialect): string {
  const formOf = ({ id, types }: Placed, of: 0 | 1 = side): string => comparableForm(id, types, of, fn);
  const copies = (of: 0 | 1): string =>
    `(select *, row_number() over (partition by ${columns.map((column) => formOf(column, of)).join(', ')}) as nth from _rows${of})`;
  const isCopy = [...columns.map((column) => isSameSql(valuesOf(column), column.types, fn)), 'was.nth = now.nth'];
  const sides = [`${copies(0)} as was`, `${copies(1)} as now`];
  const floating = columns.filter(({ types }) => types.some(holdsFloating));
  const exact = columns.filter((column) => !floating.includes(column)).map((column) => formOf(column));
  // Rounded values come first, so that noise in one column does not decide the order in place of the next.
  const rounded = floating.filter(({ types }) => types.some(isFloating)).map(({ id }) => fn.tryCast(id, 'float'));
  const order = ['present', ...rounded, ...floating.map(({ id }) => id)];
  return `
    select *, row_number() over (partition by ${['present', ...exact].join(', ')} order by ${order.join(', ')}) as place
    from (select * from ${sides[side]} anti join ${sides[1 - side]} on (${isCopy.join(') and (')}))`;
}

/**
 * Steps that offer `_differing`: for each row that is not the same, its `change`, and whether each column `differs`.
 * A row is `noise` if only floating-point noise parts it from its match. With no key, rows are compared as multisets.
 */
export function differingRows(shared: readonly SharedColumn[], key: readonly string[], fn: Dialect): Step[] {
  const columns = placed(shared);
  const items = columns.map(({ name, id }) => `${fn.identifier(name)} as ${id}`).join(', ');
  const same = (column: Placed): string => `(${isSameSql(valuesOf(column), column.types, fn)})`;
  const close = (column: Placed): string => isCloseSql(valuesOf(column), column.types, fn);
  const hasKey = key.length > 0;
  const matches = hasKey
    ? columns.filter(({ name }) => key.includes(name)).map(same)
    : ['was.place = now.place', ...columns.filter(({ types }) => !types.some(holdsFloating)).map(same)];
  const [was, now] = ([0, 1] as const).map((side) =>
    hasKey ? `_rows${side}` : `(${unmatchedRows(columns, side, fn)})`,
  );
  const pairs = `
    select
      case when was.present is null then 'added' when now.present is null then 'removed'
        when ${columns.map(close).join(' and ')} then 'noise' else 'changed' end as change,
      ${columns.map((column) => `was.${column.id} as was_${column.id}, now.${column.id} as now_${column.id}, not ${close(column)} as differs_${column.id}`).join(', ')}
    from ${was} as was full join ${now} as now on ${matches.join(' and ')}
    where was.present is null or now.present is null or not (${columns.map(same).join(' and ')})`;
  // With no key, nothing says that two rows are one: a pair that really differs is a row removed and a row added.
  const parted = `select * replace (unnest(if(change = 'changed', ['removed', 'added'], [change])) as change) from (${pairs})`;
  return [
    { kind: 'view', name: '_rows0', sql: `select ${items}, true as present from _before` },
    { kind: 'view', name: '_rows1', sql: `select ${items}, true as present from _after` },
    { kind: 'view', name: '_differing', sql: hasKey ? pairs : parted },
  ];
}

/** A row for each kind of change: its name, its count of rows, and how many of them differ in each column. */
export function countsSql(shared: readonly SharedColumn[]): string {
  const byColumn = placed(shared).map(({ id }) => `count(*) filter (where differs_${id})`);
  return `select change, count(*), ${byColumn.join(', ')} from _differing group by change`;
}

/** Some rows that differ: how, their `shown` columns, and for a changed row each column's two values. */
export function sampleSql(
  shared: readonly SharedColumn[],
  shown: readonly string[],
  rows: number,
  fn: Dialect,
): string {
  const columns = placed(shared);
  const text = (value: string): string => `coalesce(${fn.cast(value, 'string')}, 'null')`;
  const notes = columns.map(
    ({ name, id }) =>
      `case when differs_${id} then ${fn.literal(`${name}: `)} || ${text(`was_${id}`)} || ' -> ' || ${text(`now_${id}`)} end`,
  );
  const named = shown.flatMap((name) => columns.filter((column) => column.name === name));
  const cells = named.map(({ id, types }) => {
    const isRetyped = JSON.stringify(types[0]) !== JSON.stringify(types[1]);
    const [was, now] = [`was_${id}`, `now_${id}`].map((value) => (isRetyped ? fn.cast(value, 'string') : value));
    return `if(change = 'removed', ${was}, ${now})`;
  });
  return `
    select change, ${cells.join(', ')}, case when change = 'changed' then concat_ws('; ', ${notes.join(', ')}) end
    from _differing where change <> 'noise' order by all limit ${rows}`;
}
