import { defineModel, defineWideView } from '../../modeling';
import { filmLinks, linkingMetrics } from '../shared/film-links';
import { imdbFilms } from '../shared/imdb';
import { artista } from './artista';
import { datadelancamento } from './datadelancamento';
import { filmesTmdb } from './filmes-tmdb';
import { genero } from './genero';
import { movie } from './movie';
import { questions } from './questions';
import { sample } from './sample';
import { sources } from './sources';

const ligacoes = filmLinks(
  ({ table }) => `select id_tmdb, titulo, year(data_de_lancamento) as ano, id_imdb from ${table('filmes_tmdb')}`,
);

const tables = [imdbFilms('movies'), filmesTmdb, ligacoes, artista, genero, datadelancamento, movie];

export const filmCast = defineModel({
  name: 'film-cast',
  description: "TMDB's films with IMDb's casts, on natural keys",
  sources,
  tables,
  views: [defineWideView('movie', { tables })],
  sanity: [
    { name: 'films', sql: 'select count(distinct id) from movie' },
    {
      name: 'joining the artists repeats no role',
      equalsRowsOf: 'movie',
      sql: `
        select count(*) from movie
        left join artista on artista.nomeartista = movie.nomeartista and (artista.anonascimento is not distinct from movie.anonascimento)`,
    },
  ],
  metrics: linkingMetrics,
  questions,
  sample,
});
