import { defineModel, defineWideView, type SanityQuery } from '../../modeling';
import { bridges } from './bridges';
import { dimTempo } from './dim-tempo';
import { fatoFilmes } from './fato-filmes';
import { filmesTmdb } from './filmes-tmdb';
import { listDimensions } from './list-dimensions';
import { questions } from './questions';
import { sample } from './sample';
import { tmdb } from './source';

const joinOfEverything: SanityQuery = {
  name: 'the join of everything has a row per fact',
  equalsRowsOf: 'fato_filmes',
  sql: `
    select count(*) from (
      select id_filme, count(country_name) as paises, count(genre_name) as generos, count(company_name) as empresas
      from fato_filmes
      left join dim_tempo on dim_tempo.id_tempo = fato_filmes.id_tempo
      left join dim_idiomas on dim_idiomas.id_idioma = fato_filmes.id_idioma
      left join fato_filmes_has_dim_paises as paises on paises.fato_filmes_id_filme = id_filme
      left join dim_paises on id_pais = dim_paises_id_pais
      left join fato_filmes_has_dim_generos as generos on generos.fato_filmes_id_filme = id_filme
      left join dim_generos on id_genero = dim_generos_id_genero
      left join fato_filmes_has_dim_empresas as empresas on empresas.fato_filmes_id_filme = id_filme
      left join dim_empresas on id_empresa = dim_empresas_id_empresa
      group by id_filme, movie_id, dim_tempo.data, iso_639_1, english_name
    ) as joined`,
};

const tables = [filmesTmdb, dimTempo, ...listDimensions, fatoFilmes, ...bridges];

export const crimeWar = defineModel({
  name: 'crime-war',
  description: 'Crime and war films by country, language and company: a star with three bridges',
  sources: [tmdb],
  tables,
  views: [defineWideView('fato_filmes', { tables })],
  sanity: [joinOfEverything],
  questions,
  sample,
});
