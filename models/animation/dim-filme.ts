import { defineTable } from '../../modeling';

export const dimFilme = defineTable({
  name: 'dim_filme',
  kind: 'dimension',
  description: 'An animated film',
  grain: ['id_filme'],
  columns: {
    id_filme: { type: 'int', required: true, description: 'The IMDb number, or minus the TMDB id where unlinked' },
    titulofilme: { type: 'string', description: "IMDb's original title, or TMDB's title" },
    generofilme: { type: 'string', required: true, description: 'Always "Animation"' },
    estudio: { type: 'string', description: 'Studio' },
  },
  sql: ({ table }) => `
    select animacoes.id_filme, coalesce(imdb.titulo_original, tmdb.titulo) as titulofilme, 'Animation' as generofilme, tmdb.estudio
    from ${table('animacoes')}
    inner join ${table('filmes_tmdb')} as tmdb on tmdb.id_tmdb = animacoes.id_tmdb
    left join ${table('filmes_imdb')} as imdb on imdb.id_imdb = animacoes.id_imdb`,
});
