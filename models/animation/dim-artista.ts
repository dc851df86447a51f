import { defineTable } from '../../modeling';

export const dimArtista = defineTable({
  name: 'dim_artista',
  kind: 'dimension',
  description: 'A role in an animated film',
  grain: ['id_filme', 'nomeartista', 'anonascimento', 'personagem'],
  columns: {
    id_filme: { type: 'int', required: true, references: 'dim_filme.id_filme', description: 'The film' },
    nomeartista: { type: 'string', required: true, description: "The artist's name" },
    personagem: { type: 'string', description: 'Character' },
    generoartista: { type: 'string', description: '"actor" or "actress"' },
    anonascimento: { type: 'int', description: 'Year of birth' },
    anofalecimento: { type: 'int', description: 'Year of death' },
  },
  sql: ({ source, table }) => `
    select
      animacoes.id_filme,
      nome_artista as nomeartista,
      personagem,
      max(genero_artista) as generoartista,
      ano_nascimento as anonascimento,
      max(ano_falecimento) as anofalecimento
    from ${source('movies')} as movies
    inner join ${table('animacoes')} on animacoes.id_imdb = movies.id_imdb
    where nome_artista is not null
    group by animacoes.id_filme, nome_artista, ano_nascimento, personagem`,
});
