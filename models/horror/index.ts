import { defineModel, defineWideView } from '../../modeling';
import { filmLinks, linkingMetrics } from '../shared/film-links';
import { imdbFilms } from '../shared/imdb';
import { atoresLigados } from './atores-ligados';
import { dimArtista } from './dim-artista';
import { dimData } from './dim-data';
import { dimDiretor } from './dim-diretor';
import { dimFilme } from './dim-filme';
import { dimGenero } from './dim-genero';
import { fatoFilme } from './fato-filme';
import { fatoParticipacao } from './fato-participacao';
import { filmesTmdb } from './filmes-tmdb';
import { ponteFilmeGenero } from './ponte-filme-genero';
import { questions } from './questions';
import { sample } from './sample';
import { sanity } from './sanity';
import { MOVIES, sources } from './sources';

const ligacoes = filmLinks(
  ({ table }) => `select id_tmdb, titulo, year(data_lancamento) as ano, id_imdb from ${table('filmes_tmdb')}`,
);

const tables = [
  imdbFilms(MOVIES),
  filmesTmdb,
  ligacoes,
  atoresLigados,
  dimFilme,
  dimData,
  dimDiretor,
  dimArtista,
  dimGenero,
  ponteFilmeGenero,
  fatoParticipacao,
  fatoFilme,
];

export const horror = defineModel({
  name: 'horror',
  description: 'Horror films, their casts and their money: two facts that share five dimensions',
  sources,
  tables,
  views: [defineWideView('fato_filme', { tables })],
  sanity,
  metrics: linkingMetrics,
  questions,
  sample,
});
