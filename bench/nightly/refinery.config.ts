import { defineConfig, defineModel, defineSource, defineTable } from 'refinery';

const clientes = defineSource({
  name: 'clientes',
  key: ['id_cliente'],
  arrives: { changes: { order: ['desde'] } },
  columns: { id_cliente: { type: 'int' }, regiao: { type: 'string' }, desde: { type: 'timestamp' } },
});

const vendas = defineSource({
  name: 'vendas',
  key: ['id'],
  columns: {
    id: { type: 'bigint', required: true },
    dia: { type: 'date', required: true },
    id_cliente: { type: 'int' },
    produto: { type: 'string' },
    valor: { type: 'decimal(10,2)', required: true },
  },
});

const dimCliente = defineTable({
  name: 'dim_cliente',
  kind: 'dimension',
  grain: ['id_cliente', 'valid_from'],
  surrogateKey: 'sk_cliente',
  columns: {
    sk_cliente: { type: 'int' },
    id_cliente: { type: 'int' },
    regiao: { type: 'string' },
    valid_from: { type: 'timestamp' },
    valid_to: { type: 'timestamp' },
  },
  sql: ({ versions }) => `select id_cliente, regiao, valid_from, valid_to from ${versions('clientes', ['regiao'])}`,
});

const fatoVenda = defineTable({
  name: 'fato_venda',
  kind: 'fact',
  grain: ['id'],
  partitionBy: ['dia'],
  incremental: true,
  columns: {
    id: { type: 'bigint', required: true },
    sk_cliente: { type: 'int', required: true, references: 'dim_cliente.sk_cliente' },
    regiao: { type: 'string' },
    produto: { type: 'string' },
    valor: { type: 'decimal(10,2)' },
    dia: { type: 'date' },
  },
  sql: ({ source, table, validAt }) => `
    select id, sk_cliente, regiao, produto, valor, dia
    from ${source('vendas')} as vendas
    left join ${table('dim_cliente')} as dim on dim.id_cliente = vendas.id_cliente and ${validAt('dim', 'dia')}`,
  checks: [
    {
      name: 'no sale is lost',
      actual: ({ table }) => `select sum(valor) from ${table('fato_venda')}`,
      expected: ({ source }) => `select sum(valor) from ${source('vendas')}`,
    },
  ],
});

export default defineConfig({
  models: [defineModel({ name: 'nightly', sources: [clientes, vendas], tables: [dimCliente, fatoVenda] })],
});
