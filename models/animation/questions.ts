import type { Question } from '../../modeling';
import { filmQuestion, mean, RATING } from '../shared/questions';

const films = (group: string): string => `
  select dim_filme.id_filme as filme, ${group}, notamedia, nullif(orcamento, 0) as orcamento, nullif(arrecadacao, 0) as arrecadacao
  from fato_filme
  inner join dim_filme on dim_filme.id_filme = fato_filme.id_filme
  where ${group} is not null`;

const figuresBy = (group: string, ending: string): string => `
  select
    ${group}, count(*) as filmes,
    count(orcamento) as filmes_com_orcamento, sum(orcamento) as orcamento,
    count(arrecadacao) as filmes_com_arrecadacao, sum(arrecadacao) as arrecadacao,
    count(notamedia) as filmes_com_nota, ${mean('notamedia')} as nota_media
  from films
  group by ${group}
  ${ending}`;

const FIGURES = { orcamento: 'Total budget (US$)', arrecadacao: 'Total revenue (US$)', nota_media: RATING };

export const questions: readonly Question[] = [
  filmQuestion({
    name: 'by-studio',
    title: 'What do the highest-earning studios spend and earn, and how are their films rated?',
    chart: { kind: 'bar', x: 'estudio', xTitle: 'studio', y: FIGURES },
    films: films('estudio'),
    answer: figuresBy('estudio', 'order by 6 desc nulls last, 1 limit 10'),
  }),
  filmQuestion({
    name: 'by-year',
    title: 'How have budget, revenue and rating moved from year to year?',
    chart: { kind: 'line', x: 'anodelancamento', xTitle: 'year', y: FIGURES },
    films: films('anodelancamento'),
    answer: figuresBy('anodelancamento', 'order by 1'),
  }),
];
