import { defineConfig, defineModel, defineSource, defineTable, type ModelInput } from 'refinery';

const VALUES = Array.from({ length: 18 }, (_, index) => `value_${index}`);

const sales = defineSource({
  name: 'sales',
  columns: { id: { type: 'int', required: true }, day: { type: 'date', required: true }, amount: { type: 'int' } },
});

/** Tables of 20 columns. One in ten is a dimension, and the nine after it point at it. */
function manyTables(count: number): ModelInput {
  const tables = Array.from({ length: count }, (_, index) => {
    const dimension = index - (index % 10);
    return defineTable({
      name: `table_${index}`,
      kind: index === dimension ? 'dimension' : 'fact',
      grain: ['id'],
      columns: {
        id: { type: 'int', required: true },
        parent: { type: 'int', ...(index !== dimension && { references: `table_${dimension}.id` }) },
        ...Object.fromEntries(VALUES.map((name) => [name, { type: 'int' } as const])),
      },
      sql: ({ source }) =>
        `select id, id as parent, ${VALUES.map((name) => `amount as ${name}`).join(', ')} from ${source('sales')}`,
    });
  });
  return defineModel({ name: `tables-${count}`, sources: [sales], tables });
}

const daily = defineModel({
  name: 'daily',
  sources: [sales],
  tables: [
    defineTable({
      name: 'fact',
      kind: 'fact',
      grain: ['day', 'id'],
      partitionBy: ['day'],
      incremental: true,
      columns: sales.columns,
      sql: ({ source }) => `select id, day, amount from ${source('sales')}`,
    }),
  ],
  sanity: [{ name: 'all amounts', sql: 'select sum(amount) from fact' }],
});

const tableCount = process.env['BENCH_TABLES'];

export default defineConfig({ models: [tableCount === undefined ? daily : manyTables(Number(tableCount))] });
