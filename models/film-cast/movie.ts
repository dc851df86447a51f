import { defineTable } from '../../modeling';
import { reconcile } from '../shared/reconcile';

export const movie = defineTable({
  name: 'movie',
  kind: 'fact',
  description: 'A role in a TMDB film. A film with no cast has one row, with null there',
  grain: ['id', 'nomeartista', 'anonascimento', 'personagem'],
  columns: {
    id: { type: 'bigint', required: true, description: 'TMDB id' },
    tituloprincipal: { type: 'string', description: "IMDb's title, or TMDB's where unlinked" },
    titulooriginal: { type: 'string', description: 'Title in the original language, from IMDb' },
    tempominutos: { type: 'int', description: 'Running time in minutes' },
    notamedia: { type: 'double', description: 'Rating on IMDb, 0 to 10' },
    numerovotos: { type: 'int', description: 'Votes on IMDb' },
    personagem: { type: 'string', description: 'Character' },
    datadelancamento: { type: 'date', references: 'datadelancamento.datadelancamento', description: 'Release date' },
    adulto: { type: 'boolean', description: 'An adult film' },
    idiomaoriginal: { type: 'string', description: 'ISO 639-1 code of the original language' },
    popularidade: { type: 'double', description: "TMDB's popularity score" },
    idgenero: { type: 'array<bigint>', references: 'genero.id', description: 'Genres' },
    nomeartista: { type: 'string', references: 'artista.nomeartista', description: 'With anonascimento, the artist' },
    anonascimento: { type: 'int', references: 'artista.anonascimento', description: "The artist's year of birth" },
  },
  sql: ({ source, table }) => `
    with roles as (
      select distinct id_imdb, nome_artista, ano_nascimento, personagem from ${source('movies')} where nome_artista is not null
    )

    select
      tmdb.id_tmdb as id,
      coalesce(imdb.titulo_principal, tmdb.titulo) as tituloprincipal,
      imdb.titulo_original as titulooriginal,
      imdb.tempo_minutos as tempominutos,
      imdb.nota_media as notamedia,
      imdb.numero_votos as numerovotos,
      roles.personagem,
      tmdb.data_de_lancamento as datadelancamento,
      tmdb.adulto,
      tmdb.idioma_original as idiomaoriginal,
      tmdb.popularidade,
      tmdb.id_genero as idgenero,
      roles.nome_artista as nomeartista,
      roles.ano_nascimento as anonascimento
    from ${table('filmes_tmdb')} as tmdb
    inner join ${table('ligacoes')} on ligacoes.id_tmdb = tmdb.id_tmdb
    left join ${table('filmes_imdb')} as imdb on imdb.id_imdb = ligacoes.id_imdb
    left join roles on roles.id_imdb = ligacoes.id_imdb`,
  checks: [
    reconcile(
      'every TMDB film is kept',
      'movie',
      'count(distinct id)',
      ({ source }) => `select count(distinct id) from ${source('tmdb')}`,
    ),
  ],
});
