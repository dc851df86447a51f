import { defineTable } from '../../modeling';
import { reconcile } from '../shared/reconcile';

export const dimFilmes = defineTable({
  name: 'dim_filmes',
  kind: 'dimension',
  description: 'A film that IMDb and TMDB both know',
  grain: ['id_imdb'],
  columns: {
    id_imdb: { type: 'string', required: true, description: 'IMDb id, as in tt0104617' },
    titulo_principal: { type: 'string', required: true, description: 'Best-known title' },
    titulo_original: { type: 'string', description: 'Title in the original language' },
    ano_lancamento: { type: 'int', description: "IMDb's release year" },
    duracao_minutos: { type: 'int', description: 'Running time in minutes' },
    nota_media_imdb: { type: 'double', description: 'Rating on IMDb, 0 to 10' },
    total_votos_imdb: { type: 'int', description: 'Votes on IMDb' },
    media_tmdb: { type: 'double', description: 'Rating on TMDB, 0 to 10' },
    votos_tmdb: { type: 'int', description: 'Votes on TMDB' },
    orcamento: { type: 'double', description: 'Budget in US dollars; 0 means unknown' },
    receita: { type: 'double', description: 'Revenue in US dollars; 0 means unknown' },
    lucro: { type: 'double', description: 'Revenue less budget' },
  },
  sql: ({ table }) => `
    select
      tmdb.id_imdb,
      imdb.titulo_principal,
      imdb.titulo_original,
      imdb.ano_lancamento,
      imdb.tempo_minutos as duracao_minutos,
      imdb.nota_media as nota_media_imdb,
      imdb.numero_votos as total_votos_imdb,
      tmdb.media_tmdb,
      tmdb.votos_tmdb,
      tmdb.orcamento,
      tmdb.recebimento as receita,
      tmdb.recebimento - tmdb.orcamento as lucro
    from ${table('filmes_imdb')} as imdb
    inner join ${table('filmes_tmdb')} as tmdb on tmdb.numero_imdb = imdb.id_imdb
    where imdb.titulo_principal is not null`,
  checks: [
    reconcile(
      "total revenue equals the source's",
      'dim_filmes',
      'sum(receita)',
      ({ source }) => `
      select sum(revenue) from (
        select max(recebimento) as revenue from ${source('tmdb')}
        where id_imdb in (select id_imdb from ${source('movies')} where titulo_principal is not null)
        group by id_imdb
      ) as films`,
    ),
  ],
});
