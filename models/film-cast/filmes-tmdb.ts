import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';

const COLUMNS = {
  id_imdb: { type: 'int' },
  titulo: { type: 'string' },
  data_de_lancamento: { type: 'date' },
  id_genero: { type: 'array<bigint>' },
  idioma_original: { type: 'string' },
  popularidade: { type: 'double' },
  adulto: { type: 'boolean' },
} as const;

export const filmesTmdb = defineTable({
  name: 'filmes_tmdb',
  kind: 'intermediate',
  description: 'Each TMDB film once',
  grain: ['id_tmdb'],
  columns: { id_tmdb: { type: 'bigint', required: true }, ...COLUMNS },
  sql: ({ source, fn }) => {
    const genres = `coalesce(${fn.join(fn.cast('id_genero', 'array<string>'), ',')}, '')`;
    const preference = [
      'popularidade desc',
      'data_de_lancamento',
      'titulo',
      'id_imdb',
      'idioma_original',
      'adulto',
      `${genres} desc`,
      'id_genero is null',
    ];
    return `
    select id as id_tmdb, ${Object.keys(COLUMNS).join(', ')} from (${oneRowPer('id', source('tmdb'), preference)}) as films`;
  },
});
