import type { SampleOptions } from '../../modeling';
import { SyntheticFilms } from '../sample/synthetic-films';

export function sample(options: SampleOptions): Record<string, string> {
  const films = new SyntheticFilms(options);
  const extraction = (condition: string, popularity: string): string => `
    select
      id_tmdb as id, titulo as title, lancamento as release_date, orcamento as budget, ${popularity} as popularity,
      tempo_minutos::bigint as runtime, nota as vote_average, votos as vote_count,
      list_transform(list_distinct([if(entry % 3 = 0, 'War', 'Crime'), nullif(split_part(genero, ',', 1), '\\N')]).list_sort(), lambda genre: {'name': genre}) as genres,
      list_transform(paises, lambda pais: {'iso_3166_1': pais.code, 'name': pais.name}) as production_countries,
      [{'name': estudio}] as production_companies,
      list_transform(idiomas, lambda idioma: {'english_name': idioma.name, 'iso_639_1': idioma.code}) as spoken_languages
    from (${films.tmdb(options.size)}) where ${condition}`;
  return {
    'tmdb/2024/9/1': extraction('entry % 10 < 2', 'popularidade / 2'),
    'tmdb/2024/10/1': extraction('entry % 10 > 0', 'popularidade'),
  };
}
