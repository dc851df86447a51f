import { defineTable } from '../../modeling';
import { reconcile } from '../shared/reconcile';

export const dimFilme = defineTable({
  name: 'dim_filme',
  kind: 'dimension',
  description: "A film: IMDb's, TMDB's, or both linked. IMDb's values come first",
  grain: ['id_filme_movies', 'id_filme_tmdb'],
  surrogateKey: {
    column: 'sk_filme',
    // A film keeps its key when it gains or loses its TMDB side, and when IMDb catches up with a TMDB film.
    identity: { id_filme_tmdb: 'case when id_filme_movies is null then id_filme_tmdb end' },
    formerIdentity: { id_filme_movies: 'null' },
  },
  columns: {
    sk_filme: { type: 'int', description: 'Surrogate key' },
    id_filme_movies: { type: 'int', description: 'IMDb id, without "tt"' },
    id_filme_tmdb: { type: 'bigint', description: 'TMDB id' },
    titulo_principal: { type: 'string', description: 'Best-known title' },
    titulo_original: { type: 'string', description: 'Title in the original language, from IMDb' },
    ano_lancamento: { type: 'int', description: 'Release year' },
    tempo_minutos: { type: 'int', description: 'Running time in minutes' },
    nota_media: { type: 'double', description: 'Rating on IMDb, or else on TMDB, 0 to 10. The two scales differ' },
    numero_votos: { type: 'int', description: 'Votes on IMDb' },
    orcamento: { type: 'bigint', description: 'Budget in US dollars; 0 means unknown' },
    receita: { type: 'bigint', description: 'Revenue in US dollars; 0 means unknown' },
    classificacao_indicativa: { type: 'string', description: 'Age rating' },
    categoria_terror: { type: 'string', description: 'Kind of horror' },
    baseado_em_stephen_king: { type: 'boolean', required: true, description: 'Based on a work by Stephen King' },
    decada_protagonista_feminina: { type: 'string', description: 'Decade label of a film with a female lead' },
    nota_tmdb: { type: 'double', description: 'Rating on TMDB, 0 to 10; null where nobody has voted' },
    historia_original: { type: 'boolean', required: true, description: "In the control group of Stephen King's films" },
    psicologico_com_misterio: {
      type: 'boolean',
      required: true,
      description: 'In the sample of psychological horror with Mystery',
    },
    psicologico_sem_misterio: {
      type: 'boolean',
      required: true,
      description: 'In the sample of psychological horror drawn without asking for Mystery',
    },
  },
  sql: ({ table }) => `
    with tmdb as (
      select filmes_tmdb.*, ligacoes.id_imdb as linked_imdb
      from ${table('filmes_tmdb')}
      inner join ${table('ligacoes')} on ligacoes.id_tmdb = filmes_tmdb.id_tmdb
    )

    select
      imdb.id_imdb as id_filme_movies,
      tmdb.id_tmdb as id_filme_tmdb,
      coalesce(imdb.titulo_principal, tmdb.titulo) as titulo_principal,
      imdb.titulo_original,
      coalesce(imdb.ano_lancamento, year(tmdb.data_lancamento)) as ano_lancamento,
      imdb.tempo_minutos,
      coalesce(imdb.nota_media, tmdb.nota_media) as nota_media,
      imdb.numero_votos,
      tmdb.orcamento,
      tmdb.receita,
      tmdb.classificacao_indicativa,
      tmdb.categoria_terror,
      coalesce(tmdb.baseado_em_stephen_king, false) as baseado_em_stephen_king,
      tmdb.decada_protagonista_feminina,
      nullif(tmdb.nota_media, 0) as nota_tmdb,
      coalesce(tmdb.historia_original, false) as historia_original,
      coalesce(tmdb.psicologico_com_misterio, false) as psicologico_com_misterio,
      coalesce(tmdb.psicologico_sem_misterio, false) as psicologico_sem_misterio
    from ${table('filmes_imdb')} as imdb
    full join tmdb on tmdb.linked_imdb = imdb.id_imdb`,
  checks: [
    reconcile(
      'every IMDb film stands once',
      'dim_filme',
      'count(id_filme_movies)',
      ({ table }) => `select count(*) from ${table('filmes_imdb')}`,
    ),
    reconcile(
      'every TMDB film stands once',
      'dim_filme',
      'count(id_filme_tmdb)',
      ({ table }) => `select count(*) from ${table('filmes_tmdb')}`,
    ),
    {
      name: 'the two sides of a film agree on its year',
      failingRows: ({ table }) => `
        select id_filme_movies, id_filme_tmdb, titulo_principal, ano_lancamento, titulo, data_lancamento
        from ${table('dim_filme')}
        inner join ${table('filmes_tmdb')} on filmes_tmdb.id_tmdb = dim_filme.id_filme_tmdb
        where filmes_tmdb.id_imdb is null and abs(ano_lancamento - year(data_lancamento)) > 2`,
    },
  ],
});
