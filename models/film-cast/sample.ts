import type { SampleOptions } from '../../modeling';
import { imdbTag, SyntheticFilms } from '../sample/synthetic-films';

export function sample(options: SampleOptions): Record<string, string> {
  const films = new SyntheticFilms(options);
  const listed = `
    select
      entry, entry % 97 = 96 as adulto, lancamento as dataDeLancamento, id_tmdb as id, list_distinct([10 + entry % 7, 20 + entry % 12]).list_sort() as idGenero,
      coalesce(idiomas[1].code, 'en') as idiomaOriginal, popularidade, titulo
    from (${films.tmdb(Math.ceil(options.size / 2))})`;
  return {
    movies: `select * replace (${imdbTag('id')} as id) from (${films.creditsInCamelCase('tituloPrincipal')})`,
    // Pages of the API overlap, so some films come twice.
    tmdb: `select * exclude (entry, repeat) from (${listed}), range(2) as repeats(repeat) where repeat = 0 or entry % 5 = 0`,
  };
}
