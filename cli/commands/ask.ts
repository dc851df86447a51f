import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import { RefineryError } from '../../common/errors';
import { formatCount } from '../../common/format';
import { didYouMean } from '../../common/names';
import { mapInParallel } from '../../common/parallel';
import type { Answer } from '../../lake/releases/recorded-run';
import type { ModelDefinition, Question } from '../../modeling/definitions';
import { toObjects } from '../../modeling/job';
import { answerQuestion } from '../../queries/answers';
import { answerTable, unknownBasis } from '../../report/answer-table';
import { addCommand } from '../options';
import { type Format, formatResult } from '../output/tables';
import { print, printJson, say } from '../output/terminal';
import { selectModel, withLake } from '../selection';
import { chooseQueries, type QueryOptions, withQueryOptions } from './query';

function chooseQuestions(
  { name: model, questions = [] }: ModelDefinition,
  wanted: string | undefined,
): readonly Question[] {
  if (questions.length === 0)
    throw new RefineryError('configuration', `Model ${model} declares no questions. Add some under "questions".`);
  if (wanted === undefined) return questions;
  const chosen = questions.filter(({ name }, index) => wanted === name || wanted === String(index + 1));
  if (chosen.length > 0) return chosen;
  const names = questions.map(({ name }) => name);
  throw new RefineryError(
    'configuration',
    `${model} has no question "${wanted}".${didYouMean(wanted, names)} Questions: ${names.join(', ')}.`,
  );
}

function show(answers: readonly Answer[], format: Format): void {
  if (format === 'json')
    return printJson(
      answers.map(({ name, title, restsOn, marks, result }) => ({
        name,
        title,
        restsOn,
        marks,
        rows: toObjects(result),
      })),
    );
  const comment = format === 'csv' ? say : print;
  for (const [index, answer] of answers.entries()) {
    const { name, title, restsOn, result } = answer;
    if (index > 0) print('');
    comment(`${title} (${name})`);
    print(formatResult(format === 'table' ? answerTable(answer) : result, format));
    comment(`Rests on ${formatCount(restsOn.count)} ${restsOn.unit}. ${unknownBasis(answer) ?? ''}`.trim());
  }
}

export function addAsk(program: Command): void {
  const command = addCommand(
    program,
    'ask <model> [question]',
    "answer a model's business questions, or one by name or number",
    ['ask horror --refined lake/refined', 'ask horror actor-revenue --refined lake/refined --format csv'],
  );
  withQueryOptions(command).action(async (name: string, wanted: string | undefined, options: QueryOptions) => {
    const selection = await selectModel(name, options);
    const questions = chooseQuestions(selection.model, wanted);
    await withLake({ ...selection, isPreview: options.preview }, async (lake) => {
      const queries = await chooseQueries(lake, options);
      show(
        await mapInParallel(questions, (question) => answerQuestion(queries, question, randomUUID(), lake.signal), 2),
        options.format,
      );
    });
  });
}
