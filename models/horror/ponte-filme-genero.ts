import { defineTable } from '../../modeling';
import { genresOfLists } from '../shared/imdb';
import { MOVIES } from './sources';

export const ponteFilmeGenero = defineTable({
  name: 'ponte_filme_genero',
  kind: 'bridge',
  description: 'A genre of a film',
  grain: ['sk_filme', 'sk_genero'],
  columns: {
    sk_filme: { type: 'int', required: true, references: 'dim_filme.sk_filme', description: 'The film' },
    sk_genero: { type: 'int', required: true, references: 'dim_genero.sk_genero', description: 'The genre' },
  },
  sql: ({ source, table, fn }) => `
    with film_lists as (select distinct id_imdb, genero from ${source(MOVIES)}),

    genres as (${genresOfLists('film_lists', fn)})

    select distinct dim_filme.sk_filme, dim_genero.sk_genero
    from film_lists
    inner join genres on genres.genero = film_lists.genero
    inner join ${table('dim_genero')} on dim_genero.nome_genero = genres.nome_genero
    inner join ${table('dim_filme')} on dim_filme.id_filme_movies = film_lists.id_imdb`,
});
