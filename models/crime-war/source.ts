import { defineSource } from '../../modeling';
import { TMDB_ID } from '../shared/movies-source';

export const FILM_FIGURES = {
  release_date: { type: 'date' },
  budget: { type: 'bigint' },
  popularity: { type: 'double' },
  runtime: { type: 'int' },
  vote_average: { type: 'double' },
  vote_count: { type: 'int' },
} as const;

export const tmdb = defineSource({
  name: 'tmdb',
  description: "TMDB's details of crime and war films, nested as its API gives them",
  key: ['id'],
  columns: {
    id: { ...TMDB_ID, type: 'int' },
    ...FILM_FIGURES,
    spoken_languages: { type: 'array<struct<iso_639_1:string,english_name:string>>' },
    production_countries: { type: 'array<struct<iso_3166_1:string,name:string>>' },
    production_companies: { type: 'array<struct<name:string>>' },
    genres: { type: 'array<struct<name:string>>' },
  },
});
