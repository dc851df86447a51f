import { defineModel, defineWideView } from '../../modeling';
import { filmLinks, linkingMetrics } from '../shared/film-links';
import { imdbFilms } from '../shared/imdb';
import { animacoes } from './animacoes';
import { dimArtista } from './dim-artista';
import { dimFilme } from './dim-filme';
import { fatoFilme } from './fato-filme';
import { filmesTmdb } from './filmes-tmdb';
import { questions } from './questions';
import { sample } from './sample';
import { sources } from './sources';

const ligacoes = filmLinks(({ table }) => `select id_tmdb, titulo, ano, id_imdb from ${table('filmes_tmdb')}`);

const tables = [imdbFilms('movies'), filmesTmdb, ligacoes, animacoes, dimFilme, dimArtista, fatoFilme];

export const animation = defineModel({
  name: 'animation',
  description: 'Animated films by studio and year: a small star',
  sources,
  tables,
  views: [defineWideView('fato_filme', { tables })],
  sanity: [
    {
      name: 'every fact reaches its film',
      equalsRowsOf: 'fato_filme',
      sql: 'select count(*) from fato_filme inner join dim_filme on dim_filme.id_filme = fato_filme.id_filme',
    },
    { name: 'total revenue', sql: 'select sum(arrecadacao) from fato_filme' },
  ],
  metrics: linkingMetrics,
  questions,
  sample,
});
