import type { SampleOptions } from 'refinery';

const FIRST_NIGHTS = 4;

/** Invented rows for `refinery sample`. Delete this once `trusted` points at your own data. */
export function sample({ size, seed, addedNights = 0 }: SampleOptions): Record<string, string> {
  const draw = (limit: number, trait: string): string => `(hash(n || ' ${trait} ${seed}') % ${limit})::int`;
  const dayOf = (night: number): string => new Date(Date.UTC(2025, 0, 1 + night)).toISOString().slice(0, 10);
  const linesANight = Math.ceil(size / FIRST_NIGHTS) * 2;

  // Each night one customer is new, and from the third night on, one moves.
  const customers = (night: number): string => `
    select
      n::int as id_cliente,
      'Cliente ' || n as nome,
      case when n < ${night} then 'Curitiba' else ['Recife', 'São Paulo', 'Belém'][1 + ${draw(3, 'city')}] end as cidade
    from range(1, ${51 + night}) as numbers(n)`;
  // The second line of each day's first order comes two nights late.
  const orders = (night: number): string => `
    select
      1 + n // 2 as id_pedido,
      (1 + n % 2)::int as linha,
      date '${dayOf(0)}' + (n // ${linesANight})::int as data,
      nullif(n // 2 % 51, 0)::int as id_cliente,
      'P-' || ${draw(20, 'product')} as sku,
      1 + ${draw(4, 'quantity')} as quantidade,
      (5 + ${draw(9000, 'price')} / 100)::decimal(10, 2) as preco
    from range(${(night + 1) * linesANight}) as numbers(n)
    where n // ${linesANight} + case when n % ${linesANight} = 1 then 2 else 0 end = ${night}`;

  const folders: Record<string, string> = {
    produtos: `
      select 'P-' || n as sku, 'Produto ' || n as nome, ['Livros', 'Jogos', 'Música', null][1 + n % 4] as categoria
      from range(20) as numbers(n)`,
  };
  for (let night = 0; night < FIRST_NIGHTS + addedNights; night++) {
    folders[`clientes/dt=${dayOf(night)}`] = customers(night);
    folders[`pedidos/dt=${dayOf(night)}`] = orders(night);
  }
  return folders;
}
