import { defineSource } from '../../modeling';
import { moviesSource, OPTIONAL_IMDB_ID, TMDB_ID } from '../shared/movies-source';

export const sources = [
  moviesSource('movies', ['tempo_minutos', 'profissao', 'titulos_mais_conhecidos']),
  defineSource({
    name: 'tmdb',
    description: 'TMDB films with their studio and money, a row per genre',
    key: ['id'],
    columns: {
      id: { ...TMDB_ID, type: 'int' },
      id_imdb: OPTIONAL_IMDB_ID,
      titulo: { type: 'string' },
      ano_lancamento: { type: 'int', aliases: ['ano_de_lancamento'] },
      estudio: { type: 'string' },
      genero_nome: { type: 'string', separator: ',' },
      orcamento: { type: 'bigint' },
      arrecadacao: { type: 'bigint' },
    },
  }),
];
