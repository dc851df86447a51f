import type { SampleOptions } from '../../modeling';
import { imdbTag, SyntheticFilms } from '../sample/synthetic-films';

export function sample(options: SampleOptions): Record<string, string> {
  const films = new SyntheticFilms(options);
  const asText = ['anoLancamento', 'tempoMinutos', 'anoNascimento', 'anoFalecimento'].map(
    (name) => `coalesce(${name}::varchar, '\\N') as ${name}`,
  );
  const countries = (field: string): string =>
    `array_to_string(list_transform(paises, lambda pais: pais.${field}), ', ')`;
  return {
    movies: `select * replace (${imdbTag('id')} as id, ${asText.join(', ')}) from (${films.creditsInCamelCase('tituloPincipal')})`,
    'tmdb/ano=2025/mes=06/dia=16': `
      select
        id_tmdb as id, if(entry % 11 = 10, null, ${imdbTag('id_imdb')}) as id_imdb, lancamento, nota as media_tmdb, votos as votos_tmdb,
        orcamento, receita as recebimento, ${countries('code')} as paises_codigo, ${countries('name')} as paises_nome, titulo
      from (${films.tmdb(options.size)})`,
  };
}
