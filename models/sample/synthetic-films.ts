import type { SampleOptions } from '../../modeling';
import {
  ACCENTED_WORDS,
  COUNTRIES,
  FIRST_NAMES,
  GENRES,
  LANGUAGES,
  OTHER_SCRIPT_WORDS,
  PROFESSIONS,
  ROLES,
  STUDIOS,
  SYLLABLES,
  TITLE_WORDS,
} from './words';

/** As in the real `movies.csv`. */
const CAST_ROWS_PER_FILM = 1_045_161 / 244_543;
const NO_VALUE = "'\\N'";

const CREDIT_COLUMNS = (
  'titulo_original ano_lancamento tempo_minutos genero nota_media numero_votos genero_artista personagem nome_artista ' +
  'ano_nascimento ano_falecimento profissao titulos_mais_conhecidos'
).split(' ');

const sqlList = (words: readonly string[]): string => `[${words.map((word) => `'${word}'`).join(', ')}]`;

/** An IMDb number as `tt0104617`. */
export const imdbTag = (id: string): string => `printf('tt%07d', ${id})`;

/** DuckDB queries over an invented world of films. Every value is a hash of the seed and a row's number. */
export class SyntheticFilms {
  private readonly size: number;
  private readonly seed: number;

  constructor({ size, seed }: SampleOptions) {
    this.size = size;
    this.seed = seed;
  }

  /** A whole number from 0 to `limit` - 1 that depends only on the seed, `subject` and `trait`. */
  draw(subject: string, trait: string, limit: number | string): string {
    // Hashing the two together would not do: DuckDB combines hashes so simply that the traits would move in step.
    const salt = [...trait].reduce((sum, letter) => (sum * 131 + letter.charCodeAt(0)) % 2 ** 44, this.seed + 1);
    return `(hash(xor(hash(${subject}::bigint), ${salt}::ubigint)) % ${limit})::bigint`;
  }

  /** A row per film and artist, with the columns of `movies.csv`, and the IMDb id as a number. */
  credits(): string {
    const artists = Math.max(30, Math.round(this.size * 1.2));
    // Each film's first row is jittered, so that casts vary in size while the total stays exact.
    const firstRow = (film: string): string =>
      `(round(${film} * ${CAST_ROWS_PER_FILM}::double)::bigint + if(${film} in (0, ${this.size}), 0, ${this.draw(film, 'cast', 4)} - 1))`;
    // The square favours low numbers, which makes stars.
    const lead = `(${this.draw('film', 'lead', artists)} * ${this.draw('film', 'fame', 1000)} // 1000)`;
    const gender = `if(${this.draw('artist', 'gender', 5)} < 2, 'actress', 'actor')`;
    const birth = `(1880 + ${this.draw('artist', 'birth', 120)})`;
    const knownFor = ['a', 'b', 'c', 'd'].map(
      (trait) => `'tt' || (1000000 + ${this.draw('artist', trait, 9_000_000)})`,
    );
    return `
      select
        id, titulo_principal, titulo_original, ano_lancamento, tempo_minutos, genero, nota_media, numero_votos,
        ${gender} as genero_artista,
        if(${this.draw('(film * 8 + seat)', 'unnamed', 5)} = 0, ${NO_VALUE}, ${this.pick('(film + seat)', 'role', ROLES)} || ' ' || ${this.word('(film * 8 + seat)', 'character', 2)}) as personagem,
        ${this.artistName('artist')} as nome_artista,
        if(${this.draw('artist', 'born', 10)} < 7, ${birth}, null)::int as ano_nascimento,
        if(${this.draw('artist', 'born', 10)} < 7 and ${birth} < 1935, ${birth} + 50 + ${this.draw('artist', 'age', 38)}, null)::int as ano_falecimento,
        ${gender} || if(${this.draw('artist', 'other', 2)} = 0, '', ',' || ${this.pick('artist', 'job', PROFESSIONS)}) as profissao,
        if(${this.draw('artist', 'known', 50)} = 0, ${NO_VALUE}, concat_ws(',', ${knownFor.join(', ')})) as titulos_mais_conhecidos
      from (
        select *, (lead + seat * (1 + ${this.draw('film', 'stride', 3)})) % ${artists} as artist
        from (select *, ${lead} as lead, unnest(range(${firstRow('(film + 1)')} - ${firstRow('film')})) as seat from (${this.imdb(`range(${this.size}) as films(film)`)}))
      )`;
  }

  /** `credits` under the names of the original CSV header, whose title column some jobs have respelled. */
  creditsInCamelCase(titleColumn: string): string {
    const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    const renamed = CREDIT_COLUMNS.map((name) => `${name} as ${camelCase(name)}`);
    return `select id, titulo_principal as ${titleColumn}, ${renamed.join(', ')} from (${this.credits()})`;
  }

  /** `count` TMDB films. Most are IMDb's films, some spelled or dated a little differently; the rest are unknown to it. */
  tmdb(count: number): string {
    const step = Math.max(1, Math.floor(this.size / count));
    const entries = `(select entry, entry * ${step} + if(entry % 7 = 6, ${this.size + count}, 0) as film from range(${count}) as entries(entry))`;
    const money = (trait: string, millions: number): string =>
      `if(${this.draw('film', `has ${trait}`, 10)} < 3, 0, (1 + ${this.draw('film', trait, millions * 10)}) * 100000)`;
    const pairs = (trait: string, items: readonly (readonly string[])[]): string => {
      const [codes, names] = [0, 1].map((part) => sqlList(items.map((item) => item[part] ?? '')));
      const first = `(${this.draw('film', trait, items.length)} * ${this.draw('film', `${trait} bias`, 100)} // 70)`;
      return `list_transform(range([0, 1, 1, 1, 1, 1, 2, 2][1 + ${this.draw('film', `${trait} count`, 8)}]),
        lambda place: {'code': ${codes}[1 + (${first} + place * 3) % ${items.length}], 'name': ${names}[1 + (${first} + place * 3) % ${items.length}]})`;
    };
    return `
      select
        entry, id as id_imdb, 11 + entry * 3 as id_tmdb, genero, tempo_minutos, ano,
        case entry % 9 when 1 then upper(titulo_principal) when 2 then titulo_original else titulo_principal end as titulo,
        if(entry % 41 = 40, '', (make_date(ano, 1, 1) + ${this.draw('film', 'day', 365)}::int)::varchar) as lancamento,
        round(nota_media + ${this.draw('film', 'tmdb', 1000)} / 1000 - 0.5, 3) as nota,
        ${this.draw('film', 'tmdb votes', 9000)} as votos,
        ${this.draw('film', 'popularity', 60000)} / 1000 as popularidade,
        ${money('budget', 60)} as orcamento,
        ${money('revenue', 250)} as receita,
        ${this.pick('film', 'studio', STUDIOS)} as estudio,
        ${pairs('country', COUNTRIES)} as paises,
        ${pairs('language', LANGUAGES)} as idiomas
      from (select *, coalesce(ano_lancamento, 2000) + (entry % 13 = 12)::int as ano from (${this.imdb(entries)}))`;
  }

  /** Every 25th artist bears the name of the one before. */
  artistName(artist: string): string {
    const person = `(${artist} - (${artist} % 25 = 24)::int)`;
    return `${this.pick(person, 'first', FIRST_NAMES)} || ' ' || ${this.word(person, 'last', 4)}`;
  }

  /** Adds IMDb's columns to rows that have a `film` number. Every 40th film remakes the one before. */
  private imdb(rows: string): string {
    const story = '(film - (film % 40 = 39)::int)';
    const invented = this.word(story, 'title', 3);
    const title = `case ${this.draw(story, 'shape', 10)}
      when 0 then ${this.pick(story, 'accent', ACCENTED_WORDS)} || ' ' || ${invented}
      when 1 then ${invented} || ': ' || ${this.pick(story, 'first word', TITLE_WORDS)} || ' & ' || ${this.pick(story, 'second word', TITLE_WORDS)}
      when 2 then 'The ' || ${this.pick(story, 'first word', TITLE_WORDS)} || ' of ' || ${invented}
      when 3 then 'The ' || ${invented} || ' ' || ${this.pick(story, 'first word', TITLE_WORDS)}
      else ${this.pick(story, 'first word', TITLE_WORDS)} || ' ' || ${invented} end`;
    const genre = (trait: string, from: number, to: number): string => this.pick('film', trait, GENRES.slice(from, to));
    return `
      select
        *,
        (10 + film * 9 + ${this.draw('film', 'id', 9)})::int as id,
        ${title} as titulo_principal,
        case ${this.draw('film', 'original', 40)} // 2
          when 0 then ${this.pick('film', 'script', OTHER_SCRIPT_WORDS)} || ' ' || ${this.pick('film', 'script 2', OTHER_SCRIPT_WORDS)}
          when 1 then ${this.pick('film', 'accent 2', ACCENTED_WORDS)} || ' ' || ${this.word('film', 'native', 3)}
          when 2 then ${this.word('film', 'native', 4)}
          else titulo_principal end as titulo_original,
        if(${this.draw('film', 'undated', 500)} = 0, null, 2022 - ${this.draw('film', 'year', 110)} * ${this.draw('film', 'era', 100)} // 99)::int as ano_lancamento,
        if(${this.draw('film', 'untimed', 10)} = 0, null, 60 + ${this.draw('film', 'minutes', 100)})::int as tempo_minutos,
        if(${this.draw('film', 'no genre', 30)} = 0, ${NO_VALUE}, concat_ws(',', ${genre('main genre', 0, 7)},
          if(${this.draw('film', 'two', 2)} = 0, ${genre('second genre', 7, 18)}, null),
          if(${this.draw('film', 'three', 4)} = 0, ${genre('third genre', 18, 24)}, null))) as genero,
        (30 + ${this.draw('film', 'rating', 31)} + ${this.draw('film', 'rating 2', 31)}) / 10 as nota_media,
        (30 + 2000000 // (1 + ${this.draw('film', 'votes', 20000)}))::int as numero_votos
      from ${rows}`;
  }

  private pick(subject: string, trait: string, words: readonly string[]): string {
    return `${sqlList(words)}[1 + ${this.draw(subject, trait, words.length)}]`;
  }

  private word(subject: string, trait: string, syllables: number): string {
    const capitals = SYLLABLES.map((syllable) => syllable.charAt(0).toUpperCase() + syllable.slice(1));
    return Array.from({ length: syllables }, (_, index) =>
      this.pick(subject, `${trait} ${index}`, index === 0 ? capitals : SYLLABLES),
    ).join(' || ');
  }
}
