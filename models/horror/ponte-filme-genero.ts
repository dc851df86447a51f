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
  // Nearly every film has one list in all of its rows. Only the others can get a genre twice, and need `distinct`.
  sql: ({ source, table, fn }) => `
    with lists as (
      select genero, row_number() over (order by genero nulls last) as list
      from (select distinct genero from ${source(MOVIES)} where genero is not null) as texts
    ),

    list_genres as (
      select lists.list, dim_genero.sk_genero
      from (${genresOfLists('lists', fn)}) as genres
      inner join lists on lists.genero = genres.genero
      inner join ${table('dim_genero')} on dim_genero.nome_genero = genres.nome_genero
    ),

    films as (
      select dim_filme.sk_filme, id_imdb, list, has_one_list
      from (
        select id_imdb, min(list) as list, min(list) = max(list) as has_one_list
        from ${source(MOVIES)} as movies
        inner join lists on lists.genero = movies.genero
        group by id_imdb
      ) as grouped
      inner join ${table('dim_filme')} on dim_filme.id_filme_movies = grouped.id_imdb
    ),

    disputed as (select sk_filme, id_imdb from films where not has_one_list)

    select sk_filme, sk_genero from films inner join list_genres on list_genres.list = films.list where has_one_list
    union all
    select distinct sk_filme, sk_genero
    from (select distinct sk_filme, genero from ${source(MOVIES)} as movies inner join disputed on disputed.id_imdb = movies.id_imdb) as film_lists
    inner join lists on lists.genero = film_lists.genero
    inner join list_genres on list_genres.list = lists.list`,
});
