import { defineSource } from 'refinery';

export const clientes = defineSource({
  name: 'clientes',
  description: 'Customers',
  key: ['id_cliente'],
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
  description: 'Orders, a row per line',
  key: ['id_pedido'],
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
