import { defineTable } from 'refinery';

export const dimCliente = defineTable({
  name: 'dim_cliente',
  kind: 'dimension',
  description: 'A customer',
  grain: ['id_cliente'],
  surrogateKey: 'sk_cliente',
  unknownMember: { nome: 'Desconhecido' },
  columns: {
    sk_cliente: { type: 'int' },
    id_cliente: { type: 'int', required: true },
    nome: { type: 'string' },
    cidade: { type: 'string' },
  },
  sql: ({ source }) => `select id_cliente, nome, cidade from ${source('clientes')}`,
});
