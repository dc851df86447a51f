import { defineTable } from 'refinery';

export const dimCliente = defineTable({
  name: 'dim_cliente',
  kind: 'dimension',
  description: 'A customer, for as long as they lived in one city',
  grain: ['id_cliente', 'valid_from'],
  surrogateKey: 'sk_cliente',
  unknownMember: { nome: 'Desconhecido' },
  columns: {
    sk_cliente: { type: 'int' },
    id_cliente: { type: 'int', required: true },
    nome: { type: 'string' },
    cidade: { type: 'string' },
    valid_from: { type: 'timestamp', required: true },
    valid_to: { type: 'timestamp', description: 'Null for the current version' },
  },
  sql: ({ versions }) => `
    select id_cliente, nome, cidade, valid_from, valid_to
    from ${versions('clientes', ['cidade'], { reachBack: true })}`,
});
