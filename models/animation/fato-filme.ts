import { defineTable } from '../../modeling';
import { reconcile } from '../shared/reconcile';

export const fatoFilme = defineTable({
  name: 'fato_filme',
  kind: 'fact',
  description: "An animated film's rating and money",
  grain: ['id_filme'],
  columns: {
    id_filme: { type: 'int', required: true, references: 'dim_filme.id_filme', description: 'The film' },
    anodelancamento: { type: 'int', description: "IMDb's release year, or TMDB's" },
    notamedia: { type: 'float', description: 'Rating on IMDb, 0 to 10' },
    numerovotos: { type: 'int', description: 'Votes on IMDb' },
    orcamento: { type: 'bigint', description: 'Budget in US dollars; 0 means unknown' },
    arrecadacao: { type: 'bigint', description: 'Revenue in US dollars; 0 means unknown' },
  },
  sql: ({ table }) => `
    select
      animacoes.id_filme,
      coalesce(imdb.ano_lancamento, tmdb.ano) as anodelancamento,
      imdb.nota_media as notamedia,
      imdb.numero_votos as numerovotos,
      tmdb.orcamento,
      tmdb.arrecadacao
    from ${table('animacoes')}
    inner join ${table('filmes_tmdb')} as tmdb on tmdb.id_tmdb = animacoes.id_tmdb
    left join ${table('filmes_imdb')} as imdb on imdb.id_imdb = animacoes.id_imdb`,
  checks: [
    reconcile(
      'every film has its fact',
      'fato_filme',
      'count(*)',
      ({ table }) => `select count(*) from ${table('dim_filme')}`,
    ),
    reconcile(
      "total revenue equals the source's",
      'fato_filme',
      'sum(arrecadacao)',
      ({ source, table }) => `
      select sum(revenue) from (
        select max(arrecadacao) as revenue from ${source('tmdb')} where id in (select id_tmdb from ${table('animacoes')}) group by id
      ) as films`,
    ),
  ],
});
