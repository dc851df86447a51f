// How a source's columns bear on each other before any SQL reads them.
import { parseType } from '../../modeling/column-types';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { withInherited } from '../../modeling/inherited';
import { isMarked } from '../../modeling/marks';
import type { Changes, SourceDefinition } from '../../modeling/sources';
import { tokensOf } from '../../modeling/sql/tokens';

function changesOf({ arrives }: SourceDefinition): Changes | undefined {
  return typeof arrives === 'object' ? arrives.changes : undefined;
}

function columnsNamedIn(source: SourceDefinition, sql: string | undefined): string[] {
  const words = tokensOf(sql ?? '').flatMap(({ word }, index, tokens) =>
    tokens[index + 1]?.text === '(' ? [] : word.replace(/^"|"$/g, ''),
  );
  return Object.keys(source.columns).filter((name) => words.includes(name.toLowerCase()));
}

/** The columns that a computed column is computed from. None for a column of the files. */
export function operandsOf(source: SourceDefinition, column: string): string[] {
  const sql = source.columns[column]?.sql;
  const text = typeof sql === 'function' ? sql({ fn: duckdbDialect }) : sql;
  return columnsNamedIn(source, text).filter((name) => name !== column);
}

/** The source with `personal` on each column that is computed from a marked one. */
export function withComputedMarks(source: SourceDefinition): SourceDefinition {
  const { columns } = source;
  const heir = Object.entries(columns).find(
    ([name, column]) =>
      column.identifies === undefined &&
      column.personal === undefined &&
      operandsOf(source, name).some((operand) => isMarked(columns[operand])),
  );
  if (!heir) return source;
  const [name, column] = heir;
  return withComputedMarks({ ...source, columns: { ...columns, [name]: withInherited(column, { personal: true }) } });
}

/** The columns that decide which of a source's rows count. */
export function rowDecidersOf(source: SourceDefinition): string[] {
  const { order = [], deleted, truncated } = changesOf(source) ?? {};
  const required = Object.keys(source.columns).filter((name) => source.columns[name]?.required);
  const marks = [deleted, truncated].flatMap((sql) => columnsNamedIn(source, sql));
  return [...new Set([...(source.key ?? []), ...order, ...marks, ...required])];
}

/** The column that dates a source's versions. Without one, its deliveries or its tool's own fields do. */
export function timeColumnOf(source: SourceDefinition): string | undefined {
  const changes = changesOf(source);
  const name = changes?.time ?? changes?.order[0];
  const type = source.columns[name ?? '']?.type;
  return type !== undefined && /^(?:date|timestamp)$/.test(parseType(type).kind) ? name : undefined;
}
