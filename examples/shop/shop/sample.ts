import type { SampleOptions } from 'refinery';

/** Invented rows for `refinery sample`. Delete this once `trusted` points at your own data. */
export function sample({ size, seed }: SampleOptions): Record<string, string> {
  const draw = (limit: number, trait: string): string => `(hash(n || ' ${trait} ${seed}') % ${limit})::int`;
  return {
    clientes: `
      select n::int as id_cliente, 'Cliente ' || n as nome, ['Recife', 'São Paulo', 'Belém'][1 + ${draw(3, 'city')}] as cidade
      from range(1, 51) as numbers(n)`,
    produtos: `
      select 'P-' || n as sku, 'Produto ' || n as nome, ['Livros', 'Jogos', 'Música', null][1 + n % 4] as categoria
      from range(20) as numbers(n)`,
    pedidos: `
      select
        1 + n // 2 as id_pedido,
        (1 + n % 2)::int as linha,
        date '2024-01-01' + (n // 2 * 7 % 700)::int as data,
        nullif(n // 2 % 51, 0)::int as id_cliente,
        'P-' || ${draw(20, 'product')} as sku,
        1 + ${draw(4, 'quantity')} as quantidade,
        (5 + ${draw(9000, 'price')} / 100)::decimal(10, 2) as preco
      from range(${size * 2}) as numbers(n)`,
  };
}
