import { defineTable, type Dialect } from '../../modeling';

/** An aggregate: 1 if any row's list of genres has Animation, 0 if none has, and null if there are no genres. */
function hasAnimation(genres: string, fn: Dialect): string {
  return `max(case when ${fn.matches(genres, '(?:^|,) *Animation *(?:,|$)')} then 1 when ${genres} is not null then 0 end)`;
}

export const animacoes = defineTable({
  name: 'animacoes',
  kind: 'intermediate',
  description: "The TMDB films that are animated, by IMDb's genres where it has any",
  grain: ['id_tmdb'],
  columns: {
    id_tmdb: { type: 'int', required: true },
    id_imdb: { type: 'int' },
    id_filme: { type: 'int', required: true },
  },
  sql: ({ source, table, fn }) => `
    with by_imdb as (select id_imdb, ${hasAnimation('genero', fn)} as is_animated from ${source('movies')} group by id_imdb),

    by_tmdb as (select id, ${hasAnimation('genero_nome', fn)} as is_animated from ${source('tmdb')} group by id)

    select ligacoes.id_tmdb, ligacoes.id_imdb, coalesce(ligacoes.id_imdb, -ligacoes.id_tmdb) as id_filme
    from ${table('ligacoes')}
    inner join by_tmdb on by_tmdb.id = ligacoes.id_tmdb
    left join by_imdb on by_imdb.id_imdb = ligacoes.id_imdb
    where coalesce(by_imdb.is_animated, by_tmdb.is_animated) = 1`,
});
