import { defineSource } from '../../modeling';
import { IMDB_ID, moviesSource, TMDB_ID } from '../shared/movies-source';

export const sources = [
  moviesSource('movies', [
    'genero',
    'genero_artista',
    'personagem',
    'nome_artista',
    'ano_nascimento',
    'ano_falecimento',
    'profissao',
    'titulos_mais_conhecidos',
  ]),
  defineSource({
    name: 'tmdb',
    description: 'TMDB war films, with their countries and money',
    key: ['id'],
    columns: {
      id: TMDB_ID,
      id_imdb: { ...IMDB_ID, aliases: ['imdb_id'] },
      lancamento: { type: 'date', aliases: ['data_lancamento', 'data_de_lancamento'] },
      media_tmdb: { type: 'double' },
      votos_tmdb: { type: 'int' },
      orcamento: { type: 'bigint' },
      recebimento: { type: 'bigint' },
      paises_codigo: { type: 'array<string>' },
      paises_nome: { type: 'array<string>' },
    },
  }),
];
