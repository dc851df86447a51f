import { defineTable } from '../../modeling';
import { reconcile } from '../shared/reconcile';

export const fatoFilmes = defineTable({
  name: 'fato_filmes',
  kind: 'fact',
  description: 'A film',
  grain: ['movie_id'],
  surrogateKey: 'id_filme',
  columns: {
    id_filme: { type: 'int', description: 'Surrogate key' },
    id_tempo: { type: 'int', references: 'dim_tempo.id_tempo', description: 'Release date, if it has one' },
    id_idioma: {
      type: 'int',
      references: 'dim_idiomas.id_idioma',
      description: 'First spoken language, if it has one',
    },
    movie_id: { type: 'int', required: true, description: 'TMDB id' },
    budget: { type: 'bigint', description: 'Budget in US dollars; 0 means unknown' },
    popularity: { type: 'double', description: "TMDB's popularity score" },
    runtime: { type: 'int', description: 'Running time in minutes' },
    vote_average: { type: 'double', description: 'Rating, 0 to 10; 0 means no votes' },
    vote_count: { type: 'int', description: 'Votes' },
  },
  sql: ({ table }) => `
    select dim_tempo.id_tempo, dim_idiomas.id_idioma, movie_id, budget, popularity, runtime, vote_average, vote_count
    from ${table('filmes_tmdb')}
    left join ${table('dim_tempo')} on dim_tempo.data = filmes_tmdb.release_date
    left join ${table('dim_idiomas')} on dim_idiomas.iso_639_1 = filmes_tmdb.iso_639_1`,
  checks: [
    reconcile(
      'every film of the source stands once',
      'fato_filmes',
      'count(*)',
      ({ source }) => `select count(distinct id) from ${source('tmdb')}`,
    ),
    reconcile(
      "total budget equals the source's",
      'fato_filmes',
      'sum(budget)',
      ({ source }) => `
      select sum(budget) from (select max(budget) as budget from ${source('tmdb')} group by id) as films`,
    ),
  ],
});
