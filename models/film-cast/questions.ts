import type { Question } from '../../modeling';
import { filmQuestion, FILMS, mean, RATING } from '../shared/questions';

// `movie` repeats a film for each role, so a figure about films takes each film once first.
export const questions: readonly Question[] = [
  filmQuestion({
    name: 'by-year',
    title: 'How many films are there from each year, and how are they rated?',
    chart: { kind: 'line', x: 'ano', xTitle: 'year', y: { filmes: FILMS, nota_media: RATING } },
    films:
      'select distinct id as filme, year(datadelancamento) as ano, notamedia from movie where datadelancamento is not null',
    answer: `
      select ano, count(*) as filmes, count(notamedia) as filmes_com_nota, ${mean('notamedia')} as nota_media
      from films
      group by ano
      order by ano`,
  }),
  filmQuestion({
    name: 'artists',
    title: 'Which artists are credited in the most films?',
    chart: { kind: 'bar', x: 'nomeartista', xTitle: 'artist', y: { filmes: FILMS } },
    films: 'select distinct id as filme, nomeartista, anonascimento from movie where nomeartista is not null',
    answer: `
      select nomeartista, anonascimento, count(*) as filmes
      from films
      group by nomeartista, anonascimento
      order by 3 desc, 1, 2 nulls last
      limit 15`,
  }),
  filmQuestion({
    name: 'languages',
    title: 'How popular are the films of the most common languages?',
    chart: {
      kind: 'bar',
      x: 'idiomaoriginal',
      xTitle: 'language',
      y: { popularidade_media: "Mean of TMDB's popularity score" },
    },
    films:
      'select distinct id as filme, idiomaoriginal, popularidade from movie where idiomaoriginal is not null and popularidade is not null',
    answer: `
      select idiomaoriginal, count(*) as filmes, ${mean('popularidade')} as popularidade_media
      from films
      group by idiomaoriginal
      order by 2 desc, 1
      limit 12`,
  }),
];
