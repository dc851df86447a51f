import { defineTable, type Reconciliation, type Sql, type SqlContext } from '../../modeling';
import { dateKey } from '../shared/calendar';
import { reconcile } from '../shared/reconcile';
import { ACTORS } from './sources';

function moneyInSource({ source }: SqlContext): string {
  return `(
    select filme_id, max(filme_orcamento) as orcamento, max(filme_receita) as receita from ${source(ACTORS)} group by filme_id
  ) as money`;
}

function total(name: string, column: string): Reconciliation {
  const expected: Sql = (context) => `select sum(${column}) from ${moneyInSource(context)}`;
  return reconcile(`total ${name} equals the source's`, 'fato_filme', `sum(${column})`, expected);
}

export const fatoFilme = defineTable({
  name: 'fato_filme',
  kind: 'fact',
  description: "A film's rating and money",
  grain: ['sk_filme'],
  columns: {
    sk_filme: { type: 'int', required: true, references: 'dim_filme.sk_filme', description: 'The film' },
    sk_diretor: {
      type: 'int',
      required: true,
      references: 'dim_diretor.sk_diretor',
      description: 'Of several directors, the lowest id',
    },
    sk_data_lancamento: {
      type: 'int',
      required: true,
      references: 'dim_data.sk_data',
      description: "TMDB's release date",
    },
    nota_media_final: {
      type: 'float',
      required: true,
      description: "TMDB's rating where money is known, else the film's, else 0",
    },
    numero_votos: { type: 'int', required: true, description: 'Votes on IMDb, or 0' },
    orcamento: { type: 'bigint', required: true, description: 'Budget in US dollars; 0 means unknown' },
    receita: { type: 'bigint', required: true, description: 'Revenue in US dollars; 0 means unknown' },
    lucro: { type: 'bigint', required: true, description: 'Revenue less budget' },
  },
  sql: ({ table }) => `
    select
      dim_filme.sk_filme,
      coalesce(dim_diretor.sk_diretor, 0) as sk_diretor,
      coalesce(${dateKey('filmes_tmdb.data_lancamento')}, 0) as sk_data_lancamento,
      cast(coalesce(filmes_tmdb.nota_com_financas, dim_filme.nota_media, 0) as float) as nota_media_final,
      coalesce(dim_filme.numero_votos, 0) as numero_votos,
      coalesce(filmes_tmdb.orcamento, 0) as orcamento,
      coalesce(filmes_tmdb.receita, 0) as receita,
      coalesce(filmes_tmdb.receita, 0) - coalesce(filmes_tmdb.orcamento, 0) as lucro
    from ${table('dim_filme')}
    left join ${table('filmes_tmdb')} on filmes_tmdb.id_tmdb = dim_filme.id_filme_tmdb
    left join ${table('dim_diretor')} on dim_diretor.id_diretor = filmes_tmdb.id_diretor`,
  checks: [
    total('revenue', 'receita'),
    total('budget', 'orcamento'),
    reconcile(
      'every film has its fact',
      'fato_filme',
      'count(*)',
      ({ table }) => `select count(*) from ${table('dim_filme')}`,
    ),
    {
      // Totals cannot see money that has moved to another film.
      name: 'money sits on its own film',
      failingRows: (context) => `
        select dim_filme.id_filme_movies, dim_filme.id_filme_tmdb, dim_filme.titulo_principal, fato_filme.orcamento, fato_filme.receita
        from ${context.table('fato_filme')}
        inner join ${context.table('dim_filme')} on dim_filme.sk_filme = fato_filme.sk_filme
        left join ${moneyInSource(context)} on money.filme_id = dim_filme.id_filme_tmdb
        where (fato_filme.orcamento <> 0 or fato_filme.receita <> 0)
          and (fato_filme.orcamento <> coalesce(money.orcamento, 0) or fato_filme.receita <> coalesce(money.receita, 0))`,
    },
  ],
});
