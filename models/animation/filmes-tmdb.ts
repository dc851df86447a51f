import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';

export const filmesTmdb = defineTable({
  name: 'filmes_tmdb',
  kind: 'intermediate',
  description: 'Each TMDB film once',
  grain: ['id_tmdb'],
  columns: {
    id_tmdb: { type: 'int', required: true },
    id_imdb: { type: 'int' },
    titulo: { type: 'string' },
    ano: { type: 'int' },
    estudio: { type: 'string' },
    orcamento: { type: 'bigint' },
    arrecadacao: { type: 'bigint' },
  },
  sql: ({ source }) => `
    select id as id_tmdb, id_imdb, titulo, ano_lancamento as ano, estudio, orcamento, arrecadacao
    from (${oneRowPer('id', source('tmdb'), ['arrecadacao desc', 'orcamento desc', 'ano_lancamento', 'titulo', 'estudio', 'id_imdb'])}) as films`,
});
