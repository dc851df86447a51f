import type { Question } from '../../modeling';
import { filmQuestion, mean, RATING } from '../shared/questions';

const films = (columns: string, condition: string): string => `
  select id_imdb as filme, bloco_historico, ${columns} from fato_filmes_p_bloco where ${condition}`;

const byBlocAnd = (period: string, figure: string): string => `
  select ${period}, bloco_historico, count(*) as filmes, ${figure}
  from films
  group by ${period}, bloco_historico
  order by ${period}, bloco_historico`;

export const questions: readonly Question[] = [
  filmQuestion({
    name: 'cold-war-budgets',
    title: 'What did the United States and the Soviet Union spend on war films in each decade?',
    chart: {
      kind: 'bar',
      x: 'decada',
      xTitle: 'decade',
      series: 'bloco_historico',
      y: { orcamento: 'Total budget (US$)' },
    },
    films: films('decada, orcamento', "bloco_historico in ('ocidental', 'sovietico') and orcamento > 0"),
    answer: byBlocAnd('decada', 'sum(orcamento) as orcamento'),
  }),
  filmQuestion({
    name: 'ratings-by-decade',
    title: 'Whose films are rated best in each decade?',
    chart: { kind: 'line', x: 'decada', xTitle: 'decade', series: 'bloco_historico', y: { nota_media: RATING } },
    films: films('decada, nota_media_imdb', 'nota_media_imdb > 0'),
    answer: byBlocAnd('decada', `${mean('nota_media_imdb')} as nota_media`),
  }),
  filmQuestion({
    name: 'profit-by-bloc',
    title: 'Which bloc made the most profit?',
    chart: { kind: 'bar', x: 'bloco_historico', xTitle: 'bloc', y: { lucro: 'Total profit (US$)' } },
    films: films('lucro', 'orcamento > 0 and recebimento > 0'),
    answer:
      'select bloco_historico, count(*) as filmes, sum(lucro) as lucro from films group by bloco_historico order by 3 desc, 1',
  }),
  filmQuestion({
    name: 'russia-after-the-union',
    title: "Are Russia's films rated as well as the Soviet Union's were?",
    chart: { kind: 'bar', x: 'bloco_historico', xTitle: 'bloc', y: { nota_media: RATING } },
    films: films('nota_media_imdb', "bloco_historico in ('sovietico', 'russia') and nota_media_imdb > 0"),
    answer: `
      select bloco_historico, count(*) as filmes, ${mean('nota_media_imdb')} as nota_media
      from films
      group by bloco_historico
      order by bloco_historico desc`,
  }),
  filmQuestion({
    name: 'russia-ukraine-budgets',
    title: 'What have Russia and Ukraine spent on war films since 2014?',
    chart: { kind: 'bar', x: 'ano', xTitle: 'year', series: 'bloco_historico', y: { orcamento: 'Total budget (US$)' } },
    films: films('ano, orcamento', "bloco_historico in ('russia', 'ucrania') and ano > 2013 and orcamento > 0"),
    answer: byBlocAnd('ano', 'sum(orcamento) as orcamento'),
  }),
];
