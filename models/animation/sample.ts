import type { SampleOptions } from '../../modeling';
import { SyntheticFilms } from '../sample/synthetic-films';

/** A row per genre, with about half of the films animated. */
const eachGenre = (genres: string, id: string): string =>
  `unnest(list_distinct(string_split(${genres} || if(${id} % 2 = 0, ',Animation', ''), ',')).list_sort())`;

export function sample(options: SampleOptions): Record<string, string> {
  const films = new SyntheticFilms(options);
  return {
    'movies/2025-01-05': `
      select * replace (${eachGenre('genero', 'id')} as genero, notaMedia::float as notaMedia, replace(titulosMaisConhecidos, 'tt', '') as titulosMaisConhecidos)
      from (${films.creditsInCamelCase('tituloPincipal')})`,
    'tmdb/2025-01-07': `
      select id_tmdb::int as id, titulo, left(lancamento, 4) as ano_lancamento, estudio, ${eachGenre('genero', 'id_imdb')} as genero_nome, orcamento, receita as arrecadacao
      from (${films.tmdb(Math.ceil(options.size / 2))})`,
  };
}
