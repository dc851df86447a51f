import { defineModel, defineWideView } from '../../modeling';
import { imdbFilms } from '../shared/imdb';
import { dimData } from './dim-data';
import { dimFilmes } from './dim-filmes';
import { dimPais } from './dim-pais';
import { fatoFilmesPBloco } from './fato-filmes-p-bloco';
import { filmesTmdb } from './filmes-tmdb';
import { questions } from './questions';
import { sample } from './sample';
import { sources } from './sources';

const tables = [imdbFilms('movies'), filmesTmdb, dimData, dimPais, dimFilmes, fatoFilmesPBloco];

export const warBlocs = defineModel({
  name: 'war-blocs',
  description: 'War films by political bloc: a star with a partitioned fact',
  sources,
  tables,
  views: [defineWideView('fato_filmes_p_bloco', { tables })],
  sanity: [
    {
      name: 'every fact reaches its film and its date',
      equalsRowsOf: 'fato_filmes_p_bloco',
      sql: `
        select count(*) from fato_filmes_p_bloco as fato
        inner join dim_filmes on dim_filmes.id_imdb = fato.id_imdb
        inner join dim_data on dim_data.data = fato.data`,
    },
    { name: 'total budget', sql: 'select sum(orcamento) from fato_filmes_p_bloco' },
  ],
  questions,
  sample,
});
