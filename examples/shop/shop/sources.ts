import { defineSource } from 'refinery';

export const clientes = defineSource({
  name: 'clientes',
  description: 'Every customer, exported whole each night',
  key: ['id_cliente'],
  arrives: 'snapshots',
  deliveredAt: 'dt',
  // History is made from all the exports, so keep those that expire from Trusted.
  retain: true,
  columns: {
    id_cliente: { type: 'int', required: true },
    nome: { type: 'string' },
    cidade: { type: 'string' },
  },
});

export const produtos = defineSource({
  name: 'produtos',
  description: 'Products',
  key: ['sku'],
  columns: {
    sku: { type: 'string', required: true },
    nome: { type: 'string' },
    categoria: { type: 'string' },
  },
});

export const pedidos = defineSource({
  name: 'pedidos',
  description: "Each day's order lines. A line may come late, or come again with a correction",
  key: ['id_pedido', 'linha'],
  deliveredAt: 'dt',
  // With a live feed, add: freshness: { warnAfter: '2d', failAfter: '4d' },
  columns: {
    id_pedido: { type: 'bigint', required: true },
    linha: { type: 'int', required: true },
    data: { type: 'date', required: true },
    id_cliente: { type: 'int' },
    sku: { type: 'string', required: true },
    quantidade: { type: 'int', required: true, min: 1 },
    preco: { type: 'decimal(10,2)', required: true, aliases: ['preco_unitario'] },
  },
});
