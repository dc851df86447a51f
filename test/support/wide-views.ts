import { defineModel, defineTable, defineWideView } from '../../modeling';
import { writeLake } from './files';

const table = (name, kind, grain, names, rows, references = {}) =>
  defineTable({
    name,
    kind,
    grain,
    columns: Object.fromEntries(Object.entries(references).map(([column, to]) => [column, { references: to }])),
    sql: ({ source }) => `select rows_of.* from (values ${rows}) as rows_of (${names}) cross join ${source('night')}`,
  });

/** A star with every awkward shape of key. Its types are left to the SQL. */
export const awkwardStar = (options) =>
  defineModel({
    name: 'awkward',
    sources: [{ name: 'night', columns: { n: 'int' } }],
    tables: [
      defineWideView('sale', options),
      table('dim_day', 'dimension', ['id'], 'id, name', "(1, 'Mon'), (2, 'Tue')"),
      table('dim_country', 'dimension', ['code'], 'code, name', "('7', 'Brasil'), ('007', 'Chile')"),
      table(
        'dim_seller',
        'dimension',
        ['id'],
        'id, name, boss_id, country',
        "(1, 'Ana', null, 7), (2, 'Bia', 1, null)",
        { boss_id: 'dim_seller.id', country: 'dim_country.code' },
      ),
      table(
        'dim_shelf',
        'dimension',
        ['aisle', 'place'],
        'aisle, place, name',
        "('a', 1, 'low'), ('a', null, 'floor'), ('b', 1, 'high'), (null, null, 'nowhere')",
      ),
      table(
        'dim_price',
        'dimension',
        ['product', 'valid_from'],
        'product, valid_from, amount',
        "('p', timestamp '2024-01-01', 1.50), ('p', timestamp '2024-02-01 01:02:03.456789', 2.25)",
      ),
      table('dim_tag', 'dimension', ['id'], 'id, name', "(1, 'new'), (2, null), (3, 'açaí')"),
      table(
        'sale',
        'fact',
        ['id'],
        'id, total, shelf_name, ordered_id, shipped_id, seller, aisle, place, product, since',
        `(1, 10, 'own', 1, 2, 2, 'a', 1, 'p', timestamp '2024-01-01'),
         (2, 20, 'own', 2, null, 1, 'a', null, 'p', timestamp '2024-02-01 01:02:03.456789'),
         (3, 40, 'own', 1, 1, null, null, null, null, null)`,
        {
          ordered_id: 'dim_day.id',
          shipped_id: 'dim_day.id',
          seller: 'dim_seller.id',
          aisle: 'dim_shelf.aisle',
          place: 'dim_shelf.place',
          product: 'dim_price.product',
          since: 'dim_price.valid_from',
        },
      ),
      table(
        'bridge_label',
        'bridge',
        ['sale', 'tag'],
        'sale, tag, weight',
        '(1, 3, 30), (1, 1, 10), (1, 2, 20), (2, 1, 5)',
        {
          sale: 'sale.id',
          tag: 'dim_tag.id',
        },
      ),
      table('bridge_search', 'bridge', 'none', 'sale, tag', '(1, 3), (1, 3)', { sale: 'sale.id', tag: 'dim_tag.id' }),
      table('bridge_skill', 'bridge', ['seller', 'tag'], 'seller, tag', '(2, 1), (2, 3)', {
        seller: 'dim_seller.id',
        tag: 'dim_tag.id',
      }),
    ],
  });

export const awkwardLake = () => writeLake({ night: [{ n: 1 }] });

/** One query for a wide view and one for its fact. Both give the count of rows, and the sum of each whole number. */
export function totalsOf(model) {
  const [view] = model.views;
  const fact = model.tables.find(({ name }) => `${name}_wide` === view.name);
  const sums = Object.entries(fact.columns).flatMap(([name, { type }]) =>
    /^(?:big)?int$/.test(type) ? [`sum(${name}) as ${name}`] : [],
  );
  return [view, fact].map(({ name }) => `select count(*) as row_count, ${sums.join(', ')} from ${name}`);
}
