import { defineSource, type SourceColumn, type SourceDefinition } from '../../modeling';
import { moviesSource, OPTIONAL_IMDB_ID, TMDB_ID } from '../shared/movies-source';

export const MOVIES = 'movies_dataset';
export const ACTORS = 'atores_filmografia_trusted';
export const DIRECTORS = 'diretores_filmografia_trusted';
export const RATINGS = 'terror_classificacao_trusted';
export const STEPHEN_KING = 'stephen_king_trusted';
export const FEMALE_LEADS = 'protagonista_feminina_trusted';
export const PSYCHOLOGICAL = 'terror_psicologico_misterio_trusted';

function tmdbSource(
  name: string,
  description: string,
  columns: Readonly<Record<string, SourceColumn>>,
): SourceDefinition {
  return defineSource({
    name,
    description,
    key: ['filme_id'],
    // TMDB's pages may repeat a film with other values, and the model chooses among them.
    notices: { 'key-in-two-files': 'info' },
    columns: {
      filme_id: TMDB_ID,
      filme_titulo: { type: 'string' },
      filme_data_lancamento: { type: 'date' },
      filme_nota_media: { type: 'double' },
      id_imdb: { ...OPTIONAL_IMDB_ID, aliases: ['imdb_id', 'filme_imdb_id', 'filme_id_imdb'] },
      ...columns,
    },
  });
}

export const tmdbSources = [
  tmdbSource(ACTORS, 'TMDB films of leading actors, with budget and revenue', {
    ator_id: { type: 'bigint' },
    ator: { type: 'string' },
    filme_orcamento: { type: 'bigint' },
    filme_receita: { type: 'bigint' },
  }),
  tmdbSource(DIRECTORS, 'TMDB films of directors', { diretor_id: { type: 'bigint' }, diretor: { type: 'string' } }),
  tmdbSource(RATINGS, 'TMDB horror films by age rating', { classificacao: { type: 'string' } }),
  tmdbSource(STEPHEN_KING, 'TMDB horror films, by Stephen King or not', { fonte: { type: 'string' } }),
  tmdbSource(FEMALE_LEADS, 'TMDB horror films with a female lead', { decada: { type: 'string' } }),
  tmdbSource(PSYCHOLOGICAL, 'TMDB psychological horror films', { categoria: { type: 'string' } }),
];

export const sources = [moviesSource(MOVIES), ...tmdbSources];
