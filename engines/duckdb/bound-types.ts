// The types that DuckDB gives a query's columns, also those that no column can be declared as.
import { type DataType, type Field, parseType } from '../../modeling/column-types';
import type { Step } from '../../modeling/job';
import type { Engine } from '../engine';
import { columnTypeOf } from './types';

/** Splits at the commas that stand outside all brackets and quotes. */
function splitList(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"]*"|'[^']*'|./gs)) {
    depth += Number(token === '(') - Number(token === ')');
    parts.push(token === ',' && depth === 0 ? '' : `${parts.pop()}${token}`);
  }
  return parts.map((part) => part.trim());
}

/** The fields of `row(1, 2)` have an empty name. */
function parseField(text: string): Field {
  const [, quoted, plain, type = text] = /^(?:"((?:[^"]|"")*)"|([^\s"(]+)) (?!WITH TIME ZONE)(.+)$/s.exec(text) ?? [];
  return { name: quoted?.replaceAll('""', '"') ?? plain ?? '', type: parseBoundType(type) };
}

function parseBoundType(text: string): DataType {
  const [, element] = /^(.*)\[\d*\]$/s.exec(text) ?? [];
  if (element !== undefined) return { kind: 'array', element: parseBoundType(element) };
  const [, kind, body = ''] = /^(STRUCT|MAP)\((.*)\)$/s.exec(text) ?? [];
  if (kind === 'STRUCT') return { kind: 'struct', fields: splitList(body).map(parseField) };
  if (kind === 'MAP') {
    const [key = '', value = ''] = splitList(body);
    return { kind: 'map', key: parseBoundType(key), value: parseBoundType(value) };
  }
  if (text === 'TIMESTAMP_NS') return { kind: 'timestamp', hasNanos: true };
  const scalar = columnTypeOf(text);
  return scalar ? parseType(scalar) : { kind: 'other' };
}

/** The type of each column, by its name in lower case. No row is read. */
export async function boundTypes(duckdb: Engine, inputs: readonly Step[], sql: string): Promise<Map<string, DataType>> {
  const [described] = await duckdb.run([...inputs, { kind: 'query', sql: `describe ${sql}` }]);
  const rows = described?.rows ?? [];
  return new Map(rows.map(([name, type]) => [(name as string).toLowerCase(), parseBoundType(type as string)]));
}
