import type { Question } from '../../modeling';
import { decadeOf } from '../shared/calendar';
import { filmQuestion, FILMS, mean, RATING } from '../shared/questions';

/** A row per film and genre, for crime and war films of the five decades from 1980. */
const films = (columns: string, joins = '', condition = ''): string => `
  select id_filme as filme, genre_name as genero, ${columns}
  from fato_filmes
  inner join dim_tempo on dim_tempo.id_tempo = fato_filmes.id_tempo
  inner join fato_filmes_has_dim_generos as generos on generos.fato_filmes_id_filme = id_filme
  inner join dim_generos on id_genero = dim_generos_id_genero${joins}
  where genre_name in ('Crime', 'War') and ano between 1980 and 2029${condition}`;

const DECADE = `${decadeOf('ano')} as decada`;

const topPerGenre = (column: string, count: number): string => `
  select ${column}, genero, filmes
  from (
    select ${column}, genero, count(*) as filmes, row_number() over (partition by genero order by count(*) desc, ${column}) as posicao
    from films
    group by ${column}, genero
  ) as ranked
  where posicao <= ${count}
  order by genero, posicao`;

export const questions: readonly Question[] = [
  filmQuestion({
    name: 'ratings-by-decade',
    title: 'How are crime and war films rated in each decade since 1980?',
    chart: { kind: 'line', x: 'decada', xTitle: 'decade', series: 'genero', y: { nota_media: RATING } },
    films: films(`${DECADE}, vote_average`, '', ' and vote_average > 0'),
    answer: `
      select decada, genero, count(*) as filmes, ${mean('vote_average')} as nota_media
      from films
      group by decada, genero
      order by decada, genero`,
  }),
  filmQuestion({
    name: 'runtime',
    title: 'Do longer films get better ratings, and more votes?',
    chart: {
      kind: 'line',
      x: 'minutos',
      xTitle: 'running time in steps of 30 minutes',
      series: 'genero',
      y: { nota_media: RATING, media_de_votos: 'Mean number of votes' },
    },
    films: films(
      'least(runtime - runtime % 30, 180) as minutos, vote_average, vote_count',
      '',
      ' and runtime > 0 and vote_average > 0',
    ),
    answer: `
      select
        minutos, genero, count(*) as filmes, ${mean('vote_average')} as nota_media,
        count(vote_count) as filmes_com_votos, ${mean('vote_count')} as media_de_votos
      from films
      group by minutos, genero
      order by minutos, genero`,
  }),
  filmQuestion({
    name: 'genre-share',
    title: 'What share of these films is crime, and what share war, in each decade?',
    chart: {
      kind: 'bar',
      x: 'decada',
      xTitle: 'decade',
      series: 'genero',
      y: { percentual: "Share of the decade's films (%)" },
    },
    films: films(DECADE),
    answer: `
      select films.decada, genero, count(*) as filmes, round(1000 * cast(count(*) as double) / max(total)) / 10 as percentual
      from films
      inner join (select decada, count(distinct filme) as total from films group by decada) as totals on totals.decada = films.decada
      group by films.decada, genero
      order by 1, 2`,
  }),
  filmQuestion({
    name: 'countries',
    title: 'Which countries have made the most films of each genre since 1980?',
    chart: { kind: 'bar', x: 'pais', xTitle: 'country', series: 'genero', y: { filmes: FILMS } },
    films: films(
      'coalesce(country_name, iso_3166_1) as pais',
      `
  inner join fato_filmes_has_dim_paises as paises on paises.fato_filmes_id_filme = id_filme
  inner join dim_paises on id_pais = dim_paises_id_pais`,
    ),
    answer: topPerGenre('pais', 5),
  }),
  filmQuestion({
    name: 'languages',
    title: 'Which languages lead in each genre since 1980?',
    chart: { kind: 'bar', x: 'idioma', xTitle: 'language', series: 'genero', y: { filmes: FILMS } },
    films: films(
      'coalesce(english_name, iso_639_1) as idioma',
      `
  inner join dim_idiomas on dim_idiomas.id_idioma = fato_filmes.id_idioma`,
    ),
    answer: topPerGenre('idioma', 5),
  }),
];
