import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';

export const filmesTmdb = defineTable({
  name: 'filmes_tmdb',
  kind: 'intermediate',
  description: 'The TMDB row of each IMDb id',
  grain: ['numero_imdb'],
  columns: {
    numero_imdb: { type: 'int', required: true },
    id_imdb: { type: 'string', required: true },
    lancamento: { type: 'date' },
    media_tmdb: { type: 'double' },
    votos_tmdb: { type: 'int' },
    orcamento: { type: 'bigint' },
    recebimento: { type: 'bigint' },
    paises_codigo: { type: 'array<string>' },
  },
  sql: ({ source, fn }) => `
    with films as (
      ${oneRowPer('id_imdb', source('tmdb'), ['recebimento desc', 'orcamento desc', 'votos_tmdb desc', 'lancamento', 'media_tmdb desc', `${fn.join('paises_codigo', ',')} desc`])}
    )

    select
      id_imdb as numero_imdb,
      'tt' || case when id_imdb < 1000000 then lpad(${fn.cast('id_imdb', 'string')}, 7, '0') else ${fn.cast('id_imdb', 'string')} end as id_imdb,
      lancamento,
      media_tmdb,
      votos_tmdb,
      orcamento,
      recebimento,
      paises_codigo
    from films
    where id_imdb is not null`,
});
