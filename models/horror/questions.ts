import type { Question } from '../../modeling';
import { filmQuestion, FILMS, mean, RATING } from '../shared/questions';

const ratingBy = (column: string): string => `
  select ${column}, count(*) as filmes, ${mean('nota')} as nota_media from films group by ${column} order by ${column}`;

const filmsOfGenre = (genre: string): string =>
  `select ponte.sk_filme from ponte_filme_genero as ponte inner join dim_genero on dim_genero.sk_genero = ponte.sk_genero where nome_genero = '${genre}'`;

export const questions: readonly Question[] = [
  filmQuestion({
    name: 'female-leads',
    title: 'How are horror films with a female lead rated, by decade?',
    chart: { kind: 'bar', x: 'decada', xTitle: 'decade', y: { nota_media: RATING, filmes: FILMS } },
    films: `
      select sk_filme as filme, decada_protagonista_feminina as decada, nota_media as nota
      from dim_filme
      where decada_protagonista_feminina is not null and nota_media > 0`,
    answer: ratingBy('decada'),
  }),
  filmQuestion({
    name: 'actor-revenue',
    title: 'How much did the films of each leading actor earn?',
    chart: { kind: 'bar', x: 'nome_artista', xTitle: 'actor', y: { receita: 'Revenue (US$)' } },
    films: `
      select fato_filme.sk_filme as filme, dim_artista.sk_artista, nome_artista, receita
      from fato_participacao
      inner join dim_artista on dim_artista.sk_artista = fato_participacao.sk_artista
      inner join fato_filme on fato_filme.sk_filme = fato_participacao.sk_filme
      where id_artista is not null and receita > 0`,
    answer: `
      select nome_artista, count(*) as filmes, sum(receita) as receita
      from films
      group by sk_artista, nome_artista
      order by 3 desc, 1, 2
      limit 20`,
  }),
  filmQuestion({
    name: 'psychological-mystery',
    title: 'Is psychological horror rated higher with Mystery than without?',
    chart: { kind: 'bar', x: 'misterio', xTitle: 'genre', y: { nota_media: RATING } },
    films: `
      select
        dim_filme.sk_filme as filme,
        nota_media as nota,
        case
          when mystery.sk_filme is not null then 'With Mystery'
          when id_filme_movies is not null then 'Without Mystery'
          else 'Genres unknown'
        end as misterio
      from dim_filme
      left join (${filmsOfGenre('Mystery')}) as mystery on mystery.sk_filme = dim_filme.sk_filme
      where categoria_terror = 'Terror Psicológico' and nota_media > 0`,
    answer: ratingBy('misterio'),
  }),
  filmQuestion({
    name: 'age-rating',
    title: 'Is PG-13 horror rated higher than R?',
    chart: { kind: 'bar', x: 'classificacao_indicativa', xTitle: 'age rating', y: { nota_media: RATING } },
    films: `
      select sk_filme as filme, classificacao_indicativa, nota_media as nota
      from dim_filme
      where classificacao_indicativa in ('PG-13', 'R') and nota_media > 0`,
    answer: ratingBy('classificacao_indicativa'),
  }),
  filmQuestion({
    name: 'directors',
    title: 'Which director is rated higher?',
    chart: { kind: 'bar', x: 'nome_diretor', xTitle: 'director', y: { nota_media: RATING } },
    films: `
      select sk_filme as filme, dim_diretor.sk_diretor, nome_diretor, nota_media_final as nota
      from fato_filme
      inner join dim_diretor on dim_diretor.sk_diretor = fato_filme.sk_diretor
      where fato_filme.sk_diretor <> 0 and nota_media_final > 0`,
    answer: `
      select nome_diretor, count(*) as filmes, ${mean('nota')} as nota_media
      from films
      group by sk_diretor, nome_diretor
      order by 3 desc, 1, 2
      limit 20`,
  }),
  filmQuestion({
    name: 'stephen-king',
    title: 'Are Stephen King films rated higher than other horror films?',
    chart: { kind: 'bar', x: 'origem', xTitle: 'origin', y: { nota_media: RATING } },
    films: `
      select
        dim_filme.sk_filme as filme,
        nota_media as nota,
        case when baseado_em_stephen_king then 'Stephen King' else 'Other horror' end as origem
      from dim_filme
      left join (${filmsOfGenre('Horror')}) as horror on horror.sk_filme = dim_filme.sk_filme
      where (baseado_em_stephen_king or horror.sk_filme is not null) and nota_media > 0`,
    answer: ratingBy('origem'),
  }),
];
