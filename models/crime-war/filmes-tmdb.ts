import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';
import { FILM_FIGURES } from './source';

export const filmesTmdb = defineTable({
  name: 'filmes_tmdb',
  kind: 'intermediate',
  description: 'Each film once, with its lists cut down to natural keys',
  grain: ['movie_id'],
  columns: {
    movie_id: { type: 'int', required: true },
    ...FILM_FIGURES,
    iso_639_1: { type: 'string' },
    countries: { type: 'array<string>' },
    companies: { type: 'array<string>' },
    genres: { type: 'array<string>' },
  },
  sql: ({ source, fn }) => {
    const figures = ['budget', 'vote_count', 'popularity', 'vote_average', 'runtime'].map((column) => `${column} desc`);
    const lists = ['countries', 'companies', 'genres'].map((column) => `coalesce(${fn.join(column, '|')}, '') desc`);
    return `
    with flattened as (
      select
        id as movie_id, release_date, budget, popularity, runtime, vote_average, vote_count,
        ${fn.elementAt(fn.transform('spoken_languages', 'item', 'item.iso_639_1'), '1')} as iso_639_1,
        ${fn.transform('production_countries', 'item', 'item.iso_3166_1')} as countries,
        ${fn.transform('production_companies', 'item', 'item.name')} as companies,
        ${fn.transform('genres', 'item', 'item.name')} as genres
      from ${source('tmdb')}
    )

    select movie_id, release_date, budget, popularity, runtime, vote_average, vote_count, iso_639_1, countries, companies, genres
    from (${oneRowPer('movie_id', 'flattened', [...figures, 'release_date', 'iso_639_1', ...lists])}) as films`;
  },
});
