import { defineTable, type Dialect, type TableDefinition } from '../../modeling';

// The rows of one film, or of one artist, repeat the same values. Where they differ, the greatest wins, so that the
// order of the rows never matters and a null never hides a value.

export function imdbFilms(movies: string): TableDefinition {
  return defineTable({
    name: 'filmes_imdb',
    kind: 'intermediate',
    description: 'Each IMDb film once',
    grain: ['id_imdb'],
    columns: {
      id_imdb: { type: 'int' },
      titulo_principal: { type: 'string' },
      titulo_original: { type: 'string' },
      ano_lancamento: { type: 'int' },
      tempo_minutos: { type: 'int' },
      nota_media: { type: 'double' },
      numero_votos: { type: 'int' },
    },
    sql: ({ source }) => `
      select
        id_imdb,
        max(titulo_principal) as titulo_principal,
        max(titulo_original) as titulo_original,
        max(ano_lancamento) as ano_lancamento,
        max(tempo_minutos) as tempo_minutos,
        max(nota_media) as nota_media,
        max(numero_votos) as numero_votos
      from ${source(movies)}
      group by id_imdb`,
  });
}

/** A query with a row per name and birth year among `credits`, which has the columns of the movies source. */
export function imdbArtists(credits: string): string {
  return `
    select
      nome_artista,
      ano_nascimento,
      max(genero_artista) as genero_artista,
      max(ano_falecimento) as ano_falecimento,
      max(profissao) as profissao,
      max(titulos_mais_conhecidos) as titulos_mais_conhecidos
    from ${credits}
    where nome_artista is not null
    group by nome_artista, ano_nascimento`;
}

/** A query with a row for each genre in each distinct list of genres. The lists are few, so each is split once. */
export function genresOfLists(movies: string, fn: Dialect): string {
  return `
    select distinct genero, ${fn.trim('item')} as nome_genero
    from (select genero, ${fn.explode(fn.split('genero', ','))} as item from (select distinct genero from ${movies}) as lists) as items
    where ${fn.trim('item')} not in ('', ${fn.literal('\\N')})`;
}
