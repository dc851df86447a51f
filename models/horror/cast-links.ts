import type { SqlContext } from '../../modeling';
import { titleKey, titleWords } from '../shared/title-key';
import { ACTORS, MOVIES } from './sources';

/**
 * Named queries that end in `cast_links` (filme_id, id_imdb): films with one title key and an actor in common, a year
 * apart at most. That is as good as an id. They read `tmdb` (filme_id, titulo, ano, id_imdb).
 */
export function castLinks({ source, table, fn }: SqlContext): string {
  return `
    -- Few films share an actor. Finding them first keeps the two large inputs from being joined with each other.
    shared_actors as (
      select distinct tmdb.filme_id, tmdb.titulo, tmdb.ano, movies.id_imdb
      from ${source(MOVIES)} as movies
      inner join ${source(ACTORS)} as credits on credits.ator = movies.nome_artista
      inner join tmdb on tmdb.filme_id = credits.filme_id
      where tmdb.id_imdb is null
    ),

    -- Titles come from \`filmes_imdb\`, so that only two columns of the large source are read.
    shared_credits as (
      select filme_id, titulo, imdb.id_imdb, imdb.titulo_principal, imdb.titulo_original
      from (select * from ${table('filmes_imdb')} where id_imdb in (select id_imdb from shared_actors)) as imdb
      inner join shared_actors on shared_actors.id_imdb = imdb.id_imdb
      where abs(shared_actors.ano - imdb.ano_lancamento) <= 1
    ),

    credited_words as (
      select filme_id, id_imdb, ${titleWords('titulo', fn)} as tmdb_words, ${titleWords('title', fn)} as imdb_words
      from (
        select filme_id, id_imdb, titulo, ${fn.explode(fn.array(['titulo_principal', 'titulo_original']))} as title from shared_credits
      ) as titles
    ),

    -- Only the whole key will do: a sequel has the same actor and nearly the same title.
    cast_matches as (
      select distinct filme_id, id_imdb
      from (
        select filme_id, id_imdb, ${titleKey('tmdb_words', fn)} as tmdb_key, ${titleKey('imdb_words', fn)} as imdb_key
        from credited_words
      ) as keyed
      where tmdb_key = imdb_key and tmdb_key <> ''
    ),

    cast_links as (
      select filme_id, id_imdb
      from (
        select *, count(*) over (partition by filme_id) as imdb_films, count(*) over (partition by id_imdb) as tmdb_films
        from cast_matches
      ) as counted
      where imdb_films = 1 and tmdb_films = 1 and id_imdb not in (select id_imdb from tmdb where id_imdb is not null)
    )`;
}
