import { defineSource, type SourceColumn, type SourceDefinition } from '../../modeling';

/** An IMDb id, as `tt0104617` or as the number 104617. Never compare one with a TMDB id. */
export const IMDB_ID = { type: 'int', prefix: 'tt', min: 1 } as const satisfies SourceColumn;

/** TMDB never gives the id 0, but extraction jobs write it for a failed request. */
export const TMDB_ID = { type: 'bigint', required: true, min: 1 } as const satisfies SourceColumn;

/** For TMDB sources that may say which IMDb film they mean. */
export const OPTIONAL_IMDB_ID = { ...IMDB_ID, mayBeAbsent: true, aliases: ['imdb_id'] } as const satisfies SourceColumn;

const COLUMNS = {
  id_imdb: { ...IMDB_ID, required: true, aliases: ['id', 'id_filme', 'imdb_id', 'tconst'] },
  titulo_principal: { type: 'string', aliases: ['tituloPincipal'] },
  titulo_original: { type: 'string' },
  ano_lancamento: { type: 'int', aliases: ['ano_de_lancamento'] },
  tempo_minutos: { type: 'int' },
  genero: { type: 'string', separator: ',', aliases: ['generos'] },
  nota_media: { type: 'double' },
  numero_votos: { type: 'int' },
  genero_artista: { type: 'string' },
  personagem: { type: 'string' },
  nome_artista: { type: 'string' },
  ano_nascimento: { type: 'int' },
  ano_falecimento: { type: 'int' },
  profissao: { type: 'string', separator: ',' },
  titulos_mais_conhecidos: { type: 'string', separator: ',' },
} as const satisfies Record<string, SourceColumn>;

/** IMDb's `movies.csv`, in any of its spellings. The files need not have the columns that a model leaves `unused`. */
export function moviesSource(name: string, unused: readonly (keyof typeof COLUMNS)[] = []): SourceDefinition {
  return defineSource({
    name,
    description: 'IMDb films, a row per film and artist',
    key: ['id_imdb'],
    columns: {
      ...COLUMNS,
      ...Object.fromEntries(unused.map((column) => [column, { ...COLUMNS[column], mayBeAbsent: true }])),
    },
  });
}
