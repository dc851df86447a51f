import { defineTable } from '../../modeling';

export const genero = defineTable({
  name: 'genero',
  kind: 'dimension',
  description: 'A TMDB genre',
  grain: ['id'],
  columns: { id: { type: 'bigint', required: true, description: "TMDB's genre id" } },
  sql: ({ table, fn }) => `
    select distinct id from (select ${fn.explode('id_genero')} as id from ${table('filmes_tmdb')}) as ids where id is not null`,
});
