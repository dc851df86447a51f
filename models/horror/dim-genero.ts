import { defineTable } from '../../modeling';
import { genresOfLists } from '../shared/imdb';
import { MOVIES } from './sources';

export const dimGenero = defineTable({
  name: 'dim_genero',
  kind: 'dimension',
  description: 'An IMDb genre',
  grain: ['nome_genero'],
  surrogateKey: 'sk_genero',
  columns: {
    nome_genero: { type: 'string', required: true, description: 'Name' },
    sk_genero: { type: 'int', description: 'Surrogate key' },
  },
  sql: ({ source, fn }) => `select distinct nome_genero from (${genresOfLists(source(MOVIES), fn)}) as genres`,
});
