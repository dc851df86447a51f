import { defineTable } from '../../modeling';
import { ACTORS, MOVIES } from './sources';

export const fatoParticipacao = defineTable({
  name: 'fato_participacao',
  kind: 'fact',
  description: 'An artist in a film',
  grain: ['sk_filme', 'sk_artista'],
  columns: {
    sk_filme: { type: 'int', required: true, references: 'dim_filme.sk_filme', description: 'The film' },
    sk_artista: { type: 'int', required: true, references: 'dim_artista.sk_artista', description: 'The artist' },
    personagem: { type: 'string', description: 'Character; of several, the first in binary order' },
    is_protagonista: {
      type: 'boolean',
      required: true,
      description: 'Has a named character, a TMDB credit, or is an actress in a film with a female lead',
    },
    genero_artista_participacao: { type: 'string', description: '"actor" or "actress"' },
    is_credito_tmdb: { type: 'boolean', required: true, description: "In TMDB's sample of leading actors' films" },
  },
  sql: ({ source, table }) => `
    with imdb_credits as (
      select dim_filme.sk_filme, dim_artista.sk_artista, movies.personagem, movies.genero_artista, 0 as is_tmdb
      from ${source(MOVIES)} as movies
      inner join ${table('dim_filme')} on dim_filme.id_filme_movies = movies.id_imdb
      inner join ${table('dim_artista')}
        on dim_artista.nome_artista = movies.nome_artista
        and (dim_artista.ano_nascimento is not distinct from movies.ano_nascimento)
    ),

    tmdb_credits as (
      select dim_filme.sk_filme, dim_artista.sk_artista, null as personagem, dim_artista.genero_artista_padrao, 1 as is_tmdb
      from ${source(ACTORS)} as actors
      inner join ${table('atores_ligados')} on atores_ligados.id_artista = actors.ator_id
      inner join ${table('dim_filme')} on dim_filme.id_filme_tmdb = actors.filme_id
      inner join ${table('dim_artista')}
        on dim_artista.nome_artista = atores_ligados.nome_artista
        and (dim_artista.ano_nascimento is not distinct from atores_ligados.ano_nascimento)
    ),

    credits as (
      select sk_filme, sk_artista, min(personagem) as personagem, max(genero_artista) as genero_artista, max(is_tmdb) as is_tmdb
      from (select * from imdb_credits union all select * from tmdb_credits) as both_sides
      group by sk_filme, sk_artista
    ),

    female_leads as (
      select dim_filme.sk_filme
      from ${table('dim_filme')}
      inner join ${table('filmes_tmdb')} on filmes_tmdb.id_tmdb = dim_filme.id_filme_tmdb
      where filmes_tmdb.tem_protagonista_feminina
    )

    select
      credits.sk_filme,
      credits.sk_artista,
      credits.personagem,
      credits.personagem is not null
        or credits.is_tmdb = 1
        or (female_leads.sk_filme is not null and coalesce(credits.genero_artista = 'actress', false)) as is_protagonista,
      credits.genero_artista as genero_artista_participacao,
      credits.is_tmdb = 1 as is_credito_tmdb
    from credits
    left join female_leads on female_leads.sk_filme = credits.sk_filme`,
});
