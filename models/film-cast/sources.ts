import { defineSource } from '../../modeling';
import { moviesSource, OPTIONAL_IMDB_ID, TMDB_ID } from '../shared/movies-source';

export const sources = [
  moviesSource('movies', ['genero']),
  defineSource({
    name: 'tmdb',
    description: "Films from TMDB's lists, with repeats",
    key: ['id'],
    columns: {
      id: TMDB_ID,
      id_imdb: OPTIONAL_IMDB_ID,
      titulo: { type: 'string' },
      data_de_lancamento: { type: 'date', aliases: ['data_lancamento'] },
      id_genero: { type: 'array<bigint>' },
      idioma_original: { type: 'string' },
      popularidade: { type: 'double' },
      adulto: { type: 'boolean' },
    },
  }),
];
