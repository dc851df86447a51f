import type { ColumnRecord } from '../../lake/releases/manifest';
import { PARSED } from '../files/file-group';
import type { ColumnSql, SourceSql } from './source-sql';

/** The columns of the files under `_rejects/`. */
export const REJECT_COLUMNS: readonly ColumnRecord[] = [
  { name: 'file', type: 'string' },
  { name: 'line', type: 'bigint' },
  { name: 'action', type: 'string' },
  { name: 'column', type: 'string' },
  { name: 'value', type: 'string' },
  { name: 'reason', type: 'string' },
  { name: 'row', type: 'string' },
];

/** Whether a column's value costs its row, or is set to null. Undefined where neither can happen. */
function faultCondition({ definition, value, isBad }: ColumnSql): string | undefined {
  return definition.required ? `${value} is null` : isBad;
}

function expectation({ definition: { type, min, prefix } }: ColumnSql): string {
  return `not a valid ${type}${min === undefined ? '' : ` of at least ${min}`}${prefix === undefined ? '' : `, with or without "${prefix}"`}`;
}

/** A row for each rejected row, with its first fault, and one for each bad value in `faultyColumns`. */
export function rejectsSql(sql: SourceSql, faultyColumns: readonly string[]): string {
  const { fn } = sql;
  const names = REJECT_COLUMNS.map(({ name }) => fn.identifier(name));
  const selects = sql.groupSql().flatMap((group) => {
    const row = fn.toJson(fn.struct(Object.fromEntries(group.columns.map(({ name, shown }) => [name, shown]))));
    const select = (action: string, column: string, value: string, reason: string, condition: string): string => {
      const cells = [group.location(), group.line, fn.literal(action), column, value, reason, row];
      return `select ${cells.map((cell, index) => `${cell} as ${names[index]}`).join(', ')} from ${group.from} where ${condition}`;
    };
    const none = fn.cast('null', 'string');
    const text = group.fault === PARSED.fault ? PARSED.text : none;
    const found = [select('rejected', none, text, group.fault, `${group.fault} is not null`)];
    const passedSoFar = [`${group.fault} is null`];
    const faulty = group.columns.filter(({ name }) => faultyColumns.includes(name));
    for (const column of [
      ...faulty.filter((each) => each.definition.required),
      ...faulty.filter((each) => !each.definition.required),
    ]) {
      const condition = faultCondition(column);
      if (condition === undefined) continue;
      const { required } = column.definition;
      const reason = `case when ${column.isBad ?? 'false'} then ${fn.literal(expectation(column))} else 'required, and empty' end`;
      found.push(
        select(
          required ? 'rejected' : 'set to null',
          fn.literal(column.name),
          column.shown,
          reason,
          [...passedSoFar, condition].join(' and '),
        ),
      );
      if (required) passedSoFar.push(`${column.value} is not null`);
    }
    return found;
  });
  return selects.join(' union all ');
}
