import type { Dialect } from '../../modeling';
import { computedOnce } from './computed-once';
import { keyStart, mainTitle, romanised, titleKey, titleWords } from './title-key';

/** Why two films may be one. A lower number is stronger evidence. */
export const RULE = {
  sameId: 0,
  lateRelease: 1,
  sameWords: 2,
  sameKey: 3,
  yearApart: 4,
  subtitle: 5,
  nearSpelling: 6,
} as const;

/** Votes decide only for a famous film against an obscure one, and it takes more of them to outweigh a year. */
export const VOTES = { famous: 5000, bestKnown: 10_000, ratio: 20 } as const;

/** Only titles whose keys start alike are compared, which keeps the join small. */
const BLOCK_LENGTH = 4;
/** From these key lengths on, a weaker likeness is unlikely to be chance. */
const LENGTH = { yearApart: 8, nearSpelling: 10, commonTitle: 12, sharedStart: 16 };
const MOST_EDITS_PER_LETTER = 0.15;

/**
 * Named queries that end in `title_matches` (id_tmdb, id_imdb, votes, rule): the pairs that some rule accepts.
 * They read `tmdb` (id_tmdb, titulo, ano, id_imdb) and `imdb`, which has the columns of `filmes_imdb`.
 */
export function titleMatches(fn: Dialect): string {
  const digits = (key: string): string => fn.replaceAll(key, '[^0-9]', '');
  const start = keyStart('title', BLOCK_LENGTH, fn);
  const eachOf = (items: readonly string[]): string => `(select ${fn.explode(fn.array(items))} as item) as items`;
  const keyStarts = ["''", ...Array.from({ length: BLOCK_LENGTH }, (_, index) => `left(title_key, ${index + 1})`)];
  return `
    tmdb_words as (
      select id_tmdb, ano, ${titleWords('titulo', fn)} as words from tmdb where id_imdb is null and ano is not null
    ),

    tmdb_spellings as (
      select id_tmdb, ano, words from tmdb_words
      union
      select id_tmdb, ano, ${romanised('words', fn)} from tmdb_words
    ),

    tmdb_titles as (
      select id_tmdb, words, ${titleKey('words', fn)} as title_key, ano + shift as ano, abs(shift) as years_apart, shift < 0 as is_late
      from tmdb_spellings
      cross join (select -1 as shift union all select 0 union all select 1) as shifts
      where ${computedOnce(fn)}
    ),

    imdb_names as (
      select id_imdb, ano_lancamento, numero_votos, titulo_principal as title from imdb
      union all
      select id_imdb, ano_lancamento, numero_votos, titulo_original from imdb where titulo_original is distinct from titulo_principal
    ),

    tmdb_starts as (
      select ano, ${fn.explode(fn.array(keyStarts))} as key_start from tmdb_titles
      union
      select ano, item from (select distinct ano from tmdb_titles) as years cross join ${eachOf(start.doubtful.map((text) => fn.literal(text)))}
    ),

    -- Folding is the costly part, so titles that can be no TMDB film's neighbour are left out first.
    imdb_words as (
      select *, ${titleWords('title', fn)} as words
      from (select *, ${start.sql} as key_start from imdb_names) as started
      semi join tmdb_starts on tmdb_starts.ano = started.ano_lancamento and tmdb_starts.key_start = started.key_start
    ),

    imdb_titles as (select *, ${titleKey('words', fn)} as title_key from imdb_words),

    neighbours as (
      select
        tmdb_titles.id_tmdb, tmdb_titles.years_apart, tmdb_titles.is_late, imdb_titles.id_imdb, imdb_titles.title,
        coalesce(imdb_titles.numero_votos, 0) as votes,
        tmdb_titles.words = imdb_titles.words as same_words,
        tmdb_titles.title_key as tmdb_key,
        imdb_titles.title_key as imdb_key,
        least(length(tmdb_titles.title_key), length(imdb_titles.title_key)) as shorter
      from imdb_titles
      inner join tmdb_titles
        on tmdb_titles.ano = imdb_titles.ano_lancamento
        and left(tmdb_titles.title_key, ${BLOCK_LENGTH}) = left(imdb_titles.title_key, ${BLOCK_LENGTH})
      where tmdb_titles.title_key <> ''
    ),

    alike as (
      select *, ${titleWords(mainTitle('title', fn), fn)} as main_words
      from (
        select *, case
          when tmdb_key = imdb_key then
            case when years_apart = 1 then ${RULE.yearApart} when same_words then ${RULE.sameWords} else ${RULE.sameKey} end
          when years_apart = 1 then null
          when ${fn.startsWith('tmdb_key', 'imdb_key')} or ${fn.startsWith('imdb_key', 'tmdb_key')} then ${RULE.subtitle}
          when shorter < ${LENGTH.nearSpelling} or abs(length(tmdb_key) - length(imdb_key)) >= shorter * ${MOST_EDITS_PER_LETTER} then null
          -- Edits are counted in bytes, which are letters only in ASCII.
          when ${fn.editDistance('tmdb_key', 'imdb_key')} < shorter * ${MOST_EDITS_PER_LETTER} then
            case when not ${fn.matches('tmdb_key || imdb_key', '[^a-z0-9]')} then ${RULE.nearSpelling} end
        end as rule
        from neighbours
      ) as judged
      where rule is not null and ${computedOnce(fn)}
    ),

    -- A title that several IMDb films bear is likely borne by others that IMDb's list lacks.
    common_titles as (
      select title from imdb_names where title in (select title from alike) group by title having count(*) > 1
    ),

    namesakes as (
      select
        id_tmdb, id_imdb, votes,
        max(case when is_late and same_words then 1 else 0 end) = 1 as fits_late,
        min(years_apart) = 0 as same_year
      from alike
      where tmdb_key = imdb_key
      group by id_tmdb, id_imdb, votes
    ),

    -- IMDb dates a film by its first showing, often at a festival, and TMDB by its release, which can be the next year.
    late_releases as (
      select id_tmdb, id_imdb, votes
      from (
        select
          *,
          row_number() over (partition by id_tmdb order by votes desc, id_imdb nulls last) as place,
          lead(votes, 1, 0) over (partition by id_tmdb order by votes desc, id_imdb nulls last) as next_votes
        from namesakes
      ) as ranked
      where place = 1 and fits_late and votes > ${VOTES.bestKnown} and votes / ${VOTES.ratio} >= next_votes
        -- If TMDB has the famous film already, this is another film.
        and id_imdb not in (select id_imdb from namesakes where same_year union all select id_imdb from tmdb where id_imdb is not null)
    ),

    title_matches as (
      select id_tmdb, id_imdb, votes, ${RULE.lateRelease} as rule from late_releases
      union all
      select id_tmdb, id_imdb, votes, rule
      from alike
      left join common_titles on common_titles.title = alike.title
      where case rule
        when ${RULE.sameWords} then true
        when ${RULE.sameKey} then shorter >= ${LENGTH.commonTitle} or common_titles.title is null
        -- A famous film's first showing is well known, so a film released before it is another.
        when ${RULE.yearApart} then
          shorter >= ${LENGTH.yearApart} and common_titles.title is null and (is_late or votes < ${VOTES.famous})
        -- A number that only one title has marks a sequel.
        when ${RULE.subtitle} then
          ${titleKey('main_words', fn)} = tmdb_key or (shorter >= ${LENGTH.sharedStart} and ${digits('tmdb_key')} = ${digits('imdb_key')})
        else ${digits('tmdb_key')} = ${digits('imdb_key')}
      end
    )`;
}
