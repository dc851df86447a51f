import { defineTable } from 'refinery';

export const fatoVenda = defineTable({
  name: 'fato_venda',
  kind: 'fact',
  description: 'A line of an order',
  grain: ['id_pedido', 'linha'],
  partitionBy: ['data'],
  incremental: true,
  columns: {
    id_pedido: { type: 'bigint', required: true },
    linha: { type: 'int', required: true },
    sk_cliente: { type: 'int', required: true, references: 'dim_cliente.sk_cliente' },
    sk_produto: { type: 'int', required: true, references: 'dim_produto.sk_produto' },
    data: { type: 'date', required: true },
    dia_semana: { type: 'int', description: '1 on Sunday' },
    quantidade: { type: 'int', required: true },
    valor: { type: 'decimal(14,2)', required: true },
    ano: { type: 'int', required: true },
  },
  sql: ({ source, table, validAt, fn }) => `
    select
      id_pedido,
      linha,
      coalesce(dim_cliente.sk_cliente, 0) as sk_cliente,
      dim_produto.sk_produto,
      data,
      ${fn.dayOfWeek('data')} as dia_semana,
      quantidade,
      quantidade * preco as valor,
      year(data) as ano
    from ${source('pedidos')} as pedidos
    left join ${table('dim_cliente')}
      on dim_cliente.id_cliente = pedidos.id_cliente and ${validAt('dim_cliente', 'data')}
    left join ${table('dim_produto')} on dim_produto.sku = pedidos.sku`,
  checks: [
    {
      name: "total sales equal the orders'",
      actual: ({ table }) => `select sum(valor) from ${table('fato_venda')}`,
      expected: ({ source }) => `select sum(quantidade * preco) from ${source('pedidos')}`,
    },
    {
      name: 'no sale is negative',
      failingRows: ({ table }) => `select * from ${table('fato_venda')} where valor < 0`,
    },
  ],
});
