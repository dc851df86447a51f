import type { DuckDBResultReader } from '@duckdb/node-api';
import { type Cell, exactNumber, type ResultSet } from '../../modeling/job';

/** The shortest decimal that is the same 32-bit float: 6.9, not 6.900000095367432. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}

let api: Promise<typeof import('@duckdb/node-api')> | undefined;

export async function toResultSet(reader: DuckDBResultReader): Promise<ResultSet> {
  const { DuckDBTypeId, JsonDuckDBValueConverter } = await (api ??= import('@duckdb/node-api'));
  const rows = reader.convertRows<Cell>((value, type, converter): Cell => {
    if (value === null) return null;
    if (typeof value === 'bigint' || type.typeId === DuckDBTypeId.DECIMAL) return exactNumber(String(value));
    if (type.typeId === DuckDBTypeId.FLOAT && Number.isFinite(value)) return shortestFloat(Number(value));
    return JsonDuckDBValueConverter(value, type, converter);
  });
  const scales = reader.columnTypes().map((type) => (type.typeId === DuckDBTypeId.DECIMAL ? type.scale : null));
  return { columns: reader.deduplicatedColumnNames(), rows, ...(scales.some(Boolean) && { scales }) };
}
