import { defineTable } from 'refinery';

export const dimProduto = defineTable({
  name: 'dim_produto',
  kind: 'dimension',
  description: 'A product',
  grain: ['sku'],
  surrogateKey: 'sk_produto',
  columns: {
    sk_produto: { type: 'int' },
    sku: { type: 'string', required: true },
    nome: { type: 'string' },
    categoria: { type: 'string', required: true },
  },
  sql: ({ source }) => `select sku, nome, coalesce(categoria, 'Outros') as categoria from ${source('produtos')}`,
});
