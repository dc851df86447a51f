import { testTable } from 'refinery';
import { shop } from './shop';

test('a sale to a customer who is not on file goes to the unknown member', async () => {
  const rows = await testTable(shop, 'fato_venda', {
    sources: {
      clientes: [{ id_cliente: 7, nome: 'Cliente 7' }],
      produtos: [{ sku: 'P-1' }],
      pedidos: [
        { id_pedido: 1, linha: 1, data: '2025-03-02', id_cliente: 7, sku: 'P-1', quantidade: 3, preco: 19.9 },
        { id_pedido: 2, linha: 1, data: '2025-03-03', id_cliente: 99, sku: 'P-1', quantidade: 1, preco: 5 },
      ],
    },
  });

  expect(rows).toMatchObject([
    { id_pedido: 1, sk_cliente: 1, dia_semana: 1, valor: 59.7 },
    { id_pedido: 2, sk_cliente: 0, dia_semana: 2, valor: 5 },
  ]);
});
