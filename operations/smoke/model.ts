import type { ColumnType } from '../../modeling/column-types';
import { defineTable, type ModelDefinition } from '../../modeling';

export interface Sale {
  readonly id: number;
  readonly day: string;
  readonly store: number;
  readonly city: string | null;
}

export interface SmokeTable {
  readonly name: string;
  readonly column: Exclude<keyof Sale, 'id'>;
  readonly type: ColumnType;
}

export const TABLES: readonly SmokeTable[] = [
  { name: 'by_date', column: 'day', type: 'date' },
  { name: 'by_int', column: 'store', type: 'int' },
  { name: 'by_text', column: 'city', type: 'string' },
];

export const SOURCE = 'sales';
export const VIEW = 'joined';

export const smokeModel: ModelDefinition = {
  name: 'smoke',
  description: 'A few invented sales, partitioned in three ways',
  sources: [
    {
      name: SOURCE,
      // Every night overwrites the one file with other rows, on purpose.
      notices: { 'rows-replaced': 'info' },
      columns: { id: { type: 'int' }, ...Object.fromEntries(TABLES.map(({ column, type }) => [column, { type }])) },
    },
  ],
  tables: TABLES.map(({ name, column, type }) =>
    defineTable<string>({
      name,
      kind: 'fact',
      columns: { id: { type: 'int' }, [column]: { type } },
      grain: ['id'],
      partitionBy: [column],
      sql: ({ source }) => `select id, ${column} from ${source(SOURCE)}`,
    }),
  ),
  views: [
    {
      name: VIEW,
      columns: { id: { type: 'int' }, day: { type: 'date' }, city: { type: 'string' } },
      sql: ({ table }) =>
        `select days.id, days.day, cities.city from ${table('by_date')} as days inner join ${table('by_text')} as cities on cities.id = days.id`,
    },
  ],
};

/** Each night has its own ids and row count, and gains and loses a partition, so that no stale answer can pass. */
export function salesOf(night: number, isAccented = false): Sale[] {
  return Array.from({ length: 5 + night }, (_, index) => {
    const place = night + (index % 3);
    return {
      id: 100 * night + index,
      day: `2026-01-0${place}`,
      store: 7 + place,
      city: isAccented ? (['São Paulo', 'Recife'][index % 3] ?? null) : `city-${place}`,
    };
  });
}
