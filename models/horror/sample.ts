import type { SampleOptions } from '../../modeling';
import { imdbTag, SyntheticFilms } from '../sample/synthetic-films';
import { ACTORS, DIRECTORS, FEMALE_LEADS, MOVIES, PSYCHOLOGICAL, RATINGS, STEPHEN_KING } from './sources';

/** The real lake has 199 TMDB films beside its 244,543 IMDb films. */
const IMDB_FILMS_PER_TMDB_FILM = 1229;
const FEWEST_TMDB_FILMS = 90;

export function sample(options: SampleOptions): Record<string, string> {
  const films = new SyntheticFilms(options);
  const count = Math.max(FEWEST_TMDB_FILMS, Math.round(options.size / IMDB_FILMS_PER_TMDB_FILM));
  const tmdb = (items: string, condition: string): string => `
    select ${items}, id_tmdb as filme_id, titulo as filme_titulo, lancamento as filme_data_lancamento, nota as filme_nota_media
    from (${films.tmdb(count)}) where ${condition}`;
  // One of a few leading actors, each an artist whom IMDb knows too.
  const actor = `(entry // 4 % ${Math.ceil(count / 40) + 1})`;
  return {
    [MOVIES]: `
      select ${imdbTag('id')} as id_filme, * exclude (id) replace (nota_media::float as nota_media)
      from (${films.credits()})`,
    [ACTORS]: tmdb(
      `${films.artistName(actor)} as ator, 1000 + ${actor} as ator_id, orcamento as filme_orcamento, receita as filme_receita`,
      'entry % 4 = 0',
    ),
    [DIRECTORS]: tmdb(
      `${films.artistName('(entry % 3 + 20)')} as diretor, 500 + entry % 3 as diretor_id`,
      'entry % 4 = 1 and entry % 5 < 3',
    ),
    [RATINGS]: tmdb(`if(entry % 3 = 0, 'terror_pg13', 'terror_r') as classificacao`, 'entry % 4 = 2 or entry % 16 = 0'),
    [STEPHEN_KING]: tmdb(`if(entry % 3 = 1, 'stephen_king', 'originais') as fonte`, 'entry % 5 = 3'),
    [FEMALE_LEADS]: tmdb(`if(ano < 2000, 'anos_80', 'anos_2020') as decada`, 'entry % 4 = 3'),
    [PSYCHOLOGICAL]: tmdb(
      `if(entry % 2 = 0, 'terror_psicologico', 'terror_psicologico_misterio') as categoria`,
      'entry % 5 = 4',
    ),
  };
}
